/* The one way from a scenario to a stack that can be run or mounted. */
#pragma once

#include "emul/stack/stack.h"

struct priority_database;

/* All are optional, and so is the struct. */
struct ready_options {
    bool bounds; /* the scenario's workloads will run, and must stop where their jobs do */
    const struct priority_database *admission; /* PCOS admits the jobs, and starts from this */
};

/* A stack with its caches warm, its jobs followed and PriDyn attached; or NULL. */
struct stack *ready_stack(const struct scenario *scenario, const struct ready_options *options,
                          struct error *error);
