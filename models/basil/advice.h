/* One round of placement: from what has been measured to the moves that should follow. */
#pragma once

#include "models/basil/cluster.h"
#include "models/basil/equation.h"

enum placement_method { METHOD_BASIL, METHOD_THROUGHPUT };

extern const char *const placement_method_names[]; /* ends with NULL */

#define DEFAULT_IMBALANCE_THRESHOLD 0.1

struct advice_options {
    enum placement_method method;
    const struct equation *equation;
    double threshold; /* of BASIL's imbalance */
};

/* Gives this, or NULL; `notes` gets "warnings". A figure that is not known is null.
 *
 *   { "iops", "latency_ms", "imbalance",    of the latest measurement
 *     "vms": { NAME: { datastore, iops, latency_ms, outstanding, size_bytes, read_pct, random_pct,
 *                      load } },
 *     "datastores": { NAME: { performance, fit, no_model, normalized_load } },
 *     "moves": [ { vm, from, to, bytes, reason, expected_gain_iops } ],
 *     "expected": { iops, latency_ms, imbalance, extrapolated } }
 *
 * `no_model` says why a datastore has none; the imbalance is then not known.
 * Each move's gain counts on those before it. The cluster's samples end up sorted. */
json_t *advise(struct cluster *cluster, const struct advice_options *options, json_t *notes,
               struct error *error);
