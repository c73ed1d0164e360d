/* First come, first served across all VMs. Weights are ignored. */
#include "emul/vmm/scheduler.h"

/* Invariant: the backlog holds exactly the queues that are not empty. */
struct fifo {
    struct scheduler scheduler;
    struct heap backlog; /* of struct vm_queue, by its first command's arrival */
};

static void fifo_wake(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct fifo *fifo = container_of(scheduler, struct fifo, scheduler);

    heap_push(&fifo->backlog, (int64_t)first_waiting(queue)->arrival_order, queue);
}

static struct command *fifo_take(struct scheduler *scheduler)
{
    struct fifo *fifo = container_of(scheduler, struct fifo, scheduler);

    assert(fifo->backlog.count == scheduler->backlogged);
    if (!heap_top(&fifo->backlog))
        return NULL;

    struct vm_queue *queue = heap_pop(&fifo->backlog);
    struct command *command = list_pop(&queue->waiting, struct command, io.link);

    if (!list_is_empty(&queue->waiting))
        fifo_wake(scheduler, queue);
    return command;
}

static void fifo_destroy(struct scheduler *scheduler)
{
    heap_destroy(&container_of(scheduler, struct fifo, scheduler)->backlog);
}

const struct scheduler_type fifo_scheduler = {
    .name = "fifo",
    .keys = (const struct key[]){ { 0 } },
    .state_bytes = sizeof(struct fifo),
    .wake = fifo_wake,
    .take = fifo_take,
    .destroy = fifo_destroy,
};
