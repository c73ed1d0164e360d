/* Start-time fair queueing, by equations 1 and 2 of Kraft et al. (2011). A zeroed queue is empty.
 *
 * Invariant: no job waits with a start tag below virtual_time.
 */
#pragma once

#include "emul/core/heap.h"
#include "models/consolidate/consolidate.h"

struct start_tags {
    struct heap waiting; /* by start tag */
    double virtual_time; /* start tag of the job taken last */
    double finish_tags[TENANT_LIMIT];
};

/* `cost` is divided by the VM's weight already. */
static inline void start_tags_put(struct start_tags *queue, unsigned vm, double cost, void *job)
{
    double start_tag = MAX(queue->virtual_time, queue->finish_tags[vm]);

    queue->finish_tags[vm] = start_tag + cost;
    heap_push(&queue->waiting, heap_key_of(start_tag), job);
}

/* The job that is next, or NULL. */
static inline void *start_tags_peek(const struct start_tags *queue)
{
    return queue->waiting.count > 0 ? heap_top(&queue->waiting)->item : NULL;
}

/* A job must wait. */
static inline void *start_tags_take(struct start_tags *queue)
{
    queue->virtual_time = heap_least(&queue->waiting);
    return heap_pop(&queue->waiting);
}
