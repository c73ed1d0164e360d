/* A datastore described by how many of its servers n requests keep busy. */
#pragma once

#include "models/consolidate/sharing.h"

enum { CURVE_POINTS = DEPTH_LIMIT + 2 };

/* Pooled servers have one queue. Otherwise each has its own, as the drives of an array do, and
 * requests wait for one while others idle. */
struct shape {
    double servers;
    bool pooled;
    bool seeks; /* the servers are hard disks, which save time by sorting their queues */
};

double shape_busy_servers(const struct shape *shape, double requests);

/* How much faster the servers work on one VM's requests when it has that many out. Other VMs'
 * requests lie on other disks, so they make a queue longer but no denser. */
double shape_speed(const struct shape *shape, double requests);

struct rate_curve {
    struct shape shape;
    double work_ns;    /* of the mean visit of the VM's requests to a server */
    double exposure;   /* the part of its requests that wait for other VMs', when reordered */
    double precedence; /* then others wait this many times as long for it, and it as much less */
    double per_server; /* 1 / servers */
    double busy[CURVE_POINTS], speeds[CURVE_POINTS]; /* by n */
};

void curve_init(struct rate_curve *curve, const struct shape *shape, double work_ns);

/* Each VM has a curve for each station. A request occupies 1 / servers of the station by its own
 * VM's curve, and counts for another VM as the same fraction of that VM's servers.
 *
 * Served in order, a request with x others ahead works at the rate that the (x + 1)-th adds to the
 * busy servers. This is an order-independent queue, and exact for pooled servers. Drives reorder a
 * long queue, though. Then a request waits for all the others, in proportion to their mean work and
 * to the chance that they use its server, as in mean value analysis. */
struct curve_sharing {
    struct sharing sharing;
    double reordering[STATIONS]; /* 0 for in order, up to 1 */
    struct rate_curve curves[TENANT_LIMIT][STATIONS];
};

/* How far drives reorder the requests of a VM that has `load` out as one arrives. */
static inline double reordering_at(double load)
{
    return CLAMP((load - 1.5) / 2, 0, 1);
}

/* The `set_rates` of a curve_sharing. */
void set_rates_by_curves(const struct sharing *sharing, struct work_item *const *jobs,
                         unsigned count);
