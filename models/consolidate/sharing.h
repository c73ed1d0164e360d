/* How the requests at a datastore slow each other down.
 *
 * A request brings an amount of work, which is the time that it would take alone. It gets through
 * that work at a rate of 0 to 1 that depends on the others at the datastore. Run backward over a
 * recording, the rates give each request's work; run forward, they give latencies. So whatever the
 * rates, a VM that is played alone gets back its own recording.
 */
#pragma once

#include "models/consolidate/consolidate.h"

/* The stations of the queueing model. Only requests at the same station delay each other. */
enum station { AT_DRIVES, AT_READ_CACHE, AT_WRITE_BUFFER, STATIONS };

struct work_item {
    unsigned vm;
    enum station station;
    double rate;
    double work_ns; /* left to do, or when run backward, done so far */
};

/* The first member of each kind's own struct. */
struct sharing {
    /* Sets the rate of each job at the datastore; the oldest comes first. Some rate is above 0. */
    void (*set_rates)(const struct sharing *sharing, struct work_item *const *jobs, unsigned count);
    unsigned depth;
    double delays_ns[TENANT_LIMIT][STATIONS]; /* the part of each latency that delays no other */
    double added_work[TENANT_LIMIT]; /* the growth of work at the drives beside other VMs */

    /* A part of added_work applies only when the seek starts from another VM's disk. */
    struct cross_seek {
        double each, mean; /* that part when it does, and on average */
        double drives;     /* over which the requests spread */
    } cross_seeks[TENANT_LIMIT];
};

/* A job for each request, with its work, and the rate that it had as it ended. `stations` may be
 * NULL for AT_DRIVES throughout. The caller frees the jobs. */
struct work_item *recover_work(const struct sharing *sharing, unsigned vm,
                               const struct recording *recording, const enum station *stations);
