#include "tools/trace_input.h"

#include "bench/formats/trace/blktrace.h"

struct trace *call_open_trace(const struct call *call, struct error *error)
{
    struct trace_options options = { .device = call_value(call, "device"),
                                     .format = call_value(call, "format") };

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
