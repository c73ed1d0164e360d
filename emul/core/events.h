/* The model's timeline: callbacks in the order of their due times, in integer nanoseconds.
 *
 * Invariants: now_ns never falls; a callback sees now_ns equal to its own due time, however late
 * the driver of the timeline is; events due together fire in the order they were scheduled.
 * A zeroed timeline is empty, at time 0.
 */
#pragma once

#include "emul/core/heap.h"

struct events {
    int64_t now_ns;
    struct heap pending;
};

struct event;
typedef void event_fn(struct event *event);

/* Lies inside its owner, which the callback finds with container_of. Zeroed, it is idle. */
struct event {
    event_fn *fire;
    uint64_t ticket; /* the `order` of its heap entry; 0 while idle */
};

/* Scheduling a pending event moves it. An event that was moved or cancelled must stay in memory
 * until its old due time has passed, or until events_purge. */
static inline void events_at(struct events *events, struct event *event, int64_t due_ns,
                             event_fn *fire)
{
    assert(due_ns >= events->now_ns);
    heap_push(&events->pending, due_ns, event);
    event->fire = fire;
    event->ticket = events->pending.pushes;
}

static inline void events_after(struct events *events, struct event *event, int64_t delay_ns,
                                event_fn *fire)
{
    events_at(events, event, events->now_ns + delay_ns, fire);
}

static inline void event_cancel(struct event *event)
{
    event->ticket = 0;
}

static inline bool event_is_pending(const struct event *event)
{
    return event->ticket != 0;
}

/* NEVER_NS when nothing is pending. */
int64_t events_next_ns(struct events *events);

/* Fires the next event if it is due by `limit_ns`, and tells whether it did. */
bool events_step(struct events *events, int64_t limit_ns);

/* Fires all that is due by `limit_ns`, then advances now_ns to that, unless it is later already. */
void events_run_until(struct events *events, int64_t limit_ns);

/* Drops the heap entries of events that were moved or cancelled. */
void events_purge(struct events *events);

void events_destroy(struct events *events);
