/* What charts need beyond a result's totals: each VM's course over time, and its latency at many
 * percentiles. A request costs one comparison, since the counters that the VMs keep anyway are read
 * at the end of each interval. When the intervals run out, their length doubles.
 */
#pragma once

#include "emul/text/result.h"

enum {
    CURVE_POINT_LIMIT = 64, /* a long run has from half as many intervals up to this many */
    CURVE_VM_LIMIT = 32,    /* a result holds the curves of the busiest */
};

/* A zeroed one watches nothing, and starts at time 0.
 * Invariant: `taken` < CURVE_POINT_LIMIT, and no counter has changed since `edge_ns`. */
struct curves {
    int64_t edge_ns; /* no reading is due until after it */
    int64_t start_ns;
    unsigned doublings, taken;
    unsigned count;
    struct curve *vms;
};

/* Adds a VM. What is passed must outlive the curves. */
void curves_watch(struct curves *curves, const char *name, const struct tally *tally,
                  const struct gauge *outstanding);
void curves_destroy(struct curves *curves);

void curves_catch_up(struct curves *curves, int64_t now_ns);

/* Call it before each change to a tally or gauge that is watched. */
static inline void curves_pass(struct curves *curves, int64_t now_ns)
{
    if (now_ns > curves->edge_ns)
        curves_catch_up(curves, now_ns);
}

/* Call it when the tallies and gauges are reset. */
void curves_reset(struct curves *curves, int64_t now_ns);

/* Adds this to a result; times count from `origin_ns`, and the last interval takes in what is left
 * of the run:
 *
 *   "curves": { "start_s", "interval_s", "percentiles": [...],
 *               "all": { "iops": [...], "outstanding": [...], "mean_ms": [...] },
 *               "vms": { NAME: { likewise, and "percentile_ms": [...] } } }
 *
 * A mean is null where no request ended. */
void curves_report(const struct curves *curves, int64_t origin_ns, int64_t now_ns, json_t *result);
