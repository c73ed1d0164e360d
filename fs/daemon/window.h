/* What a mount reports. Its counters run from the first request or the last reset. For a run they
 * are bounded by a window, which opens a warm-up after the next request.
 */
#pragma once

#include <jansson.h>

#include "emul/core/events.h"

struct filesystem;

struct window {
    enum { WINDOW_NONE, WINDOW_ARMED, WINDOW_WARMING, WINDOW_OPEN, WINDOW_CLOSED } state;
    int64_t warmup_ns, duration_ns; /* of the model; the duration may be NEVER_NS */
    bool has_seen_request;
    struct event edge;
    json_t
        *result; /* at its close, or while it is open, as of the last reply before an idle period */
};

/* With nothing in flight. The model stands still until the next request. */
void window_arm(struct filesystem *fs, int64_t warmup_ns, int64_t duration_ns);

/* The window also closes when the last job has ended. The stack must follow jobs. */
void window_end_with_jobs(struct filesystem *fs);

/* A request is about to enter the model, which is brought up to its arrival. */
void window_note_arrival(struct filesystem *fs);

/* An action is about to steer the model, which is brought up to the present. What the action starts
 * takes real time, so the model's clock runs from here on, even before the first request. */
void window_note_action(struct filesystem *fs);

/* The stack's counters were zeroed, and the daemon's own follow. */
void window_note_reset(struct filesystem *fs);

/* Nothing is in flight, and the model is about to move on. */
void window_note_idle(struct filesystem *fs);

const char *window_state_name(const struct window *window);

/* The window's result so far; idle time at its end does not count. */
json_t *window_result(struct filesystem *fs);

/* The result up to the present. */
json_t *live_result(struct filesystem *fs);
