/* How the requests at a datastore slow each other down.
 *
 * A request brings an amount of work, which is the time that it would take alone. It gets through
 * that work at a rate of 0 to 1 that depends on the others at the datastore. Run backward over a
 * recording, the rates give each request's work; run forward, they give latencies. So whatever the
 * rates, a VM that is played alone gets back its own recording.
 */
#pragma once

#include "models/consolidate/consolidate.h"

/* Requests that compete with each other. What a cache answers does not wait for the drives. */
enum lane { LANE_DRIVES, LANE_CACHED_READS, LANE_BUFFERED_WRITES, LANES };

struct job {
    unsigned vm;
    enum lane lane;
    double rate;
    double work_ns; /* left to do, or when run backward, done so far */
};

/* The first member of each kind's own struct. */
struct sharing {
    /* Sets the rate of each job at the datastore; the oldest comes first. Some rate is above 0. */
    void (*set_rates)(const struct sharing *sharing, struct job *const *jobs, unsigned count);
    unsigned depth;
    double delays_ns[TENANT_LIMIT][LANES]; /* a part of each latency that slows nobody down */
    double added_work[TENANT_LIMIT]; /* the part by which work at the drives grows in company */

    /* A part of added_work is due only when the heads come from another VM's disk. */
    struct crossing {
        double each, mean; /* that part when they do, and on average */
        double drives;     /* over which the requests spread */
    } crossings[TENANT_LIMIT];
};

/* A job for each request, with its work, and the rate that it had as it ended. `lanes` may be NULL
 * for LANE_DRIVES throughout. The caller frees the jobs. */
struct job *recover_work(const struct sharing *sharing, unsigned vm,
                         const struct recording *recording, const enum lane *lanes);
