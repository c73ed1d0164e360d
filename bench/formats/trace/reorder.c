#include "bench/formats/trace/reorder.h"

/* More than this many open requests for one place have lost their completions. */
enum { CHAIN_LIMIT = 256 };

struct waiting_request {
    struct trace_record record;
    enum event_kind kind; /* of its latest event, short of the completion */
    bool open;
    struct waiting_request *next_open; /* a later one with the same key */
};

void reorder_init(struct reorder_window *window)
{
    *window = (struct reorder_window){ .pool = POOL_OF(struct waiting_request) };
}

void reorder_destroy(struct reorder_window *window)
{
    heap_destroy(&window->waiting);
    map_destroy(&window->open);
    pool_destroy(&window->pool);
}

/* The kernel gives a flush no fixed offset. */
static uint64_t key_of(const struct trace_record *record)
{
    return hash64(record->op == IO_FLUSH ? 0 : record->offset) + record->device * 4 + record->op;
}

static void close_request(struct reorder_window *window, struct waiting_request *waiter)
{
    uint64_t key = key_of(&waiter->record);
    struct waiting_request *before = map_get(&window->open, key);

    waiter->open = false;
    if (before != waiter) {
        while (before->next_open != waiter)
            before = before->next_open;
        before->next_open = waiter->next_open;
    } else if (waiter->next_open) {
        map_put(&window->open, key, waiter->next_open);
    } else {
        map_take(&window->open, key);
    }
}

static void add(struct reorder_window *window, const struct trace_event *event)
{
    struct waiting_request *waiter = pool_take(&window->pool);

    *waiter = (struct waiting_request){ event->record, event->kind,
                                        .open = event->kind != EVENT_REQUEST };
    heap_push(&window->waiting, waiter->record.time_ns, waiter);
    if (!waiter->open)
        return;

    uint64_t key = key_of(&waiter->record);
    struct waiting_request *first = map_get(&window->open, key);
    struct waiting_request *last = first;
    unsigned length = 1;

    if (!first) {
        map_put(&window->open, key, waiter);
        return;
    }
    for (; last->next_open; last = last->next_open)
        length++;
    last->next_open = waiter;
    if (length >= CHAIN_LIMIT)
        close_request(window, first);
}

/* The oldest open request at the record's place whose last event was of `kind`. One of the same
 * size comes first. */
static struct waiting_request *find(const struct reorder_window *window,
                                    const struct trace_record *record, enum event_kind kind)
{
    struct waiting_request *found = NULL;

    for (struct waiting_request *waiter = map_get(&window->open, key_of(record)); waiter;
         waiter = waiter->next_open) {
        if (waiter->kind != kind || waiter->record.time_ns > record->time_ns)
            continue;
        if (waiter->record.bytes == record->bytes)
            return waiter;
        found = found ? found : waiter;
    }
    return found;
}

static void complete(struct reorder_window *window, const struct trace_record *record)
{
    struct waiting_request *waiter =
        find(window, record, window->shows_issues[record->device] ? EVENT_ISSUE : EVENT_QUEUE);

    if (waiter) {
        waiter->record.latency_ns = record->time_ns - waiter->record.time_ns;
        close_request(window, waiter);
    } else if (moves_data(record->op)) {
        window->stray_completions++;
    }
}

void reorder_put(struct reorder_window *window, const struct trace_event *event)
{
    const struct trace_record *record = &event->record;
    struct waiting_request *waiter;

    switch (event->kind) {
    case EVENT_REQUEST:
        add(window, event);
        break;
    case EVENT_QUEUE:
        if (!window->shows_issues[record->device])
            add(window, event);
        break;
    case EVENT_ISSUE:
        window->shows_issues[record->device] = true;
        if ((waiter = find(window, record, EVENT_REQUEUE)))
            waiter->kind = EVENT_ISSUE;
        else
            add(window, event);
        break;
    case EVENT_REQUEUE:
        if ((waiter = find(window, record, EVENT_ISSUE)))
            waiter->kind = EVENT_REQUEUE;
        break;
    case EVENT_COMPLETE:
        complete(window, record);
        break;
    }
}

bool reorder_take(struct reorder_window *window, bool ended, struct trace_record *record)
{
    while (window->waiting.count > (ended ? 0 : WINDOW_REQUESTS)) {
        struct waiting_request *waiter = heap_top(&window->waiting)->item;
        bool superseded =
            waiter->kind == EVENT_QUEUE && window->shows_issues[waiter->record.device];

        if (waiter->open && !superseded && !ended && window->waiting.count <= WINDOW_LIMIT)
            return false;
        if (waiter->open)
            close_request(window, waiter);
        *record = waiter->record;
        window->queued_only += waiter->kind == EVENT_QUEUE && !superseded;
        pool_give(&window->pool, heap_pop(&window->waiting));
        if (!superseded)
            return true;
    }
    return false;
}
