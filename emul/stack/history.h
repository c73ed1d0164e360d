/* A log of the actions on a stack and of their outcomes, for the "events" of a result. */
#pragma once

#include <jansson.h>

#include "emul/core/events.h"

enum { HISTORY_LIMIT = 1000 }; /* older entries are dropped */

struct action_history {
    const struct events *events;
    int64_t origin_ns; /* the start of the workloads; what came before it has a negative time */
    json_t *entries;
};

void history_init(struct action_history *history, const struct events *events);
void history_destroy(struct action_history *history);

/* The text is UTF-8. `refusal` says why an action was not carried out; NULL if it was. */
PRINTF(3)
void history_add(struct action_history *history, const char *refusal, const char *format, ...);

/* Adds "events" to a result, if there were any, and a warning for each refusal. */
void history_report(const struct action_history *history, json_t *result);
