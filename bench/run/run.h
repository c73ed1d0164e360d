/* Runs a scenario's workloads: on a mount in real time, under the real benchmarks, or on its stack
 * in virtual time. This is the only place that chooses between the two.
 */
#pragma once

#include "bench/run/parallel.h"
#include "bench/run/stack_setup.h"
#include "emul/stack/recorder.h"

enum run_clock { REAL_CLOCK, VIRTUAL_CLOCK };

static inline const char *clock_name(enum run_clock clock)
{
    return clock == VIRTUAL_CLOCK ? "virtual" : "real";
}

/* All are optional, and so is the struct. */
struct run_options {
    const char *trace_folder;        /* gets VM.csv */
    struct trace_listener *listener; /* has had the rows of those traces when the run returns */
    struct progress *progress;
    const struct admission_control *admission;

    /* For the real clock. */
    const char *store; /* as for --store; by default `none`, unless a workload needs its data */
    const char *out_folder; /* keeps the benchmarks' raw output */
};

/* The result, or NULL. Virtual runs share no state, so threads may each run one. A real run forks,
 * so no other thread may run; after SIGINT, SIGTERM or SIGHUP it cleans up and fails. */
json_t *run(const struct scenario *scenario, enum run_clock clock,
            const struct run_options *options, struct error *error);

/* Likewise for a scenario's document, which it takes. It passes a NULL on. */
json_t *run_document(struct node *root, enum run_clock clock, const struct run_options *options,
                     struct error *error);

/* Like parallel_for, for jobs that run scenarios. Real runs would disturb each other, and take
 * turns. */
bool run_each(enum run_clock clock, size_t count, parallel_job *job, void *context,
              struct progress *progress, struct error *error);
