#include "bench/formats/trace/convert.h"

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
