/* What latency VMs will see on one datastore, from recordings of each alone.
 * A method is one `struct consolidation_method`, and one row in consolidate.c.
 *
 * The result is a document. A method leaves out the figures that it does not know:
 *
 *   { "format", "method",
 *     "vms": { NAME: { "all": { "iops", "latency_ms": { "mean", "p50", "p95", ... } },
 *                      "read", "write",
 *                      "outstanding": { "mean" },
 *                      "interval_ms": { "low", "high" },   of the mean latency
 *                      "alone": { "all", "read", "write", "outstanding" } } },
 *     "warnings": [...] }
 */
#pragma once

#include "models/consolidate/recording.h"
#include "models/predictor.h"

enum { TENANT_LIMIT = 64, DEFAULT_DEPTH = 32, DEPTH_LIMIT = 256, OMEGA_LIMIT = 64 };

#define DEFAULT_SPLIT_BYTES (512 * KiB)

enum loop { LOOP_AUTO, LOOP_OPEN, LOOP_CLOSED };

/* A setting of 0 leaves the choice to the method. */
struct consolidation {
    const struct recorded_vm *tenants;
    unsigned count; /* 1 to TENANT_LIMIT */
    unsigned depth; /* the most requests at the datastore at once */
    unsigned replications;
    uint64_t seed;
    bool shift; /* each VM starts anywhere in its recording, not at its start */

    /* For Kraft's method. */
    uint64_t split_bytes;
    double omega;

    /* For the default method. */
    const struct model *device;
    enum loop loop;

    const struct tenant_figures *figures; /* by VM; consolidate() sets them for the method */
};

struct consolidation_method {
    const char *name, *summary;
    const char *const *settings; /* the names of the flags that it uses; ends with NULL */

    /* Adds its figures to the result, which has each VM's "alone". Depth and split are set. */
    bool (*predict)(const struct consolidation *consolidation, json_t *result, struct error *error);
};

/* The default comes first. It ends with NULL. */
extern const struct consolidation_method *const consolidation_methods[];

const struct consolidation_method *consolidation_method_find(const char *name, struct error *error);

/* The result, or NULL. Threads may each run one. */
json_t *consolidate(const struct consolidation *consolidation,
                    const struct consolidation_method *method, struct error *error);

/* The rest is for methods. */

/* Sets "all", "read", "write" and "outstanding" from simulated requests. */
void report_predicted(json_t *vm, const struct tally *tally, double elapsed_ns);
void report_interval(json_t *vm, double low_ms, double high_ms);

/* How long a replication runs: through the longest of the VMs' recordings, unless `requests_per_ns`
 * would add up to more than `limit`, which gets a warning. */
double choose_horizon_ns(const struct consolidation *consolidation, double requests_per_ns,
                         double limit, json_t *result);

/* Which recording of each VM a replication plays, from which request on, and when. VMs start at
 * their starts, unless they are to shift, or play the same recording and would move in step.
 * Recordings whose clocks read nearly the same at their starts keep their distances. */
struct start_point {
    unsigned recording;
    size_t first;
    int64_t delay_ns;
};

void choose_start_points(const struct consolidation *consolidation, unsigned replication,
                         struct start_point *starts);
