#include "tools/trace_input.h"

#include "bench/formats/trace/blktrace.h"

enum { RECORDING_REQUEST_LIMIT = 2000000 };

static void show_progress(void *progress)
{
    progress_show(progress, -1);
}

struct trace *call_open_trace(const struct call *call, const char *label, struct error *error)
{
    struct trace_options options = { call_value(call, "device"), call_value(call, "format"),
                                     show_progress, label ? call_progress(call, label) : NULL };

    for (unsigned i = 1; i < call->argument_count; i++) {
        if (!blktrace_same_set(call->arguments[0], call->arguments[i]))
            return null_bad_input(
                error, "%s is a second trace; give one file, or the per-CPU files of one blktrace",
                call->arguments[i]);
    }
    return trace_open(call->arguments[0], &options, error);
}

void list_trace_formats(void)
{
    puts("\nFormats");
    for (const struct trace_format *const *format = trace_formats; *format; format++)
        printf("  %-20s%s%s\n", (*format)->name, (*format)->title,
               (*format)->writer ? "; also written" : "");
}

size_t traced_vm_name_length(const char *file)
{
    for (const char *dot = strchr(file, '.'); dot && dot > file; dot = strchr(dot + 1, '.')) {
        if (same_text(dot, ".csv") || same_text(dot, ".csv.gz"))
            return (size_t)(dot - file);
    }
    return 0;
}

bool is_traced_vm(const char *file)
{
    return traced_vm_name_length(file) > 0;
}

static bool check_completions(const char *path, size_t count, size_t missing, json_t *notes,
                              struct error *error)
{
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

bool tenant_add_trace(struct recorded_vm *tenant, const char *path,
                      const struct trace_options *options, json_t *notes, struct error *error)
{
    struct trace *trace = trace_open(path, options, error);
    size_t count = 0;
    AUTO_FREE struct trace_record *records =
        trace ? trace_load(trace, RECORDING_REQUEST_LIMIT, &count, error) : NULL;
    struct recorded *completed = xcalloc(count + 1, sizeof(*completed));
    size_t kept = 0;

    for (const struct trace_record *record = records; records && record < records + count;
         record++) {
        if (record->latency_ns != LATENCY_UNKNOWN)
            completed[kept++] =
                (struct recorded){ record->time_ns, record->latency_ns, record->offset,
                                   record->bytes, record->op == IO_WRITE };
    }

    bool added = records && check_completions(path, count, count - kept, notes, error);

    if (!added)
        free(completed);
    else if ((added = tenant_add(tenant,
                                 (struct recording){ xstrdup(path), completed, kept,
                                                     trace_info(trace)->origin_ns },
                                 error)))
        trace_warn(trace, notes);
    trace_close(trace);
    return added;
}
