/* A scenario's jobs under PCOS, on either clock. */
#pragma once

#include "bench/run/progress.h"
#include "emul/scenario/scenario.h"
#include "models/pcos/database.h"

/* As scenario_from, for admission. A job's VM may leave its datastore out, since admission chooses
 * it; and a datastore whose scheduler has no priorities gets pridyn. */
struct scenario *admission_scenario_from(struct node *root, struct error *error);

/* The result, or NULL. On success the database has learned from the run. */
json_t *admit(const struct scenario *scenario, struct priority_database *database,
              bool virtual_time, struct progress *progress, struct error *error);
