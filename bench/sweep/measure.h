/* Scenarios in, rows of a measurement table out, on either clock. */
#pragma once

#include "bench/run/parallel.h"
#include "emul/text/result.h"
#include "emul/scenario/scenario.h"
#include "models/measurements.h"

/* What a VM with a synthetic workload asks for. It borrows the VM's name. */
struct demand demand_of(const struct vm_config *vm);

struct measure_options {
    bool virtual_time;
    const char *run;          /* for the rows */
    const char *trace_folder; /* gets VM.csv, which the rows then name; may be NULL */
};

/* Adds a row for each VM that has a workload, and the result's "warnings" to `notes`. On a mount
 * the figures are the benchmark's own. A workload in a file is described by the requests it sent.
 * If the host did not keep up or a request failed, all rows are marked as unreliable. */
bool measure_scenario(const struct scenario *scenario, const struct measure_options *options,
                      struct measurements *rows, json_t *notes, struct error *error);

/* Like parallel_for in virtual time. Runs on a mount would disturb each other, and take turns. */
bool measure_each(bool virtual_time, size_t count, parallel_job *job, void *context,
                  struct progress *progress, struct error *error);

/* A new folder for traces that nobody keeps, or NULL. scratch_remove also frees the path, and takes
 * NULL too. */
char *scratch_create(struct error *error);
void scratch_remove(char *folder);
