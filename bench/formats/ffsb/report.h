/* What FFSB prints. */
#pragma once

#include "emul/core/error.h"
#include "emul/text/result.h"

/* A result's "client" from FFSB's output, or NULL: { tool, duration_s, all, read, write, report }.
 * Times are divided by `time_scale`. Bytes are good to the three digits that FFSB prints; quantiles
 * are left out unless it lists each call, as FFSB-Prime does. The caller frees it. */
json_t *ffsb_report_load(const char *path, double time_scale, struct error *error);
