#include "emul/core/events.h"

int64_t events_next_ns(struct events *events)
{
    const struct heap_entry *top;

    while ((top = heap_top(&events->pending))) {
        const struct event *event = top->item;

        if (event->ticket == top->order)
            return top->key;
        heap_pop(&events->pending); /* moved or cancelled */
    }
    return NEVER_NS;
}

bool events_step(struct events *events, int64_t limit_ns)
{
    int64_t due_ns = events_next_ns(events);

    if (due_ns == NEVER_NS || due_ns > limit_ns)
        return false;

    struct event *event = heap_pop(&events->pending);

    events->now_ns = due_ns;
    event->ticket = 0;
    event->fire(event);
    return true;
}

void events_run_until(struct events *events, int64_t limit_ns)
{
    while (events_step(events, limit_ns))
        continue;
    events->now_ns = MAX(events->now_ns, limit_ns);
}

void events_purge(struct events *events)
{
    struct events old = *events;

    events->pending = (struct heap){ .pushes = old.pending.pushes };
    for (int64_t due_ns; (due_ns = events_next_ns(&old)) != NEVER_NS;) {
        struct event *event = heap_pop(&old.pending);

        events_at(events, event, due_ns, event->fire);
    }
    events_destroy(&old);
}

void events_destroy(struct events *events)
{
    heap_destroy(&events->pending);
}
