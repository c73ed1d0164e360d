#include "models/consolidate/witness.h"

#include <math.h>

#include "emul/core/heap.h"

static void look_at_requests(struct witness *witness)
{
    const struct recording *recording = witness->recording;
    AUTO_FREE bool *sequential = sequential_requests(recording);
    struct histogram latencies = { 0 };

    for (size_t i = 0; i < recording->count; i++) {
        const struct recorded *request = &recording->requests[i];
        unsigned size_class = MIN(63 - __builtin_clzll(request->bytes), 31);

        witness->sightings[i] =
            (struct sighting){ 4 * size_class + 2 * sequential[i] + request->write, sequential[i] };
        witness->bytes += (double)request->bytes / (double)recording->count;
        witness->write_share += request->write / (double)recording->count;
        witness->sequential_share += sequential[i] / (double)recording->count;
        histogram_add(&latencies, request->latency_ns);
    }
    witness->latency_ns = fmax(1, histogram_mean_ns(&latencies));
    witness->least_latency_ns = histogram_quantile_ns(&latencies, 0.002);
    histogram_clear(&latencies);
}

/* Notes the answers' times in their order, and gives how long any request was out. */
static double follow_load(struct witness *witness, unsigned depth, int64_t *answers_ns)
{
    const struct recording *recording = witness->recording;
    struct heap ends = { 0 };
    size_t answered = 0;
    int64_t busy_until_ns = 0;
    double busy_ns = 0;

    for (size_t i = 0; i <= recording->count; i++) {
        int64_t now_ns = i < recording->count ? recording->requests[i].arrival_ns : NEVER_NS;

        for (; ends.count > 0 && heap_top(&ends)->key <= now_ns; heap_pop(&ends)) {
            witness->answers_at[MIN(ends.count, depth)]++;
            answers_ns[answered++] = heap_top(&ends)->key;
        }
        if (i == recording->count)
            break;

        int64_t end_ns = now_ns + recording->requests[i].latency_ns;

        witness->first += answered == 0 && i < recording->count / 2;
        witness->sightings[i].unhindered = answered > 0 && ends.count == 0;
        witness->unhindered += witness->sightings[i].unhindered;
        heap_push(&ends, end_ns, NULL);
        witness->most_out = MAX(witness->most_out, ends.count);
        witness->load += (double)ends.count / (double)recording->count;
        busy_ns += (double)MAX(0, end_ns - MAX(now_ns, busy_until_ns));
        busy_until_ns = MAX(busy_until_ns, end_ns);
    }
    heap_destroy(&ends);
    return busy_ns;
}

void witness_init(struct witness *witness, const struct recording *recording, unsigned depth)
{
    AUTO_FREE int64_t *answers_ns = xcalloc(recording->count, sizeof(*answers_ns));

    *witness = (struct witness){ .recording = recording,
                                 .sightings = xcalloc(recording->count, sizeof(struct sighting)) };
    look_at_requests(witness);

    double gap_ns = follow_load(witness, depth, answers_ns) / (double)recording->count;

    witness->close_ns = CLAMP(witness->least_latency_ns / 2, gap_ns / 4, gap_ns / 2);
    for (size_t i = 0, close = 0; i < recording->count; i++) {
        while (close < i && (double)(answers_ns[i] - answers_ns[close]) >= witness->close_ns)
            close++;
        witness->close_pairs += (double)(i - close);
    }
}

void witness_destroy(struct witness *witness)
{
    free(witness->sightings);
}
