/* The one way from a scenario to a stack that can be run or mounted. */
#pragma once

#include "emul/stack/stack.h"

struct pridyn_controller;

/* Decides which jobs run, and where. */
struct admission_control {
    void (*attach)(struct jobs *jobs, struct pridyn_controller *pridyn, const void *context);
    const void *context;
};

/* All are optional, and so is the struct. */
struct stack_setup_options {
    bool bounds; /* the scenario's workloads will run, and must stop where their jobs do */
    const struct admission_control *admission;
};

/* A stack with its caches warm, its jobs followed and PriDyn attached; or NULL. */
struct stack *stack_setup(const struct scenario *scenario,
                          const struct stack_setup_options *options, struct error *error);
