/* Time slices and priority classes, after Linux's CFQ (Jain 2015, section 3.3).
 *
 * One VM holds the device at a time. It keeps it for a slice, and through short pauses, so that a
 * client which waits for each answer does not lose its turn with each. A higher class takes the
 * device at once. Within a class, start tags share out device time by weight as SFQ's share out
 * bytes, so a deep queue that drains past the end of its slice pays that back.
 */
#include "emul/vmm/scheduler.h"

/* What is at the device cannot be called back. So while a higher class is about, a lower one keeps
 * no more than this there. */
static const unsigned quanta[PRIORITY_COUNT] = { [PRIORITY_BEST_EFFORT] = 8, [PRIORITY_IDLE] = 1 };

/* Invariant: the backlogs hold exactly the queues that are not empty, but for the holder. */
struct cfq {
    struct scheduler scheduler;
    const struct vmm_config *config;
    struct events *events;
    struct vmm *vmm;
    struct vm_queue *holder; /* or NULL */
    unsigned in_service;
    int64_t slice_start_ns;
    struct event pause_end;
    struct class
    {
        struct heap backlog; /* of struct vm_queue, by start tag */
        double virtual_time; /* start tag of the slice that began last */
        int64_t about_until_ns;
    } classes[PRIORITY_COUNT];
};

static struct cfq *cfq_of(struct scheduler *scheduler)
{
    return container_of(scheduler, struct cfq, scheduler);
}

static void enter_state(const struct cfq *cfq, struct vm_queue *queue, enum turn_state state)
{
    queue->turns.usage = vm_queue_usage(queue, cfq->events->now_ns);
    queue->turns.state = state;
    queue->turns.since_ns = cfq->events->now_ns;
}

static void line_up(struct cfq *cfq, struct vm_queue *queue)
{
    struct class *class = &cfq->classes[queue->priority];

    if (queue->turns.tagged_as != queue->priority) /* each class has a virtual time of its own */
        queue->finish_tag = 0;
    queue->turns.tagged_as = queue->priority;
    queue->start_tag = MAX(class->virtual_time, queue->finish_tag);
    heap_push(&class->backlog, heap_key_of(queue->start_tag), queue);
    enter_state(cfq, queue, TURN_WAITING);
}

static void cfq_wake(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct cfq *cfq = cfq_of(scheduler);
    struct turns *turns = &queue->turns;

    if (turns->in_service == 0) {
        int64_t pause_ns = cfq->events->now_ns - turns->last_end_ns;

        turns->think_ns += (MIN(pause_ns, 2 * cfq->config->slice_idle_ns) - turns->think_ns) / 8;
    }
    if (queue != cfq->holder)
        line_up(cfq, queue);
}

static struct vm_queue *first_in_line(const struct cfq *cfq)
{
    for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++) {
        if (heap_top(&cfq->classes[priority].backlog))
            return heap_top(&cfq->classes[priority].backlog)->item;
    }
    return NULL;
}

static double holder_finish_tag(const struct cfq *cfq)
{
    return cfq->holder->start_tag +
           (double)(cfq->events->now_ns - cfq->slice_start_ns) / cfq->holder->weight;
}

static void note_holding(const struct cfq *cfq)
{
    bool is_alone = cfq->holder->turns.in_service == cfq->in_service;

    enter_state(cfq, cfq->holder, is_alone ? TURN_HOLDING : TURN_WAITING);
}

static void begin_slice(struct cfq *cfq, struct vm_queue *queue)
{
    cfq->holder = queue;
    cfq->slice_start_ns = cfq->events->now_ns;
    cfq->classes[queue->priority].virtual_time = queue->start_tag;
    note_holding(cfq);
}

static void release(struct cfq *cfq)
{
    struct vm_queue *queue = cfq->holder;

    queue->finish_tag = holder_finish_tag(cfq);
    cfq->holder = NULL;
    if (list_is_empty(&queue->waiting))
        enter_state(cfq, queue, TURN_AWAY);
    else
        line_up(cfq, queue);
}

static void pause_ended(struct event *event)
{
    vmm_issue_waiting(container_of(event, struct cfq, pause_end)->vmm);
}

/* Whether the device stays with a holder that has nothing to do. It is not kept for one whose
 * pauses are usually too long. */
static bool sit_out_pause(struct cfq *cfq)
{
    const struct turns *turns = &cfq->holder->turns;
    int64_t idle_ns = cfq->config->slice_idle_ns;

    if (turns->think_ns > idle_ns || cfq->events->now_ns >= turns->last_end_ns + idle_ns)
        return false;
    if (!event_is_pending(&cfq->pause_end))
        events_at(cfq->events, &cfq->pause_end, turns->last_end_ns + idle_ns, pause_ended);
    return true;
}

/* Renews or ends the holder's slice. False while its last commands drain. */
static bool review_holder(struct cfq *cfq)
{
    struct vm_queue *holder = cfq->holder;
    const struct vm_queue *rival = first_in_line(cfq);
    bool is_busy = holder->turns.in_service > 0;

    if (rival && rival->priority < holder->priority) {
        release(cfq);
    } else if (!is_busy && list_is_empty(&holder->waiting) && !sit_out_pause(cfq)) {
        holder->turns.usage.pauses++;
        release(cfq);
    } else if (cfq->events->now_ns - cfq->slice_start_ns >= cfq->config->slice_ns) {
        double finish_tag = holder_finish_tag(cfq);

        if (!rival || rival->priority > holder->priority || rival->start_tag > finish_tag) {
            holder->start_tag = finish_tag;
            begin_slice(cfq, holder);
        } else if (is_busy) {
            return false;
        } else {
            release(cfq);
        }
    }
    return true;
}

static bool has_used_quantum(const struct cfq *cfq, const struct vm_queue *queue)
{
    for (enum priority higher = 0; higher < queue->priority; higher++) {
        if (cfq->events->now_ns < cfq->classes[higher].about_until_ns)
            return queue->turns.in_service >= quanta[queue->priority];
    }
    return false;
}

static struct command *cfq_take(struct scheduler *scheduler)
{
    struct cfq *cfq = cfq_of(scheduler);

    if (cfq->holder && !review_holder(cfq))
        return NULL;
    if (!cfq->holder && first_in_line(cfq))
        begin_slice(cfq, heap_pop(&cfq->classes[first_in_line(cfq)->priority].backlog));

    struct vm_queue *holder = cfq->holder;

    if (!holder || list_is_empty(&holder->waiting) || has_used_quantum(cfq, holder))
        return NULL;
    holder->turns.in_service++;
    cfq->in_service++;
    return list_pop(&holder->waiting, struct command, io.link);
}

static void cfq_ended(struct scheduler *scheduler, const struct command *command)
{
    struct cfq *cfq = cfq_of(scheduler);
    struct turns *turns = &command->queue->turns;
    uint64_t bytes = moves_data(command->io.op) ? command->io.bytes : 0;

    turns->in_service--;
    cfq->in_service--;
    turns->last_end_ns = cfq->events->now_ns;
    turns->usage.bytes += bytes;
    turns->usage.held_bytes += turns->state == TURN_HOLDING ? bytes : 0;
    if (cfq->holder && cfq->holder != command->queue)
        note_holding(cfq);
    cfq->classes[command->queue->priority].about_until_ns =
        cfq->events->now_ns + cfq->config->slice_ns;
}

static void cfq_reclass(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct cfq *cfq = cfq_of(scheduler);

    if (queue == cfq->holder) {
        queue->turns.tagged_as = queue->priority;
        queue->start_tag = cfq->classes[queue->priority].virtual_time;
    } else if (!list_is_empty(&queue->waiting)) {
        struct heap *backlog = &cfq->classes[queue->turns.tagged_as].backlog;
        struct heap old = *backlog;

        *backlog = (struct heap){ 0 };
        while (heap_top(&old))
            line_up(cfq, heap_pop(&old));
        heap_destroy(&old);
    }
}

static void cfq_destroy(struct scheduler *scheduler)
{
    for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++)
        heap_destroy(&cfq_of(scheduler)->classes[priority].backlog);
    free(cfq_of(scheduler));
}

struct scheduler *cfq_create(const struct scheduler_host *host)
{
    static const struct scheduler_ops ops = { cfq_wake, cfq_take, cfq_destroy, cfq_ended,
                                              cfq_reclass };
    struct cfq *cfq = xcalloc(1, sizeof(*cfq));

    cfq->scheduler.ops = &ops;
    cfq->config = host->config;
    cfq->events = host->events;
    cfq->vmm = host->vmm;
    return &cfq->scheduler;
}
