#include "emul/stack/throttle.h"

/* The burst allowance: a VM may make up for this much time spent below its limit. Without it, a
 * synchronous VM could never recover the time of a slow request, and would stay well under it. */
#define CREDIT_NS (50 * NS_PER_MS)

#define KEYS_OF struct limit_config
const struct key limit_keys[] = {
    { KEY("iops", KEY_RATE, iops), .min = 0.01, .live = true,
      .help = "The most reads and writes a second; no limit if left out" },
    { KEY("bandwidth", KEY_BANDWIDTH, bytes_per_s), .min = 1e3, .live = true,
      .help = "The most data a second; no limit if left out" },
    { 0 },
};

/* Invariants, between calls:
 * - During a stall, and while a request is in either list, the timer is pending.
 * - `leaving` is empty once a stall has ended.
 * - No request is admitted or delivered during a stall, or admitted before both limits are ready.
 */
struct throttle {
    const struct limit_config *limit;
    struct events *events;
    const struct throttle_ops *ops;
    void *context;
    struct list entering, leaving;
    struct event timer;
    int64_t stalled_until_ns;
    int64_t ops_ready_ns, bytes_ready_ns; /* when each limit allows the next request */
};

#ifndef NDEBUG
static bool timer_covers_waiting(const struct throttle *throttle)
{
    return event_is_pending(&throttle->timer) ||
           (list_is_empty(&throttle->entering) && !throttle_is_stalled(throttle));
}
#endif

static void charge(const struct throttle *throttle, int64_t *ready_ns, uint64_t amount,
                   double per_s)
{
    *ready_ns = MAX(*ready_ns, throttle->events->now_ns - CREDIT_NS) + transfer_ns(amount, per_s);
}

static void release_waiting(struct event *event);

static void admit_waiting(struct throttle *throttle)
{
    while (!list_is_empty(&throttle->entering)) {
        int64_t start_ns =
            MAX(throttle->stalled_until_ns, MAX(throttle->ops_ready_ns, throttle->bytes_ready_ns));

        if (start_ns > throttle->events->now_ns) {
            events_at(throttle->events, &throttle->timer, start_ns, release_waiting);
            return;
        }

        struct request *request = list_pop(&throttle->entering, struct request, link);

        assert(!throttle_is_stalled(throttle));
        if (moves_data(request->op)) {
            charge(throttle, &throttle->ops_ready_ns, 1, throttle->limit->iops);
            charge(throttle, &throttle->bytes_ready_ns, request->bytes,
                   throttle->limit->bytes_per_s);
        }
        throttle->ops->admit(request, throttle->context);
    }
}

static void release_waiting(struct event *event)
{
    struct throttle *throttle = container_of(event, struct throttle, timer);

    assert(!throttle_is_stalled(throttle));
    while (!list_is_empty(&throttle->leaving))
        throttle->ops->deliver(list_pop(&throttle->leaving, struct request, link),
                               throttle->context);
    admit_waiting(throttle);
    assert(timer_covers_waiting(throttle));
}

void throttle_enter(struct throttle *throttle, struct request *request)
{
    list_append(&throttle->entering, &request->link);
    if (!event_is_pending(&throttle->timer))
        admit_waiting(throttle);
    assert(timer_covers_waiting(throttle));
}

void throttle_leave(struct throttle *throttle, struct request *request)
{
    assert(timer_covers_waiting(throttle));
    assert(list_is_empty(&throttle->leaving) ||
           throttle->events->now_ns <= throttle->stalled_until_ns);
    if (throttle_is_stalled(throttle))
        list_append(&throttle->leaving, &request->link);
    else
        throttle->ops->deliver(request, throttle->context);
}

void throttle_retune(struct throttle *throttle)
{
    throttle->ops_ready_ns = throttle->bytes_ready_ns = throttle->events->now_ns;
    if (!throttle_is_stalled(throttle))
        events_after(throttle->events, &throttle->timer, 0, release_waiting);
}

void throttle_stall(struct throttle *throttle, int64_t duration_ns)
{
    throttle->stalled_until_ns = throttle->events->now_ns + duration_ns;
    events_at(throttle->events, &throttle->timer, throttle->stalled_until_ns, release_waiting);
}

bool throttle_is_stalled(const struct throttle *throttle)
{
    return throttle->events->now_ns < throttle->stalled_until_ns;
}

struct throttle *throttle_create(const struct limit_config *limit, struct events *events,
                                 const struct throttle_ops *ops, void *context)
{
    struct throttle *throttle = xcalloc(1, sizeof(*throttle));

    *throttle =
        (struct throttle){ .limit = limit, .events = events, .ops = ops, .context = context };
    throttle->ops_ready_ns = throttle->bytes_ready_ns = events->now_ns;
    list_init(&throttle->entering);
    list_init(&throttle->leaving);
    return throttle;
}
