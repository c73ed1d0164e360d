#include "tools/trace_input.h"

#include "bench/formats/trace/blktrace.h"

static void show_progress(void *progress)
{
    progress_show(progress, -1);
}

struct trace *call_open_trace(const struct call *call, const char *label, struct error *error)
{
    struct trace_options options = { call_value(call, "device"), call_value(call, "format"),
                                     show_progress, label ? call_progress(call, label) : NULL };

    for (unsigned i = 1; i < call->argument_count; i++) {
        if (!blktrace_same_set(call->arguments[0], call->arguments[i])) {
            error_set(error, ERROR_BAD_INPUT,
                      "%s is a second trace; give one file, or the per-CPU files of one blktrace",
                      call->arguments[i]);
            return NULL;
        }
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
