/* Infers from a recording what triggers each request of a VM: the clock (an open loop), or the
 * completion of an earlier request (a closed loop).
 */
#pragma once

#include <limits.h>

#include "models/consolidate/consolidate.h"

#define WAITS_FOR_NONE UINT_MAX

/* A request is sent `pause_ns` after the answer that leaves only `allowed_out` of the requests
 * before it unanswered, or after the request before it if it WAITS_FOR_NONE. */
struct pace {
    double pause_ns;
    unsigned allowed_out;
};

struct pacing {
    struct pace *paces; /* one for each request; the owner frees them */
    bool closed;
    unsigned clients; /* the most that a closed loop has out */

    /* Clients that work by the clock: for on_ns of every period_ns, from start_ns on. Their rests
     * are then no part of the paces. The period is 0 for all others. */
    struct bursts {
        int64_t start_ns, on_ns, period_ns;
    } bursts;
};

struct pacing pacing_infer(const struct recording *recording, enum loop loop);
