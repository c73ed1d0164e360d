#include "emul/stack/series.h"

#include <math.h>

#include "emul/core/vector.h"

/* Doubling it leads to 0.25 s, 0.5 s and 1 s. */
#define FIRST_CURVE_INTERVAL_NS (NS_PER_S / 512)

/* The counters as they stood just before a change at `time_ns`. */
struct series_snapshot {
    int64_t time_ns;
    double ops, reads, sequential, latency_ns, read_device_ns;
    uint64_t bytes;
    const char *datastore;
    struct gauge outstanding;
};

static const double percentiles[] = { 0,  1,  2,  5,  10, 15, 20, 25, 30, 35, 40,   45,   50, 55,
                                      60, 65, 70, 75, 80, 85, 90, 95, 98, 99, 99.5, 99.9, 100 };

void series_init(struct vm_series *series, const char *name, const struct tally *tally,
                 const struct gauge *outstanding)
{
    *series = (struct vm_series){
        .curve.limit = CURVE_POINT_LIMIT, .name = name, .tally = tally, .outstanding = outstanding
    };
}

void series_destroy(struct vm_series *series)
{
    free(series->curve.ring);
    free(series->intervals.ring);
    sequential_destroy(&series->detector);
}

void series_keep_intervals(struct vm_series *series, int64_t interval_ns, unsigned limit)
{
    series->intervals = (struct series_track){ -1, interval_ns, .limit = limit };
}

void series_reset(struct vm_series *series, int64_t now_ns)
{
    series->start_ns = series->curve.edge_ns = now_ns;
    series->intervals.edge_ns = now_ns - 1;
    series->curve.count = series->intervals.count = series->sequential = 0;
    series->read_device_ns = 0;
}

static struct series_snapshot take_snapshot(const struct vm_series *series, int64_t now_ns)
{
    const struct tally *tally = series->tally;

    return (struct series_snapshot){ .time_ns = now_ns,
                                     .ops = (double)tally_ops(tally),
                                     .reads = (double)tally->read.latency.count,
                                     .sequential = (double)series->sequential,
                                     .latency_ns = tally_latency_ns(tally),
                                     .read_device_ns = series->read_device_ns,
                                     .bytes = tally->read.bytes + tally->write.bytes,
                                     .datastore = series->datastore,
                                     .outstanding = *series->outstanding };
}

/* Snapshot `index` of the track. The one after the last is the present state. */
static struct series_snapshot snapshot_at(const struct vm_series *series,
                                          const struct series_track *track, uint64_t index)
{
    return index < track->count ? track->ring[index % track->limit]
                                : take_snapshot(series, NEVER_NS);
}

/* The track's intervals end at `origin_ns` plus a multiple of their length, inclusive. */
static void record(const struct vm_series *series, struct series_track *track, int64_t origin_ns,
                   int64_t now_ns)
{
    assert(track->limit > 0);
    if (track->count < track->limit)
        track->ring = vector_grow(track->ring, track->count, sizeof(*track->ring));
    track->ring[track->count++ % track->limit] = take_snapshot(series, now_ns);
    track->edge_ns = origin_ns + (int64_t)round_up(now_ns - origin_ns, track->interval_ns);
}

static int64_t curve_interval_ns(int64_t elapsed_ns)
{
    int64_t interval_ns = FIRST_CURVE_INTERVAL_NS;

    while (elapsed_ns / interval_ns >= CURVE_POINT_LIMIT)
        interval_ns *= 2;
    return interval_ns;
}

/* When the interval grows, only the first snapshot of each new interval is kept. */
void series_extend_curve(struct vm_series *series, int64_t now_ns)
{
    struct series_track *curve = &series->curve;
    int64_t interval_ns = curve_interval_ns(now_ns - 1 - series->start_ns);

    if (interval_ns != curve->interval_ns) {
        uint64_t kept = 0;

        curve->interval_ns = interval_ns;
        curve->edge_ns = series->start_ns;
        for (uint64_t i = 0; i < curve->count; i++) {
            int64_t time_ns = curve->ring[i].time_ns;

            if (time_ns > curve->edge_ns)
                curve->ring[kept++] = curve->ring[i];
            curve->edge_ns =
                series->start_ns + (int64_t)round_up(time_ns - series->start_ns, interval_ns);
        }
        curve->count = kept;
    }
    if (now_ns > curve->edge_ns)
        record(series, curve, series->start_ns, now_ns);
    assert(curve->count <= curve->limit);
}

void series_arrived(struct vm_series *series, struct request *request)
{
    request->sequential = sequential_add(&series->detector, request->op, request->offset,
                                         request->bytes, series->outstanding->level);
}

/* A request that ends on an edge counts in the later interval, but in a curve's earlier one. */
void series_ended(struct vm_series *series, const struct request *request, const char *datastore,
                  int64_t now_ns)
{
    if (now_ns > series->intervals.edge_ns)
        record(series, &series->intervals, series->start_ns - 1, now_ns);
    series->datastore = datastore;
    series->sequential += request->sequential;
    if (request->op == IO_READ)
        series->read_device_ns +=
            (double)(now_ns - request->arrival_ns - request->spent_ns[PLACE_VMM]);
}

/* What is outstanding follows from Little's law. */
static json_t *interval_json(struct series_snapshot from, struct series_snapshot to, int64_t number,
                             double length_ns)
{
    double ops = to.ops - from.ops;
    double reads = to.reads - from.reads;
    double latency_ns = to.latency_ns - from.latency_ns;
    double read_device_ns = to.read_device_ns - from.read_device_ns;

    return json_pack(
        "{sf ss sf sf sf sf sf sf sf sf}", "time_s", (double)number * length_ns / NS_PER_S,
        "datastore", to.datastore, "iops", ops * NS_PER_S / length_ns, "size_bytes",
        (double)(to.bytes - from.bytes) / ops, "read_pct", 100 * reads / ops, "random_pct",
        100 * (1 - (to.sequential - from.sequential) / ops), "latency_ms",
        latency_ns / ops / NS_PER_MS, "outstanding", latency_ns / length_ns, "read_latency_ms",
        read_device_ns / MAX(reads, 1) / NS_PER_MS, "read_outstanding", read_device_ns / length_ns);
}

json_t *series_intervals_json(const struct vm_series *series, int64_t now_ns, int64_t span_ns)
{
    const struct series_track *track = &series->intervals;
    int64_t end = (now_ns - series->start_ns) / track->interval_ns;
    json_t *list = json_array();

    for (uint64_t i = track->count - MIN(track->count, track->limit); i < track->count; i++) {
        struct series_snapshot from = snapshot_at(series, track, i);
        int64_t number = (from.time_ns - series->start_ns) / track->interval_ns;

        if (number >= end - span_ns / track->interval_ns && number < end)
            json_array_append_new(list, interval_json(from, snapshot_at(series, track, i + 1),
                                                      number, (double)track->interval_ns));
    }
    return list;
}

/* Four digits are all that a chart shows. */
static void append_rounded(json_t *list, double value)
{
    double scale = value > 0 ? pow(10, 3 - floor(log10(value))) : 1;

    json_array_append_new(list,
                          isfinite(value) ? json_real(round(value * scale) / scale) : json_null());
}

/* The curves of `count` VMs added up. */
static json_t *sum_json(const struct vm_series *const *vms, unsigned count, int64_t now_ns)
{
    int64_t start_ns = vms[0]->start_ns;
    int64_t interval_ns = curve_interval_ns(now_ns - start_ns);
    int64_t points = MAX((now_ns - start_ns) / interval_ns, now_ns > start_ns);
    json_t *curves = json_pack("{s[] s[] s[]}", "iops", "outstanding", "mean_ms");
    struct curve_point {
        double ops, latency_ns, area, length_ns;
    } sums[CURVE_POINT_LIMIT] = { 0 };

    for (const struct vm_series *const *vm = vms; vm < vms + count; vm++) {
        struct curve_point from = { 0 };
        uint64_t next = 0;

        for (int64_t i = 0; i < points; i++) {
            int64_t end_ns = i + 1 < points ? start_ns + (i + 1) * interval_ns : now_ns;
            struct series_snapshot at_end;

            while ((at_end = snapshot_at(*vm, &(*vm)->curve, next)).time_ns <= end_ns)
                next++;

            struct curve_point to = { at_end.ops, at_end.latency_ns,
                                      gauge_area(&at_end.outstanding, end_ns) };

            sums[i].ops += to.ops - from.ops;
            sums[i].latency_ns += to.latency_ns - from.latency_ns;
            sums[i].area += to.area - from.area;
            sums[i].length_ns = (double)(end_ns - start_ns - i * interval_ns);
            from = to;
        }
    }
    for_each (sum, sums, points) {
        append_rounded(json_at(curves, "iops"), sum->ops * NS_PER_S / sum->length_ns);
        append_rounded(json_at(curves, "outstanding"), sum->area / sum->length_ns);
        append_rounded(json_at(curves, "mean_ms"),
                       sum->ops > 0 ? sum->latency_ns / sum->ops / NS_PER_MS : NAN);
    }
    return curves;
}

static json_t *percentiles_json(const struct tally *tally)
{
    json_t *list = json_array();
    struct histogram all = tally_merged_latency(tally);

    for (size_t i = 0; all.count > 0 && i < ARRAY_SIZE(percentiles); i++)
        append_rounded(list, histogram_quantile_ns(&all, percentiles[i] / 100) / NS_PER_MS);
    histogram_clear(&all);
    return list;
}

static bool is_among_busiest(const struct vm_series *const *vms, unsigned count, unsigned vm)
{
    uint64_t ops = tally_ops(vms[vm]->tally);
    unsigned ahead = 0;

    for (unsigned i = 0; i < count && ahead < CURVE_VM_LIMIT; i++)
        ahead += tally_ops(vms[i]->tally) > ops || (tally_ops(vms[i]->tally) == ops && i < vm);
    return ahead < CURVE_VM_LIMIT;
}

json_t *series_curves_json(const struct vm_series *const *vms, unsigned count, int64_t origin_ns,
                           int64_t now_ns)
{
    int64_t start_ns = vms[0]->start_ns;
    json_t *report =
        json_pack("{sf sf s[] so s{}}", "start_s", (double)(start_ns - origin_ns) / NS_PER_S,
                  "interval_s", (double)curve_interval_ns(now_ns - start_ns) / NS_PER_S,
                  "percentiles", "all", sum_json(vms, count, now_ns), "vms");

    for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
        append_rounded(json_at(report, "percentiles"), percentiles[i]);
    for (unsigned i = 0; i < count; i++) {
        if (vms[i]->outstanding->max == 0 || !is_among_busiest(vms, count, i))
            continue;

        json_t *curves = sum_json(&vms[i], 1, now_ns);

        json_object_set_new(curves, "percentile_ms", percentiles_json(vms[i]->tally));
        json_object_set_new(json_at(report, "vms"), vms[i]->name, curves);
    }
    return report;
}
