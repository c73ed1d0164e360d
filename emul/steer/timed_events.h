/* A scenario's `events:`, a list of { at: TIME, do: ACTION }. Those with equal times happen in the
 * order in which they are written. One that is refused at its time becomes a warning.
 */
#pragma once

#include "emul/stack/stack.h"

extern const struct key timed_action_keys[];

/* Reads a `struct timed_action_list`. The actions are checked once the rest has been read. */
bool timed_events_parse(struct node *list, void *field, struct error *error);
bool timed_events_check(const struct scenario *scenario, struct error *error);

/* The workloads start now, and times count from here. Events at 0 happen within the call, and so
 * before the first request. Only the first call does anything. */
void timed_events_start(struct stack *stack);

/* The run is over. Warns if that was before its last event. */
void timed_events_warn_of_unreached(const struct stack *stack, json_t *result);
