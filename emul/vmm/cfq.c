/* Time slices and priority classes, after Linux's CFQ (Jain 2015, section 3.3).
 *
 * One VM holds the device at a time. It keeps it for a slice, and through short pauses, so that a
 * synchronous client does not lose its slice after every request. A higher class takes the
 * device at once. Within a class, start tags share out device time by weight as SFQ's share out
 * bytes, so a deep queue that drains past the end of its slice is charged for it.
 */
#include "emul/vmm/cfq.h"

#include "emul/vmm/scheduler.h"

#define KEYS_OF struct cfq_settings
static const struct key cfq_keys[] = {
    { KEY("slice", KEY_TIME, slice_ns), .fallback = "100ms", .min = NS_PER_US, .max = 60 * NS_PER_S,
      .live = true, .help = "Under cfq and pridyn, how long a VM has the device to itself" },
    { KEY("slice_idle", KEY_TIME, slice_idle_ns), .fallback = "8ms", .max = NS_PER_S, .live = true,
      .help = "How long the device then waits for that VM's next request" },
    { KEY("interval", KEY_TIME, interval_ns), .fallback = "3s", .min = NS_PER_MS, .live = true,
      .help = "The longest time between two of pridyn's reviews of the jobs" },
    { 0 },
};

/* A command at the device cannot be recalled. So while a higher class has requests, or had one
 * within the last slice, a lower one may have this many at the device. */
static const unsigned quanta[PRIORITY_COUNT] = { [PRIORITY_BEST_EFFORT] = 8, [PRIORITY_IDLE] = 1 };

struct cfq_queue {
    double start_tag, finish_tag; /* of its next slice, and of its last */
    enum priority tagged_as;
    unsigned in_service;
    int64_t last_end_ns;
    int64_t think_ns; /* a moving mean of its pauses */
    struct cfq_usage usage;
};

/* Invariant: the backlogs hold exactly the queues that are not empty, except the holder. */
struct cfq {
    struct scheduler scheduler;
    struct vm_queue *holder; /* or NULL */
    unsigned in_service;
    int64_t slice_start_ns;
    struct event idle_timer;
    struct cfq_class {
        struct heap backlog; /* of struct vm_queue, by start tag */
        double virtual_time; /* start tag of the slice that began last */
        int64_t active_until_ns;
    } classes[PRIORITY_COUNT];
};

static struct cfq *cfq_of(struct scheduler *scheduler)
{
    return container_of(scheduler, struct cfq, scheduler);
}

static struct cfq_queue *state_of(const struct vm_queue *queue)
{
    return queue->state;
}

static const struct cfq_settings *settings_of(const struct cfq *cfq)
{
    return cfq->scheduler.settings;
}

static int64_t now_ns(const struct cfq *cfq)
{
    return cfq->scheduler.events->now_ns;
}

struct cfq_settings cfq_settings_of(const struct vmm_config *config)
{
    return is_cfq(config) ? *(struct cfq_settings *)config->settings : (struct cfq_settings){ 0 };
}

struct cfq_usage cfq_usage_of(const struct vm_queue *queue)
{
    return is_cfq(queue->config) ? state_of(queue)->usage : (struct cfq_usage){ 0 };
}

static void enter_state(const struct cfq *cfq, const struct vm_queue *queue, enum cfq_state state)
{
    struct cfq_usage *usage = &state_of(queue)->usage;

    usage->spent_ns[usage->state] += now_ns(cfq) - usage->since_ns;
    usage->state = state;
    usage->since_ns = now_ns(cfq);
}

static void add_to_backlog(struct cfq *cfq, struct vm_queue *queue)
{
    struct cfq_class *class = &cfq->classes[queue->priority];
    struct cfq_queue *state = queue->state;

    if (state->tagged_as != queue->priority) /* each class has a virtual time of its own */
        state->finish_tag = 0;
    state->tagged_as = queue->priority;
    state->start_tag = MAX(class->virtual_time, state->finish_tag);
    heap_push(&class->backlog, heap_key_of(state->start_tag), queue);
    enter_state(cfq, queue, CFQ_WAITING);
}

static void cfq_wake(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct cfq *cfq = cfq_of(scheduler);
    struct cfq_queue *state = queue->state;

    if (state->in_service == 0) {
        int64_t pause_ns = now_ns(cfq) - state->last_end_ns;

        state->think_ns +=
            (MIN(pause_ns, 2 * settings_of(cfq)->slice_idle_ns) - state->think_ns) / 8;
    }
    if (queue != cfq->holder)
        add_to_backlog(cfq, queue);
}

static struct vm_queue *next_queue(const struct cfq *cfq)
{
    for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++) {
        if (heap_top(&cfq->classes[priority].backlog))
            return heap_top(&cfq->classes[priority].backlog)->item;
    }
    return NULL;
}

static double holder_finish_tag(const struct cfq *cfq)
{
    return state_of(cfq->holder)->start_tag +
           (double)(now_ns(cfq) - cfq->slice_start_ns) / cfq->holder->weight;
}

static void note_holding(const struct cfq *cfq)
{
    bool is_alone = state_of(cfq->holder)->in_service == cfq->in_service;

    enter_state(cfq, cfq->holder, is_alone ? CFQ_HOLDING : CFQ_WAITING);
}

static void begin_slice(struct cfq *cfq, struct vm_queue *queue)
{
    cfq->holder = queue;
    cfq->slice_start_ns = now_ns(cfq);
    cfq->classes[queue->priority].virtual_time = state_of(queue)->start_tag;
    note_holding(cfq);
}

static void release(struct cfq *cfq)
{
    struct vm_queue *queue = cfq->holder;

    state_of(queue)->finish_tag = holder_finish_tag(cfq);
    cfq->holder = NULL;
    if (list_is_empty(&queue->waiting))
        enter_state(cfq, queue, CFQ_IDLE);
    else
        add_to_backlog(cfq, queue);
}

static void idle_timer_fired(struct event *event)
{
    vmm_issue_waiting(container_of(event, struct cfq, idle_timer)->scheduler.vmm);
}

/* Whether the device stays with a holder that has nothing to do. It is not kept for one whose
 * pauses are usually too long. */
static bool keep_idling(struct cfq *cfq)
{
    const struct cfq_queue *state = cfq->holder->state;
    int64_t idle_ns = settings_of(cfq)->slice_idle_ns;

    if (state->think_ns > idle_ns || now_ns(cfq) >= state->last_end_ns + idle_ns)
        return false;
    if (!event_is_pending(&cfq->idle_timer))
        events_at(cfq->scheduler.events, &cfq->idle_timer, state->last_end_ns + idle_ns,
                  idle_timer_fired);
    return true;
}

/* Renews or ends the holder's slice. False while its last commands drain. */
static bool review_holder(struct cfq *cfq)
{
    struct vm_queue *holder = cfq->holder;
    const struct vm_queue *next = next_queue(cfq);
    bool is_busy = state_of(holder)->in_service > 0;

    if (next && next->priority < holder->priority) {
        release(cfq);
    } else if (!is_busy && list_is_empty(&holder->waiting) && !keep_idling(cfq)) {
        state_of(holder)->usage.pauses++;
        release(cfq);
    } else if (now_ns(cfq) - cfq->slice_start_ns >= settings_of(cfq)->slice_ns) {
        double finish_tag = holder_finish_tag(cfq);

        if (!next || next->priority > holder->priority || state_of(next)->start_tag > finish_tag) {
            state_of(holder)->start_tag = finish_tag;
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
        if (now_ns(cfq) < cfq->classes[higher].active_until_ns)
            return state_of(queue)->in_service >= quanta[queue->priority];
    }
    return false;
}

UNUSED static size_t count_backlogged(const struct cfq *cfq)
{
    size_t count = cfq->holder && !list_is_empty(&cfq->holder->waiting);

    for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++)
        count += cfq->classes[priority].backlog.count;
    return count;
}

static struct command *cfq_take(struct scheduler *scheduler)
{
    struct cfq *cfq = cfq_of(scheduler);

    assert(count_backlogged(cfq) == scheduler->backlogged);
    if (cfq->holder && !review_holder(cfq))
        return NULL;
    if (!cfq->holder && next_queue(cfq))
        begin_slice(cfq, heap_pop(&cfq->classes[next_queue(cfq)->priority].backlog));

    struct vm_queue *holder = cfq->holder;

    if (!holder || list_is_empty(&holder->waiting) || has_used_quantum(cfq, holder))
        return NULL;
    state_of(holder)->in_service++;
    cfq->in_service++;
    return list_pop(&holder->waiting, struct command, io.link);
}

static void cfq_ended(struct scheduler *scheduler, const struct command *command)
{
    struct cfq *cfq = cfq_of(scheduler);
    struct cfq_queue *state = command->queue->state;
    uint64_t bytes = moves_data(command->io.op) ? command->io.bytes : 0;

    state->in_service--;
    cfq->in_service--;
    state->last_end_ns = now_ns(cfq);
    state->usage.bytes += bytes;
    state->usage.held_bytes += state->usage.state == CFQ_HOLDING ? bytes : 0;
    if (cfq->holder && cfq->holder != command->queue)
        note_holding(cfq);
    cfq->classes[command->queue->priority].active_until_ns =
        now_ns(cfq) + settings_of(cfq)->slice_ns;
}

static void cfq_reclass(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct cfq *cfq = cfq_of(scheduler);

    if (queue == cfq->holder) {
        state_of(queue)->tagged_as = queue->priority;
        state_of(queue)->start_tag = cfq->classes[queue->priority].virtual_time;
    } else if (!list_is_empty(&queue->waiting)) {
        struct heap *backlog = &cfq->classes[state_of(queue)->tagged_as].backlog;
        struct heap old = *backlog;

        *backlog = (struct heap){ 0 };
        while (heap_top(&old))
            add_to_backlog(cfq, heap_pop(&old));
        heap_destroy(&old);
    }
}

static void cfq_destroy(struct scheduler *scheduler)
{
    for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++)
        heap_destroy(&cfq_of(scheduler)->classes[priority].backlog);
}

#define CFQ_TYPE(type_name)                                                                        \
    {                                                                                              \
        .name = (type_name), .keys = cfq_keys, .settings_bytes = sizeof(struct cfq_settings),      \
        .state_bytes = sizeof(struct cfq), .queue_bytes = sizeof(struct cfq_queue),                \
        .has_priorities = true, .wake = cfq_wake, .take = cfq_take, .destroy = cfq_destroy,        \
        .ended = cfq_ended, .reclass = cfq_reclass,                                                \
    }

/* To the hypervisor PriDyn is CFQ: its controller sets the priorities from outside. */
const struct scheduler_type cfq_scheduler = CFQ_TYPE("cfq"), pridyn_scheduler = CFQ_TYPE("pridyn");
