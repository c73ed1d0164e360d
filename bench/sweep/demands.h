/* What a predictor is told of a scenario: each VM's demand, and nothing of the devices. */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/text/result.h"
#include "models/measurements.h"

/* Like scenario_load, but each datastore keeps its name alone, and there need be none. */
struct scenario *question_load(const char *name, const char *const *overrides, struct error *error);

/* Fills the empty `rows` with the demand of each VM that has a workload, and tells `notes` what
 * that leaves out. A benchmark's file is described by what it sends to a plain delay, as a sweep
 * describes it. */
bool describe_demands(const struct scenario *question, struct measurements *rows, json_t *notes,
                      struct error *error);
