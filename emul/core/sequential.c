#include "emul/core/sequential.h"

enum { LEAST_RUN_LOOKBACK = 64 }; /* requests */

struct recent_end {
    uint64_t offset, number;
    bool follows; /* its request started at a remembered end */
    struct recent_end *next;
};

/* With n streams at work, a stream's next request comes after about n others; 4n allows for the
 * scatter of their latencies. */
static uint64_t lookback_for(uint64_t outstanding)
{
    return 4 * outstanding + 4;
}

/* Reuses the oldest end once it is out of reach, so that a steady load allocates nothing. */
static struct recent_end *take_end(struct sequential_detector *detector)
{
    struct recent_end *end = detector->oldest;

    if (!end || detector->requests - end->number <
                    MAX(lookback_for(detector->most_outstanding), LEAST_RUN_LOOKBACK))
        return xcalloc(1, sizeof(*end));
    if (map_get(&detector->by_offset, end->offset) == end)
        map_take(&detector->by_offset, end->offset);
    detector->oldest = end->next;
    return end;
}

bool sequential_add(struct sequential_detector *detector, enum io_op op, uint64_t offset,
                    uint64_t bytes, uint64_t outstanding)
{
    if (!moves_data(op))
        return false;

    const struct recent_end *before = map_get(&detector->by_offset, offset);
    bool is_sequential =
        before && (before->follows || offset == detector->last_ends[op] ||
                   detector->requests - before->number <= lookback_for(outstanding));

    detector->last_ends[op] = offset + bytes;
    detector->most_outstanding = MAX(detector->most_outstanding, outstanding);

    struct recent_end *end = take_end(detector);

    *end = (struct recent_end){ offset + bytes, detector->requests++, before != NULL };
    *(detector->newest ? &detector->newest->next : &detector->oldest) = end;
    detector->newest = end;
    map_put(&detector->by_offset, end->offset, end);
    detector->sequential += is_sequential;
    return is_sequential;
}

void sequential_destroy(struct sequential_detector *detector)
{
    for (struct recent_end *end = detector->oldest, *next; end; end = next) {
        next = end->next;
        free(end);
    }
    map_destroy(&detector->by_offset);
}

uint64_t count_outstanding(struct heap *completions, int64_t time_ns, int64_t latency_ns)
{
    while (completions->count > 0 && heap_top(completions)->key <= time_ns)
        heap_pop(completions);
    heap_push(completions, time_ns + latency_ns, NULL);
    return completions->count;
}
