/* Start-time fair queueing (Kraft et al. 2011, section 4.1):
 *
 *   start = max(virtual time at arrival, the VM's last finish);  finish = start + cost / weight
 *
 * Merging changes a command's cost while it waits, so a command is tagged only when it comes to
 * the head of its queue. The tags are the same: one that arrived behind another found the virtual
 * time at or below that one's start, so its own start is that one's finish.
 */
#include "emul/vmm/scheduler.h"

/* Invariants: the backlog holds exactly the queues that are not empty; none of their start tags
 * is below virtual_time; virtual_time never falls. */
struct sfq {
    struct scheduler scheduler;
    const struct vmm_config *config;
    double virtual_time; /* start tag of the command issued last */
    struct heap backlog; /* of struct vm_queue, by start tag */
};

static void sfq_wake(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct sfq *sfq = container_of(scheduler, struct sfq, scheduler);

    queue->start_tag = MAX(sfq->virtual_time, queue->finish_tag);
    heap_push(&sfq->backlog, heap_key_of(queue->start_tag), queue);
}

static struct command *sfq_take(struct scheduler *scheduler)
{
    struct sfq *sfq = container_of(scheduler, struct sfq, scheduler);

    if (!heap_top(&sfq->backlog))
        return NULL;

    struct vm_queue *queue = heap_pop(&sfq->backlog);
    struct command *command = list_pop(&queue->waiting, struct command, io.link);
    uint64_t data_bytes = moves_data(command->io.op) ? command->io.bytes : 0;
    double cost = (double)(sfq->config->request_cost_bytes + data_bytes);

    assert(queue->start_tag >= sfq->virtual_time);
    sfq->virtual_time = queue->start_tag;
    queue->finish_tag = queue->start_tag + cost / queue->weight;
    if (!list_is_empty(&queue->waiting))
        sfq_wake(scheduler, queue);
    if (heap_top(&sfq->backlog))
        prefetch_object(first_waiting(heap_top(&sfq->backlog)->item), sizeof(struct command));
    return command;
}

static void sfq_destroy(struct scheduler *scheduler)
{
    struct sfq *sfq = container_of(scheduler, struct sfq, scheduler);

    heap_destroy(&sfq->backlog);
    free(sfq);
}

struct scheduler *sfq_create(const struct scheduler_host *host)
{
    static const struct scheduler_ops ops = { sfq_wake, sfq_take, sfq_destroy };
    struct sfq *sfq = xcalloc(1, sizeof(*sfq));

    sfq->scheduler.ops = &ops;
    sfq->config = host->config;
    return &sfq->scheduler;
}
