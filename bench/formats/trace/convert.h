/* A trace written again in another format. */
#pragma once

#include "bench/formats/trace/format.h"

/* Writes the rest of the trace to the sink's stream, and counts what it wrote in `*written`. The
 * sink needs no state. */
bool trace_convert(struct trace *trace, const struct trace_writer *writer, struct trace_sink sink,
                   uint64_t *written, struct error *error);
