/* Scenarios in, rows of a measurement table out, on either clock. */
#pragma once

#include "bench/run/run.h"
#include "models/measurements.h"

/* What a VM with a synthetic workload asks for. It borrows the VM's name. */
struct demand demand_of(const struct vm_config *vm);

struct measure_options {
    enum run_clock clock;
    const char *run;          /* for the rows */
    const char *trace_folder; /* gets VM.csv, which the rows then name; may be NULL */
    struct latency_bins
        *latencies; /* gets those of all requests, and the rows point to it; or NULL */
};

/* Takes a scenario's document, and passes a NULL on. It adds a row for each VM that has a workload,
 * and the result's "warnings" to `notes`, which may be NULL. On a mount the figures are the
 * benchmark's own. A workload in a file is described by the requests it sent. If the host did not
 * keep up or a request failed, all rows are marked as unreliable. */
bool measure_scenario(struct node *root, const struct measure_options *options,
                      struct measurements *rows, json_t *notes, struct error *error);
