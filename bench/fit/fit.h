/* Tunes a datastore's physical parameters until it behaves as a measured device did. */
#pragma once

#include "bench/fit/reference.h"
#include "bench/run/progress.h"

struct fit_options {
    const char *scenario;
    const char *const *overrides; /* as for scenario_read */
    const char *datastore;        /* may be NULL where there is one */
    const char *trace, *device;   /* either a trace... */
    const char *const *fio_paths; /* ...or fio reports, ending with NULL */

    /* A share of the trace, or fio depths such as "2,8". Where it is NULL, a part is held out to
     * measure the error, and the parameters are then fitted again on everything. */
    const char *hold_out;

    const char *output;
    struct progress *progress; /* may be NULL */
};

/* Writes the fitted scenario and gives this document, or NULL:
 *
 *   { "format", "datastore", "error": what error_pct is,
 *     "parameters": [ { "key", "before", "after" } ],
 *     "fitted":   { "error_pct", "rows" }, of the written scenario on what it was fitted on,
 *     "held_out": likewise on what the search had not seen, with the "unfitted_error_pct" of the
 *                 scenario as it came; null if nothing was held out,
 *     "warnings": [...] }
 */
json_t *fit_scenario(const struct fit_options *options, struct error *error);
