/* First come, first served across all VMs. Weights count for nothing. */
#include "emul/vmm/scheduler.h"

struct fifo {
    struct scheduler scheduler;
    struct heap backlog; /* of the queues that are not empty, by their first command's arrival */
};

static void fifo_wake(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct fifo *fifo = container_of(scheduler, struct fifo, scheduler);

    heap_push(&fifo->backlog, (int64_t)first_waiting(queue)->arrival_order, queue);
}

static struct command *fifo_take(struct scheduler *scheduler)
{
    struct fifo *fifo = container_of(scheduler, struct fifo, scheduler);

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
    struct fifo *fifo = container_of(scheduler, struct fifo, scheduler);

    heap_destroy(&fifo->backlog);
    free(fifo);
}

struct scheduler *fifo_create(UNUSED const struct scheduler_host *host)
{
    static const struct scheduler_ops ops = { fifo_wake, fifo_take, fifo_destroy };
    struct fifo *fifo = xcalloc(1, sizeof(*fifo));

    fifo->scheduler.ops = &ops;
    return &fifo->scheduler;
}
