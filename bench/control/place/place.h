/* Rounds of measuring, advising and moving. */
#pragma once

#include "bench/control/place/statistics_source.h"
#include "models/basil/advice.h"

struct place_options {
    struct advice_options advice;
    bool apply;     /* make the moves until none is advised; the source must be able to move */
    bool no_probes; /* even where the source could; BASIL's moves never depend on probes */
};

/* Gives this, or NULL:
 *
 *   { "format", "method", "clock", "rounds": [ as from `advise` ],
 *     "applied", "stable",            whether moves were made; whether the last round advised none
 *     "placement": { VM: DATASTORE }, after all moves, made or advised
 *     "before", "after",              each { iops, latency_ms }; `after` is measured if applied,
 *                                     and else expected
 *     "gain": { iops_pct, latency_pct }, "warnings" }
 *
 * A lower latency is a positive gain. */
json_t *place(struct statistics_source *source, const struct place_options *options,
              struct error *error);
