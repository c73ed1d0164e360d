#include "bench/run/recordings.h"

static struct recording completed_of(const struct trace *trace, const struct trace_record *records,
                                     size_t count)
{
    struct recording recording = { xstrdup(trace_path(trace)),
                                   xcalloc(count, sizeof(*recording.requests)),
                                   .start_ns = trace_origin_ns(trace) };

    for (const struct trace_record *record = records; record < records + count; record++) {
        if (record->latency_ns != LATENCY_UNKNOWN)
            recording.requests[recording.count++] =
                (struct recorded){ record->time_ns, record->latency_ns, record->offset,
                                   record->bytes, record->op == IO_WRITE };
    }
    return recording;
}

static bool check_completions(const char *path, const struct trace_record *records, size_t count,
                              json_t *notes, struct error *error)
{
    size_t missing = 0;

    for (size_t i = 0; i < count; i++)
        missing += records[i].latency_ns == LATENCY_UNKNOWN;
    if (missing == count)
        return bad_input(error,
                         "%s has no completions, so it shows no latency; record one with "
                         "--trace-out, or with blktrace -a issue -a complete",
                         path);
    if (missing > count / 4)
        return bad_input(error,
                         "%s has no completions for %zu of its %zu requests; record it again, with "
                         "larger buffers",
                         path, missing, count);
    if (missing > 0)
        result_warn(notes, "%s: requests without a completion, left out: %zu", path, missing);
    if (count == RECORDING_REQUEST_LIMIT)
        result_warn(notes, "%s: only its first %zu requests are used", path, count);
    return true;
}

bool tenant_add_trace(struct tenant *tenant, const char *path, const struct trace_options *options,
                      json_t *notes, struct error *error)
{
    struct trace *trace = trace_open(path, options, error);
    size_t count = 0;
    AUTO_FREE struct trace_record *records =
        trace ? trace_load(trace, RECORDING_REQUEST_LIMIT, &count, error) : NULL;
    bool added = records && check_completions(path, records, count, notes, error) &&
                 tenant_add(tenant, completed_of(trace, records, count), error);

    if (added)
        trace_warn(trace, notes);
    trace_close(trace);
    return added;
}
