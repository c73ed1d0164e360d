/* The datastore as the recordings show it, and a calibrated model if there is one. */
#pragma once

#include "models/consolidate/calibrated.h"
#include "models/consolidate/lanes.h"

/* Of the shapes that explain the recordings about equally well: the middle one by what it would
 * carry with all VMs at it, the one that would carry most, and the one that would carry least. */
enum outlook { OUTLOOK_LIKELY, OUTLOOK_BEST, OUTLOOK_WORST, OUTLOOKS };

struct learnt {
    struct lane_rules rules;
    struct curve_sharing *sharings[OUTLOOKS];

    bool one_pool;        /* all VMs show the same pooled servers, for which the sharing is exact */
    bool blind;           /* no VM has a request wait for another */
    bool cached;          /* a cache takes a part of the requests that matters */
    bool exceeds_depth;   /* as in struct evidence */
    bool at_odds;         /* no one shape suits all VMs */
    bool streams_at_risk; /* a stream may have to share heads with other VMs */

    /* The most that heads may add to each VM's latency in company; 0 where there are none. */
    double worst_arms_ns[TENANT_LIMIT];
};

/* `calibrations` has one for each VM, or is NULL. */
void learn_datastore(const struct consolidation *consolidation, unsigned depth,
                     const struct calibration *calibrations, struct learnt *learnt);
void learnt_destroy(struct learnt *learnt);
