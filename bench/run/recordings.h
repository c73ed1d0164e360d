/* A trace as the consolidation predictors take it. */
#pragma once

#include "bench/formats/trace/trace.h"
#include "models/consolidate/recording.h"

enum { RECORDING_REQUEST_LIMIT = 2000000 };

/* Adds the trace's completed reads and writes to the tenant's repository, and to the "warnings" of
 * `notes` what it left out. */
bool tenant_add_trace(struct tenant *tenant, const char *path, const struct trace_options *options,
                      json_t *notes, struct error *error);
