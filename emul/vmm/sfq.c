/* Start-time fair queueing (Kraft et al. 2011, section 4.1):
 *
 *   start = max(virtual time at arrival, the VM's last finish);  finish = start + cost / weight
 *
 * Merging changes a command's cost while it waits, so a command is tagged only when it comes to
 * the head of its queue. The tags are the same: one that arrived behind another found the virtual
 * time at or below that one's start, so its own start is that one's finish.
 */
#include "emul/vmm/scheduler.h"

struct sfq_settings {
    uint64_t request_cost_bytes;
};

#define KEYS_OF struct sfq_settings
static const struct key sfq_keys[] = {
    { KEY("request_cost", KEY_SIZE, request_cost_bytes), .fallback = "64KiB", .max = GiB,
      .live = true, .help = "SFQ charges a command this much plus its size" },
    { 0 },
};

struct sfq_queue {
    double start_tag;  /* of the first command that waits */
    double finish_tag; /* of the command issued last */
};

/* Invariants: the backlog holds exactly the queues that are not empty; none of their start tags
 * is below virtual_time; virtual_time never falls. */
struct sfq {
    struct scheduler scheduler;
    double virtual_time; /* start tag of the command issued last */
    struct heap backlog; /* of struct vm_queue, by start tag */
};

static void sfq_wake(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct sfq *sfq = container_of(scheduler, struct sfq, scheduler);
    struct sfq_queue *tags = queue->state;

    tags->start_tag = MAX(sfq->virtual_time, tags->finish_tag);
    heap_push(&sfq->backlog, heap_key_of(tags->start_tag), queue);
}

static struct command *sfq_take(struct scheduler *scheduler)
{
    struct sfq *sfq = container_of(scheduler, struct sfq, scheduler);
    const struct sfq_settings *settings = scheduler->settings;

    assert(sfq->backlog.count == scheduler->backlogged);
    if (!heap_top(&sfq->backlog))
        return NULL;

    struct vm_queue *queue = heap_pop(&sfq->backlog);
    struct sfq_queue *tags = queue->state;
    struct command *command = list_pop(&queue->waiting, struct command, io.link);
    uint64_t data_bytes = moves_data(command->io.op) ? command->io.bytes : 0;
    double cost = (double)(settings->request_cost_bytes + data_bytes);

    assert(tags->start_tag >= sfq->virtual_time);
    sfq->virtual_time = tags->start_tag;
    tags->finish_tag = tags->start_tag + cost / queue->weight;
    if (!list_is_empty(&queue->waiting))
        sfq_wake(scheduler, queue);
    if (heap_top(&sfq->backlog))
        prefetch_object(first_waiting(heap_top(&sfq->backlog)->item), sizeof(struct command));
    return command;
}

static void sfq_destroy(struct scheduler *scheduler)
{
    heap_destroy(&container_of(scheduler, struct sfq, scheduler)->backlog);
}

const struct scheduler_type sfq_scheduler = {
    .name = "sfq",
    .keys = sfq_keys,
    .settings_bytes = sizeof(struct sfq_settings),
    .state_bytes = sizeof(struct sfq),
    .queue_bytes = sizeof(struct sfq_queue),
    .wake = sfq_wake,
    .take = sfq_take,
    .destroy = sfq_destroy,
};
