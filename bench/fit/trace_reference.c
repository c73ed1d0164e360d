/* A trace with response times as reference data.
 *
 * No model knows where each sector of a real disk lies, so latencies are compared as distributions,
 * slice by slice of their sorted values. That is done for all requests, and for each class of
 * direction, distance and size, since only the classes tell a seek from a transfer or a hit.
 */
#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics.h>
#include <math.h>

#include "bench/fit/loaded_trace.h"

enum { REQUEST_LIMIT = 20000, LEAST_REQUESTS = 40 };
enum { SORT_EVENTS = 6 }; /* what it costs to sort a request into its slices */
enum { SLICE_REQUESTS = 25, CLASS_SLICES = 12, OVERALL_SLICES = 50 };

/* From the end of the request before. */
enum distance { ADJACENT, JUST_AHEAD, JUST_BEHIND, SHORT_WAY, MIDDLE_WAY, LONG_WAY, DISTANCES };

/* A group is a class, or one of three wider sets of requests. */
enum { CLASSES = DISTANCES * 2 * 2, GROUP_ALL = CLASSES, GROUP_READS, GROUP_WRITES };

#define NEAR_BYTES (512 * KiB)
#define DEFAULT_HOLD_OUT "25%"

struct trace_reference {
    struct reference_data reference;
    struct trace *trace;
    struct loaded_trace loaded;
    size_t seen; /* the requests after these are held out */
    uint8_t *classes;
    double *measured_ns;
    struct slice {
        double mean_ns;
        size_t requests;
    } slices[CLASSES * CLASS_SLICES + OVERALL_SLICES]; /* as measured, one for each residual */
};

static enum distance distance_of(const struct loaded_trace *loaded, size_t index)
{
    const struct trace_record *record = &loaded->records[index];
    uint64_t from = index > 0 ? record[-1].offset + record[-1].bytes : 0;
    uint64_t bytes = MAX(record->offset, from) - MIN(record->offset, from);

    if (bytes == 0)
        return ADJACENT;
    if (bytes < NEAR_BYTES)
        return record->offset > from ? JUST_AHEAD : JUST_BEHIND;
    if (bytes < loaded->disk_bytes / 12)
        return SHORT_WAY;
    return bytes < loaded->disk_bytes / 3 ? MIDDLE_WAY : LONG_WAY;
}

static bool is_in_group(const struct trace_reference *traced, size_t index, unsigned group)
{
    if (group < CLASSES)
        return traced->classes[index] == group;
    return group == GROUP_ALL ||
           traced->loaded.records[index].op == (group == GROUP_READS ? IO_READ : IO_WRITE);
}

/* Sorts the latencies of a group's requests from `first` up to `end`, and gives how many. */
static size_t sort_group(const struct trace_reference *traced, const double *latencies_ns,
                         unsigned group, size_t first, size_t end, double *sorted_ns)
{
    size_t count = 0;

    for (size_t i = first; i < end; i++) {
        if (is_in_group(traced, i, group))
            sorted_ns[count++] = latencies_ns[i];
    }
    gsl_sort(sorted_ns, 1, count);
    return count;
}

/* The slices of each class and then of all, and how many there are. */
static size_t cut_slices(const struct trace_reference *traced, const double *latencies_ns,
                         struct slice *slices)
{
    AUTO_FREE double *sorted_ns = xcalloc(traced->seen, sizeof(*sorted_ns));
    size_t total = 0;

    for (unsigned group = 0; group <= GROUP_ALL; group++) {
        size_t count = sort_group(traced, latencies_ns, group, 0, traced->seen, sorted_ns);
        size_t cuts =
            MIN(div_up(count, SLICE_REQUESTS), group == GROUP_ALL ? OVERALL_SLICES : CLASS_SLICES);

        for (size_t i = 0; i < cuts; i++) {
            size_t first = count * i / cuts;
            size_t requests = count * (i + 1) / cuts - first;

            slices[total++] =
                (struct slice){ gsl_stats_mean(sorted_ns + first, 1, requests), requests };
        }
    }
    return total;
}

static void use_first(struct trace_reference *traced, size_t seen)
{
    const struct loaded_trace *loaded = &traced->loaded;
    struct reference_data *reference = &traced->reference;
    double total_bytes = 0;
    size_t near = 0;
    size_t queued = 0;

    traced->seen = seen;
    for (size_t i = 0; i < seen; i++)
        total_bytes += (double)loaded->records[i].bytes;
    reference->typical_bytes = total_bytes / (double)seen;
    reference->typical_ns = fmax(gsl_stats_mean(traced->measured_ns, 1, seen), 1);
    reference->shows = SHOWS_SPREAD;
    for (size_t i = 0; i < seen; i++) {
        const struct trace_record *record = &loaded->records[i];
        enum distance distance = distance_of(loaded, i);

        traced->classes[i] = distance * 4 + (record->op == IO_WRITE) * 2 +
                             ((double)record->bytes > reference->typical_bytes);
        reference->shows |= record->op == IO_WRITE ? SHOWS_WRITES : SHOWS_READS;
        if (record->bytes != loaded->records->bytes || record->bytes >= 32 * KiB)
            reference->shows |= SHOWS_TRANSFER;
        near += distance < SHORT_WAY;
        queued += loaded->dependencies[i].answers < i;
    }
    reference->shows |=
        (near > seen / 100 ? SHOWS_LOCALITY : 0) | (queued > seen / 100 ? SHOWS_QUEUES : 0);
    reference->most_clients = loaded->most_out;
    reference->holds_out = seen < loaded->count;
    reference->residual_count = cut_slices(traced, traced->measured_ns, traced->slices);
}

static void include_held_out(struct reference_data *reference)
{
    struct trace_reference *traced = container_of(reference, struct trace_reference, reference);

    use_first(traced, traced->loaded.count);
}

/* Short latencies scatter less than long ones, so they are held to a finer scale. */
static uint64_t residuals(const struct reference_data *reference, const struct node *datastore,
                          struct residual *out)
{
    const struct trace_reference *traced =
        container_of(reference, struct trace_reference, reference);
    AUTO_FREE double *modelled_ns = xcalloc(traced->seen, sizeof(*modelled_ns));
    uint64_t events = loaded_trace_replay(&traced->loaded, traced->seen, datastore, modelled_ns);
    struct slice slices[ARRAY_SIZE(traced->slices)];
    size_t count = cut_slices(traced, modelled_ns, slices);

    for (size_t i = 0; i < count; i++) {
        double measured_ns = traced->slices[i].mean_ns;
        double scale_ns = 0.1 * sqrt(reference->typical_ns * fmax(measured_ns, 1));

        out[i] = (struct residual){ (slices[i].mean_ns - measured_ns) / scale_ns,
                                    (double)slices[i].requests / 8 };
    }
    return events ? events + SORT_EVENTS * traced->seen : 0;
}

static json_t *describe(const double *sorted_ns, size_t count)
{
    return json_pack("{sf sf sf}", "mean_ms", gsl_stats_mean(sorted_ns, 1, count) / NS_PER_MS,
                     "p50_ms", sorted_ns[count / 2] / NS_PER_MS, "p95_ms",
                     sorted_ns[count * 95 / 100] / NS_PER_MS);
}

/* The demerit is Ruemmler and Wilkes's: the RMS distance of two distributions at equal quantiles.
 */
static void compare_sorted(const char *name, const double *measured_ns, const double *modelled_ns,
                           size_t count, struct fit_comparison *comparison)
{
    double squares = 0;

    for (size_t i = 0; i < count; i++)
        squares += pow(modelled_ns[i] - measured_ns[i], 2);

    double demerit_ns = sqrt(squares / (double)count);
    double error_pct = 100 * demerit_ns / fmax(gsl_stats_mean(measured_ns, 1, count), 1);

    if (json_array_size(comparison->rows) == 0) /* all requests come first */
        comparison->error_pct = error_pct;
    json_array_append_new(comparison->rows,
                          json_pack("{so sI so so sf sf}", "name",
                                    json_sprintf("%zu %s", count, name), "requests",
                                    (json_int_t)count, "measured", describe(measured_ns, count),
                                    "modelled", describe(modelled_ns, count), "demerit_ms",
                                    demerit_ns / NS_PER_MS, "error_pct", error_pct));
}

static struct fit_comparison compare(const struct reference_data *reference,
                                     const struct node *datastore, bool held_out)
{
    static const char *const names[] = { "requests", "reads", "writes" };
    const struct trace_reference *traced =
        container_of(reference, struct trace_reference, reference);
    size_t first = held_out ? traced->seen : 0;
    size_t end = held_out ? traced->loaded.count : traced->seen;
    AUTO_FREE double *replayed_ns = xcalloc(end, sizeof(*replayed_ns));
    AUTO_FREE double *measured_ns = xcalloc(end, sizeof(*measured_ns));
    AUTO_FREE double *modelled_ns = xcalloc(end, sizeof(*modelled_ns));
    struct fit_comparison comparison = { .rows = json_array() };

    loaded_trace_replay(&traced->loaded, end, datastore, replayed_ns);
    for (unsigned group = GROUP_ALL; group <= GROUP_WRITES; group++) {
        size_t count = sort_group(traced, traced->measured_ns, group, first, end, measured_ns);

        sort_group(traced, replayed_ns, group, first, end, modelled_ns);
        if (count > 0)
            compare_sorted(names[group - GROUP_ALL], measured_ns, modelled_ns, count, &comparison);
    }
    return comparison;
}

static void warn(const struct reference_data *reference, json_t *document)
{
    const struct trace_reference *traced =
        container_of(reference, struct trace_reference, reference);

    trace_warn(traced->trace, document);
    if (traced->loaded.count == REQUEST_LIMIT)
        result_warn(document, "only the trace's first %d requests were used", REQUEST_LIMIT);
}

static void destroy(struct reference_data *reference)
{
    struct trace_reference *traced = container_of(reference, struct trace_reference, reference);

    trace_close(traced->trace);
    loaded_trace_destroy(&traced->loaded);
    free(traced->classes);
    free(traced->measured_ns);
    free(traced);
}

static bool check_requests(const struct trace_reference *traced, bool device_is_named,
                           struct error *error)
{
    const struct trace *trace = traced->trace;

    if (traced->loaded.count < LEAST_REQUESTS)
        return bad_input(error,
                         "%s: %zu requests have a response time, and a fit takes %d; trace for "
                         "longer, and with completions",
                         trace_info(trace)->path, traced->loaded.count, LEAST_REQUESTS);
    if (!device_is_named && trace_info(trace)->device_count > 1)
        return bad_input(error, "%s: it has %u devices; pick one, as in --device %s",
                         trace_info(trace)->path, trace_info(trace)->device_count,
                         trace_info(trace)->device_names[0]);
    return true;
}

static bool parse_hold_out(const char *text, double *share, struct error *error)
{
    static const struct key key = { .type = KEY_SHARE, .max = 0.9 };
    struct node value = { .text = (char *)(text ? text : DEFAULT_HOLD_OUT),
                          .file = (char *)"--hold-out" };

    return key_parse(&key, &value, share, error);
}

struct reference_data *trace_reference(const char *path, const char *device, const char *hold_out,
                                       const struct datastore_config *datastore,
                                       struct error *error)
{
    static const struct reference_ops ops = { include_held_out, residuals, compare, warn, destroy };
    struct trace_reference *traced = xcalloc(1, sizeof(*traced));
    struct loaded_trace *loaded = &traced->loaded;
    double held_share;

    traced->reference = (struct reference_data){ &ops, "demerit as a share of the mean" };
    if (!parse_hold_out(hold_out, &held_share, error) ||
        !(traced->trace = trace_open(path, &(struct trace_options){ .device = device }, error)) ||
        !loaded_trace_read(loaded, traced->trace, REQUEST_LIMIT, reference_disk_limit(datastore),
                           error) ||
        !check_requests(traced, device != NULL, error)) {
        destroy(&traced->reference);
        return NULL;
    }
    traced->classes = xcalloc(loaded->count, sizeof(*traced->classes));
    traced->measured_ns = xcalloc(loaded->count, sizeof(*traced->measured_ns));
    for (size_t i = 0; i < loaded->count; i++)
        traced->measured_ns[i] = (double)loaded->records[i].latency_ns;
    use_first(traced, loaded->count - llround(held_share * (double)loaded->count));
    return &traced->reference;
}
