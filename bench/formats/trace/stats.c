#include "bench/formats/trace/stats.h"

#include <inttypes.h>
#include <math.h>

#include "emul/core/sequential.h"
#include "emul/text/result.h"

enum { SIZE_CLASSES = 64 };

struct stats {
    uint64_t counts[IO_DISCARD + 1];
    double bytes[IO_WRITE + 1];
    struct histogram latency[IO_WRITE + 1];
    uint64_t smallest_bytes, largest_bytes, end_offset, sequential;
    uint64_t size_classes[SIZE_CLASSES]; /* class k holds sizes above 2^(k-1), up to 2^k */

    int64_t first_ns, last_ns, end_ns;
    double gap_squares; /* ns², summed */
    struct heap completions;
    size_t most_outstanding;

    struct sequential_detector devices[TRACE_DEVICE_LIMIT];
};

static uint64_t requests_of(const struct stats *stats)
{
    return stats->counts[IO_READ] + stats->counts[IO_WRITE];
}

static void add_place(struct stats *stats, const struct trace_record *record)
{
    stats->bytes[record->op] += (double)record->bytes;
    stats->smallest_bytes = MIN(stats->smallest_bytes, record->bytes);
    stats->largest_bytes = MAX(stats->largest_bytes, record->bytes);
    stats->size_classes[63 - __builtin_clzll(2 * record->bytes - 1)]++;
    stats->sequential += sequential_add(&stats->devices[record->device], record->op, record->offset,
                                        record->bytes, MAX(stats->completions.count, 1));
    stats->end_offset = MAX(stats->end_offset, record->offset + record->bytes);
}

static void add_times(struct stats *stats, const struct trace_record *record)
{
    if (requests_of(stats) == 1)
        stats->first_ns = stats->last_ns = record->time_ns;

    double gap_ns = (double)(record->time_ns - stats->last_ns);

    stats->gap_squares += gap_ns * gap_ns;
    stats->last_ns = record->time_ns;
    stats->end_ns = MAX(stats->end_ns, record->time_ns + MAX(record->latency_ns, 0));
    if (record->latency_ns == LATENCY_UNKNOWN)
        return;
    histogram_add(&stats->latency[record->op], record->latency_ns);

    uint64_t outstanding =
        count_outstanding(&stats->completions, record->time_ns, record->latency_ns);

    stats->most_outstanding = MAX(stats->most_outstanding, outstanding);
}

static json_t *count_json(double count)
{
    return count < 0x1p63 ? json_integer((json_int_t)count) : json_real(count);
}

static json_t *ratio_json(double part, double whole)
{
    return whole > 0 ? json_real(part / whole) : json_null();
}

static json_t *latency_json(const struct histogram *latency)
{
    return latency->count > 0 ? histogram_json(latency, NS_PER_MS) : json_null();
}

static json_t *sizes_json(const struct stats *stats)
{
    json_t *classes;

    if (requests_of(stats) == 0)
        return json_null();
    classes = json_array();
    for (unsigned k = 0; k < SIZE_CLASSES; k++) {
        if (stats->size_classes[k] > 0)
            json_array_append_new(classes, json_pack("{sI sI}", "up_to", (json_int_t)1 << k,
                                                     "requests", stats->size_classes[k]));
    }
    return json_pack("{sf sI sI so}", "mean",
                     (stats->bytes[IO_READ] + stats->bytes[IO_WRITE]) / (double)requests_of(stats),
                     "min", stats->smallest_bytes, "max", stats->largest_bytes, "classes", classes);
}

static json_t *gaps_json(const struct stats *stats)
{
    if (stats->last_ns == stats->first_ns)
        return json_null();

    double gaps = (double)requests_of(stats) - 1;
    double mean_ns = (double)(stats->last_ns - stats->first_ns) / gaps;

    return json_pack("{sf sf}", "mean", mean_ns / NS_PER_MS, "cv",
                     sqrt(fmax(0, stats->gap_squares / gaps / (mean_ns * mean_ns) - 1)));
}

static json_t *devices_json(const struct stats *stats, const struct trace *trace)
{
    json_t *devices = json_object();

    for (unsigned i = 0; i < trace_info(trace)->device_count; i++) {
        if (stats->devices[i].requests > 0)
            json_object_set_new(devices, trace_info(trace)->device_names[i],
                                json_pack("{sI}", "requests", stats->devices[i].requests));
    }
    return devices;
}

static void put(json_t *report, const char *key, json_t *value)
{
    json_object_set_new(report, key, value);
}

/* The mean of outstanding requests is by Little's law. */
static void report_times(const struct stats *stats, json_t *report)
{
    double duration_ns = (double)(stats->end_ns - stats->first_ns);
    struct histogram all = { 0 };

    histogram_merge(&all, &stats->latency[IO_READ]);
    histogram_merge(&all, &stats->latency[IO_WRITE]);
    put(report, "duration_s", json_real(duration_ns / NS_PER_S));
    put(report, "iops", ratio_json((double)requests_of(stats), duration_ns / NS_PER_S));
    put(report, "interarrival_ms", gaps_json(stats));
    put(report, "completed", count_json((double)all.count));
    put(report, "latency_ms", latency_json(&all));
    put(report, "read_latency_ms", latency_json(&stats->latency[IO_READ]));
    put(report, "write_latency_ms", latency_json(&stats->latency[IO_WRITE]));
    put(report, "outstanding",
        all.count == 0 ? json_null()
                       : json_pack("{so sI}", "mean", ratio_json(all.sum_ns, duration_ns), "max",
                                   (json_int_t)stats->most_outstanding));
    histogram_clear(&all);
}

static json_t *report_of(const struct stats *stats, const struct trace *trace)
{
    json_t *report =
        json_pack("{si ss sI sI sI sI sI}", "format", RESULT_FORMAT, "trace_format",
                  trace_info(trace)->format->name, "requests", requests_of(stats), "reads",
                  stats->counts[IO_READ], "writes", stats->counts[IO_WRITE], "flushes",
                  stats->counts[IO_FLUSH], "discards", stats->counts[IO_DISCARD]);
    uint64_t completed = stats->latency[IO_READ].count + stats->latency[IO_WRITE].count;

    put(report, "bytes", count_json(stats->bytes[IO_READ] + stats->bytes[IO_WRITE]));
    put(report, "read_bytes", count_json(stats->bytes[IO_READ]));
    put(report, "write_bytes", count_json(stats->bytes[IO_WRITE]));
    put(report, "size_bytes", sizes_json(stats));
    put(report, "end_offset", count_json((double)stats->end_offset));
    put(report, "sequential_ratio",
        ratio_json((double)stats->sequential, (double)requests_of(stats)));
    report_times(stats, report);
    put(report, "devices", devices_json(stats, trace));
    put(report, "skipped_lines", count_json((double)trace_info(trace)->skipped_lines));
    put(report, "warnings", json_array());
    trace_warn(trace, report);
    if (completed > 0 && completed < requests_of(stats))
        result_warn(report, "%s: requests without a completion, left out of the latency: %" PRIu64,
                    trace_info(trace)->path, requests_of(stats) - completed);
    return report;
}

json_t *trace_stats(struct trace *trace, struct error *error)
{
    AUTO_FREE struct stats *stats = xcalloc(1, sizeof(*stats));
    struct trace_record record;

    stats->smallest_bytes = UINT64_MAX;
    while (trace_next(trace, &record, error)) {
        stats->counts[record.op]++;
        if (moves_data(record.op)) {
            add_times(stats, &record);
            add_place(stats, &record);
        }
    }

    json_t *report = error->kind == ERROR_NONE ? report_of(stats, trace) : NULL;

    histogram_clear(&stats->latency[IO_READ]);
    histogram_clear(&stats->latency[IO_WRITE]);
    heap_destroy(&stats->completions);
    for (unsigned i = 0; i < trace_info(trace)->device_count; i++)
        sequential_destroy(&stats->devices[i]);
    return report;
}
