/* What a trace asks of its disk, and how the disk answered, in one pass and constant memory. */
#pragma once

#include "bench/formats/trace/format.h"

/* Reads the trace to its end. The document, or NULL. */
json_t *trace_stats(struct trace *trace, struct error *error);
