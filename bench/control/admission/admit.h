/* A scenario's jobs under PCOS, on either clock. */
#pragma once

#include "bench/run/run.h"
#include "models/pcos/database.h"

/* Takes a scenario's document, and gives the result or NULL. A job's VM may leave its datastore
 * out, since admission chooses it; and a datastore whose scheduler has no priorities gets pridyn.
 * On success the database has learned from the run. */
json_t *admit(struct node *root, struct priority_database *database, enum run_clock clock,
              struct progress *progress, struct error *error);
