/* The reorder window: requests wait here for their completions, and for others that were issued
 * earlier but stand later in the file.
 *
 * blktrace's request is its D event. A device that shows none, as those of device mapper and md
 * do, has its Q events taken in their place.
 *
 * Invariants: `open` holds exactly the waiting requests that may yet complete; at most
 * WINDOW_LIMIT + 1 requests wait if the owner takes all that is ready after each event.
 */
#pragma once

#include "bench/formats/trace/format.h"
#include "emul/core/map.h"
#include "emul/core/pool.h"

enum {
    WINDOW_REQUESTS = 1 << 14, /* how far a request may stand from its place in time */
    WINDOW_LIMIT = 1 << 18,    /* how many may pass one before its completion counts as lost */
};

struct reorder_window {
    struct heap waiting; /* by time of issue */
    struct map open;     /* by device and offset, each the first of a chain */
    struct pool pool;
    bool shows_issues[TRACE_DEVICE_LIMIT];
    uint64_t stray_completions, queued_only;
};

void reorder_init(struct reorder_window *window);
void reorder_destroy(struct reorder_window *window);

/* The event's record has its device set. */
void reorder_put(struct reorder_window *window, const struct trace_event *event);

/* The earliest request, if it need not wait any longer. None waits once the file has `ended`. */
bool reorder_take(struct reorder_window *window, bool ended, struct trace_record *record);
