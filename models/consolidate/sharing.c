#include "models/consolidate/sharing.h"

#include "emul/core/heap.h"

/* The outstanding jobs, oldest first, are out[first] to out[end - 1]. */
struct work_replay {
    const struct sharing *sharing;
    struct work_item **out;
    size_t first, end;
    int64_t now_ns;
};

/* Jobs that end in the same instant all keep the rate that they had before it. */
static void work_until(struct work_replay *replay, int64_t time_ns)
{
    unsigned count = MIN(replay->end - replay->first, replay->sharing->depth);
    struct work_item **jobs = replay->out + replay->first;

    if (time_ns > replay->now_ns && count > 0) {
        replay->sharing->set_rates(replay->sharing, jobs, count);
        for (unsigned i = 0; i < count; i++)
            jobs[i]->work_ns += jobs[i]->rate * (double)(time_ns - replay->now_ns);
    }
    replay->now_ns = time_ns;
}

/* Closes the gap from the front, since old jobs mostly end first. */
static void leave(struct work_replay *replay, const struct work_item *job)
{
    struct work_item **jobs = replay->out + replay->first++;
    size_t place = 0;

    while (jobs[place] != job)
        place++;
    memmove(jobs + 1, jobs, place * sizeof(*jobs));
}

struct work_item *recover_work(const struct sharing *sharing, unsigned vm,
                               const struct recording *recording, const enum station *stations)
{
    struct work_item *jobs = xcalloc(recording->count, sizeof(*jobs));
    struct work_replay replay = { sharing, xcalloc(recording->count, sizeof(*replay.out)) };
    struct heap ends = { 0 };

    for (size_t i = 0; i <= recording->count; i++) {
        int64_t arrival_ns = i < recording->count ? recording->requests[i].arrival_ns : NEVER_NS;

        while (ends.count > 0 && heap_top(&ends)->key <= arrival_ns) {
            work_until(&replay, heap_top(&ends)->key);
            leave(&replay, heap_pop(&ends));
        }
        if (i == recording->count)
            break;
        work_until(&replay, arrival_ns);
        jobs[i] = (struct work_item){ .vm = vm, .station = stations ? stations[i] : AT_DRIVES };
        replay.out[replay.end++] = &jobs[i];

        int64_t delay_ns = (int64_t)sharing->delays_ns[vm][jobs[i].station];

        heap_push(&ends, arrival_ns + MAX(0, recording->requests[i].latency_ns - delay_ns),
                  &jobs[i]);
    }
    heap_destroy(&ends);
    free(replay.out);
    return jobs;
}
