/* What a trace asks of its disk, and how the disk answered, in one pass and constant memory. */
#pragma once

#include "bench/run/progress.h"
#include "bench/formats/trace/trace.h"

/* Reads the trace to its end. The document, or NULL. `progress` may be NULL. */
json_t *trace_stats(struct trace *trace, struct progress *progress, struct error *error);
