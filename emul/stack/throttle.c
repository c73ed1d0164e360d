#include "emul/stack/throttle.h"

/* A VM that fell behind its limit may catch up on this much. Without it, one that waits for each
 * request would lose every slow one for good, and stay well under the limit. */
#define CREDIT_NS (50 * NS_PER_MS)

#define KEYS_OF struct limit_config
const struct key limit_keys[] = {
    { KEY("iops", KEY_RATE, iops), .min = 0.01, .live = true,
      .help = "The most reads and writes a second; no limit if left out" },
    { KEY("bandwidth", KEY_BANDWIDTH, bytes_per_s), .min = 1e3, .live = true,
      .help = "The most data a second; no limit if left out" },
    { 0 },
};

/* Invariant: while a request is in either list, the timer is pending. */
struct gate {
    const struct limit_config *limit;
    struct events *events;
    const struct gate_ops *ops;
    void *context;
    struct list entering, leaving;
    struct event timer;
    int64_t stalled_until_ns;
    int64_t ops_paid_ns, bytes_paid_ns; /* when each limit has made up for what was admitted */
};

static void pay(const struct gate *gate, int64_t *paid_ns, uint64_t amount, double per_s)
{
    *paid_ns = MAX(*paid_ns, gate->events->now_ns - CREDIT_NS) + transfer_ns(amount, per_s);
}

static void open_gate(struct event *event);

static void admit_waiting(struct gate *gate)
{
    while (!list_is_empty(&gate->entering)) {
        int64_t turn_ns = MAX(gate->stalled_until_ns, MAX(gate->ops_paid_ns, gate->bytes_paid_ns));

        if (turn_ns > gate->events->now_ns) {
            events_at(gate->events, &gate->timer, turn_ns, open_gate);
            return;
        }

        struct request *request = list_pop(&gate->entering, struct request, link);

        if (moves_data(request->op)) {
            pay(gate, &gate->ops_paid_ns, 1, gate->limit->iops);
            pay(gate, &gate->bytes_paid_ns, request->bytes, gate->limit->bytes_per_s);
        }
        gate->ops->admit(request, gate->context);
    }
}

static void open_gate(struct event *event)
{
    struct gate *gate = container_of(event, struct gate, timer);

    while (!list_is_empty(&gate->leaving))
        gate->ops->deliver(list_pop(&gate->leaving, struct request, link), gate->context);
    admit_waiting(gate);
}

void gate_enter(struct gate *gate, struct request *request)
{
    list_append(&gate->entering, &request->link);
    if (!event_is_pending(&gate->timer))
        admit_waiting(gate);
}

void gate_leave(struct gate *gate, struct request *request)
{
    if (gate_is_stalled(gate))
        list_append(&gate->leaving, &request->link);
    else
        gate->ops->deliver(request, gate->context);
}

void gate_retune(struct gate *gate)
{
    gate->ops_paid_ns = gate->bytes_paid_ns = gate->events->now_ns;
    if (!gate_is_stalled(gate))
        events_after(gate->events, &gate->timer, 0, open_gate);
}

void gate_stall(struct gate *gate, int64_t duration_ns)
{
    gate->stalled_until_ns = gate->events->now_ns + duration_ns;
    events_at(gate->events, &gate->timer, gate->stalled_until_ns, open_gate);
}

bool gate_is_stalled(const struct gate *gate)
{
    return gate->events->now_ns < gate->stalled_until_ns;
}

struct gate *gate_create(const struct limit_config *limit, struct events *events,
                         const struct gate_ops *ops, void *context)
{
    struct gate *gate = xcalloc(1, sizeof(*gate));

    *gate = (struct gate){ .limit = limit, .events = events, .ops = ops, .context = context };
    gate->ops_paid_ns = gate->bytes_paid_ns = events->now_ns;
    list_init(&gate->entering);
    list_init(&gate->leaving);
    return gate;
}

void gate_destroy(struct gate *gate)
{
    free(gate);
}
