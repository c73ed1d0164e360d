/* PCOS's admission control (Jain 2015, Figure 5.7). A job that arrives is offered to each datastore
 * in turn, and runs on the first that accepts it. One that all refuse waits, is offered again
 * whenever a job starts or ends or a priority changes, and is dropped at its deadline.
 *
 * The result gains "admission", and in that the "database" with the run's observations added.
 */
#pragma once

#include "bench/run/stack_setup.h"
#include "models/pcos/database.h"

struct pcos_control {
    struct admission_control control; /* for a run; each of its datastores must have priorities */
    const struct priority_database *database; /* the run works on a copy */
};

struct pcos_control pcos_control(const struct priority_database *database);
