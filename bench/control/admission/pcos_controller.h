/* PCOS's admission control (Jain 2015, Figure 5.7). A job that arrives is offered to each datastore
 * in turn, and runs on the first that accepts it. One that all refuse waits, is offered again
 * whenever a job starts or ends or a priority changes, and is dropped at its deadline.
 *
 * The result gains "admission", and in that the "database" with the run's observations added.
 */
#pragma once

#include "bench/run/stack_setup.h"
#include "models/pcos/database.h"

/* For a run, each of whose datastores must have priorities. It works on a copy of the database. */
struct admission_control pcos_control(const struct priority_database *database);
