/* Warnings that the figures of a whole run may mislead. */
#pragma once

#include <jansson.h>

#include "emul/scenario/scenario.h"

/* Adds a warning for a rate that was not met, for an NVC that was still filling, and for clients
 * that saw much longer latencies than the model gave; the last also marks the timing as not
 * reliable. */
void add_run_warnings(const struct scenario *scenario, json_t *result);
