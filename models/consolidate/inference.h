/* Infers the datastore from the recordings, and from a calibrated model if there is one. */
#pragma once

#include "models/consolidate/calibrated.h"
#include "models/consolidate/stations.h"

/* Of the shapes that explain the recordings about equally well, ranked by their throughput under
 * all VMs: the median, the highest and the lowest. */
enum variant { VARIANT_LIKELY, VARIANT_BEST, VARIANT_WORST, VARIANTS };

struct inference {
    struct station_rules rules;
    struct curve_sharing sharings[VARIANTS];

    bool one_pool;        /* all VMs show the same pooled servers, for which the sharing is exact */
    bool no_queueing;     /* no VM has a request wait for another */
    bool cached;          /* a cache serves a significant share of the requests */
    bool exceeds_depth;   /* as in struct fit_scores */
    bool shapes_differ;   /* no one shape suits all VMs */
    bool streams_at_risk; /* a stream may have to share a hard disk with other VMs */

    /* The most that seek interference may add to each VM's latency; 0 without hard disks. */
    double worst_seek_ns[TENANT_LIMIT];
};

/* `calibrations` has one for each VM, or is NULL. The caller frees the inference. */
struct inference *infer_datastore(const struct consolidation *consolidation,
                                  const struct calibration *calibrations);
