#include "models/consolidate/sharing.h"

#include "emul/core/heap.h"

/* The outstanding jobs, oldest first, are out[first] to out[end - 1]. */
struct rewind {
    const struct sharing *sharing;
    struct job **out;
    size_t first, end;
    int64_t now_ns;
};

/* Jobs that end in the same instant all keep the rate that they had before it. */
static void work_until(struct rewind *rewind, int64_t time_ns)
{
    unsigned count = MIN(rewind->end - rewind->first, rewind->sharing->depth);
    struct job **jobs = rewind->out + rewind->first;

    if (time_ns > rewind->now_ns && count > 0) {
        rewind->sharing->set_rates(rewind->sharing, jobs, count);
        for (unsigned i = 0; i < count; i++)
            jobs[i]->work_ns += jobs[i]->rate * (double)(time_ns - rewind->now_ns);
    }
    rewind->now_ns = time_ns;
}

/* Closes the gap from the front, since old jobs mostly end first. */
static void leave(struct rewind *rewind, const struct job *job)
{
    struct job **jobs = rewind->out + rewind->first++;
    size_t place = 0;

    while (jobs[place] != job)
        place++;
    memmove(jobs + 1, jobs, place * sizeof(*jobs));
}

struct job *recover_work(const struct sharing *sharing, unsigned vm,
                         const struct recording *recording, const enum lane *lanes)
{
    struct job *jobs = xcalloc(recording->count, sizeof(*jobs));
    struct rewind rewind = { sharing, xcalloc(recording->count, sizeof(*rewind.out)) };
    struct heap ends = { 0 };

    for (size_t i = 0; i <= recording->count; i++) {
        int64_t arrival_ns = i < recording->count ? recording->requests[i].arrival_ns : NEVER_NS;

        while (ends.count > 0 && heap_top(&ends)->key <= arrival_ns) {
            work_until(&rewind, heap_top(&ends)->key);
            leave(&rewind, heap_pop(&ends));
        }
        if (i == recording->count)
            break;
        work_until(&rewind, arrival_ns);
        jobs[i] = (struct job){ .vm = vm, .lane = lanes ? lanes[i] : LANE_DRIVES };
        rewind.out[rewind.end++] = &jobs[i];

        int64_t delay_ns = (int64_t)sharing->delays_ns[vm][jobs[i].lane];

        heap_push(&ends, arrival_ns + MAX(0, recording->requests[i].latency_ns - delay_ns),
                  &jobs[i]);
    }
    heap_destroy(&ends);
    free(rewind.out);
    return jobs;
}
