/* PCOS at work on a stack (Jain 2015, Figure 5.7). A job that arrives is put to each datastore in
 * turn, and runs on the first that accepts it. One that all refuse waits, is put to them again
 * whenever a job starts or ends or a priority changes, and is dropped at its deadline.
 *
 * The result gains "admission", and in that the "database" with all that the run has taught it.
 */
#pragma once

#include "bench/control/deadlines/pridyn_controller.h"
#include "models/pcos/database.h"

/* It belongs to `jobs`, and works on a copy of the database. Each datastore must have priorities.
 */
void admission_attach(struct jobs *jobs, struct steward *steward,
                      const struct priority_database *database);
