/* A scenario's workloads on a mount, in real time, under the real benchmarks. */
#pragma once

#include "bench/run/progress.h"
#include "bench/run/ready.h"

/* All are optional, and so is the struct. */
struct run_options {
    const char *store; /* as for --store; by default `none`, unless a workload needs its data */
    const char *trace_folder; /* gets VM.csv */
    const char *out_folder;   /* keeps the benchmarks' raw output */
    struct progress *progress;
    const struct priority_database *admission; /* as for ready_stack */
};

/* Mounts, runs, unmounts, and gives the result, or NULL. It forks, so no other thread may run.
 * After SIGINT, SIGTERM or SIGHUP it cleans up and fails. */
json_t *run_scenario(const struct scenario *scenario, const struct run_options *options,
                     struct error *error);
