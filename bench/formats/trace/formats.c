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

/* The first record is read before anything is written, so that a bad trace leaves a pipe empty. */
bool trace_convert(struct trace *trace, const struct trace_writer *writer, struct trace_sink sink,
                   uint64_t *written, struct error *error)
{
    AUTO_FREE void *state = xcalloc(1, writer->state_bytes + 1);
    struct trace_record record;

    sink.state = state;
    *written = 0;
    if (!trace_next(trace, &record, error) || !writer->begin(&sink, error))
        return false;
    do {
        if (!writer->write(&sink, &record, error)) {
            trace_locate(trace, &record, error);
            break;
        }
        ++*written;
    } while (!ferror(sink.stream) && trace_next(trace, &record, error));
    if (writer->end)
        writer->end(&sink);
    return error->kind == ERROR_NONE;
}
