/* Records one VM's counters over time, for a result's "curves" and "intervals".
 *
 * The counters only grow, so what happened in an interval is the difference of two snapshots.
 * A snapshot is taken just before the first change in each interval. So a request usually costs
 * one comparison, and an idle VM nothing.
 */
#pragma once

#include "emul/core/sequential.h"
#include "emul/stack/request.h"
#include "emul/text/result.h"

enum {
    CURVE_POINT_LIMIT = 64, /* a long run has from half as many points up to this many */
    CURVE_VM_LIMIT = 32,    /* a result holds the curves of the busiest */

    /* The intervals kept; older ones are dropped. Where the scenario asks for none, a mount keeps
     * only as many as `place` may look back on, so that its memory is flat after a minute. */
    INTERVAL_LIMIT = 4096,
    RECENT_INTERVAL_LIMIT = 64,
};

/* Snapshots at one resolution. Snapshot i of all that were taken lies at ring[i % limit]. */
struct series_track {
    int64_t edge_ns; /* the next snapshot is due at the first change after this time */
    int64_t interval_ns;
    struct series_snapshot *ring;
    uint64_t count, limit;
};

/* Invariants: a track has at most one snapshot in each of its intervals; `curve` never wraps, since
 * its interval doubles instead. */
struct vm_series {
    struct series_track curve;     /* the whole run */
    struct series_track intervals; /* the latest, of one length; its limit is 0 for none */
    int64_t start_ns;

    const char *name;
    const struct tally *tally;
    const struct gauge *outstanding;

    /* Counted only while intervals are kept. */
    const char *datastore; /* of the request that ended last */
    uint64_t sequential;
    double read_device_ns;
    struct sequential_detector detector;
};

/* Starts at time 0. What is passed must outlive the series. */
void series_init(struct vm_series *series, const char *name, const struct tally *tally,
                 const struct gauge *outstanding);
void series_destroy(struct vm_series *series);

/* Also keeps the last `limit` intervals in which a request ended. Nothing may be in flight. */
void series_keep_intervals(struct vm_series *series, int64_t interval_ns, unsigned limit);

static inline bool series_keeps_intervals(const struct vm_series *series)
{
    return series->intervals.limit > 0;
}

/* Call it when the tally and the gauge are reset. */
void series_reset(struct vm_series *series, int64_t now_ns);

void series_extend_curve(struct vm_series *series, int64_t now_ns);

/* Call it before each change to the tally or the gauge. */
static inline void series_advance(struct vm_series *series, int64_t now_ns)
{
    if (now_ns > series->curve.edge_ns)
        series_extend_curve(series, now_ns);
}

/* For reads and writes, while intervals are kept. The first sets request->sequential. The second
 * comes before the request is added to the tally. */
void series_arrived(struct vm_series *series, struct request *request);
void series_ended(struct vm_series *series, const struct request *request, const char *datastore,
                  int64_t now_ns);

/* The whole intervals that began in the last `span_ns`, except those in which nothing ended:
 * [{ time_s, datastore, iops, size_bytes, read_pct, random_pct, latency_ms, outstanding,
 *    read_latency_ms, read_outstanding }].
 * The last two are the datastore's own, without the time in the hypervisor. */
json_t *series_intervals_json(const struct vm_series *series, int64_t now_ns, int64_t span_ns);

/* The curves of one or more VMs that were reset together. Times count from `origin_ns`, the last
 * point includes the rest of the run, and a mean is null where no request ended:
 *
 *   { "start_s", "interval_s", "percentiles": [...],
 *     "all": { "iops": [...], "outstanding": [...], "mean_ms": [...] },
 *     "vms": { NAME: { likewise, and "percentile_ms": [...] } } }
 */
json_t *series_curves_json(const struct vm_series *const *vms, unsigned count, int64_t origin_ns,
                           int64_t now_ns);
