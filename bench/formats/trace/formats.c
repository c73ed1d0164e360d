#include "bench/formats/trace/format.h"

extern const struct trace_format own_csv_format, blkparse_format, blktrace_format, msr_format,
    spc_format, iolog_format, disksim_ns_format, disksim_format, disksim_validation_format;

/* Where two fit a file equally well, the earlier one is taken. */
const struct trace_format *const trace_formats[] = {
    &own_csv_format,
    &blkparse_format,
    &blktrace_format,
    &msr_format,
    &spc_format,
    &iolog_format,
    &disksim_ns_format,
    &disksim_format,
    &disksim_validation_format,
    NULL,
};

const struct trace_format *trace_format_named(const char *name, bool to_write, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (const struct trace_format *const *row = trace_formats; *row; row++) {
        const struct trace_format *format = *row;

        if (to_write && !format->writer)
            continue;
        if (same_text(format->name, name) || (format->alias && same_text(format->alias, name)))
            return format;
        suggestion_offer(&suggestion, format->name);
    }
    return null_bad_input(error, "\"%s\" is no trace format that diskbed %s; %s", name,
                          to_write ? "writes" : "reads", suggestion_text(&suggestion));
}
