/* A device's mean latency under any one closed workload: a flow-equivalent server.
 *
 * The bottleneck model gives the shape, and kriging adds what it misses at the measured points.
 * Past the most clients that were measured, latency goes on in a straight line, as in any closed
 * network that nears saturation; throughput neither falls nor grows faster than the clients.
 */
#pragma once

#include "models/queueing/bottleneck.h"
#include "models/stats/kriging.h"

struct surface {
    struct bottlenecks bottlenecks;
    struct measurement *points; /* demand and latency alone, without strings */
    struct kriging misses;      /* for each point, the logarithm of measured over modelled */
    struct coverage coverages[CLASS_COUNT];
    double most_shares[CLASS_COUNT]; /* the largest part that the class had in any point */
};

/* `points` are pooled runs, at least one. */
void surface_fit(struct surface *surface, const struct measurement *points, size_t count);
void surface_destroy(struct surface *surface); /* takes a zeroed one too */

/* The demand has at least one client. Its think time and rate play no part. */
double surface_latency_ms(const struct surface *surface, const struct demand *demand);

/* Warns where the measurements do not cover the demand. */
void surface_check(const struct surface *surface, const struct demand *demand, json_t *notes);

/* Fails unless the points can show how latency grows with load. */
bool require_load_levels(const struct measurements *points, struct error *error);

json_t *surface_json(const struct surface *surface);
bool surface_load(struct surface *surface, const json_t *object, struct error *error);
