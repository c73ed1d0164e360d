/* Which requests do not wait for the drives, as far as the recordings show. */
#pragma once

#include "models/consolidate/sharing.h"

struct lane_rules {
    bool has_heads; /* requests take as long as it takes to move them, and may end out of turn */
    bool duplex;    /* reads and writes each keep their order but pass the others, as on a link */
    bool buffers_writes;
    double full_buffer_ns; /* a VM whose writes take longer on average waits for the drives */
    double cached_read_ns; /* reads that are quicker came from the cache */
};

struct lane_rules lane_rules_infer(const struct consolidation *consolidation);

/* One for each request. The caller frees them. */
enum lane *lanes_of(const struct lane_rules *rules, const struct recording *recording);

/* The part of the requests that do not reach the drives, or that wait for room in a buffer. */
double cached_share(const struct lane_rules *rules, const struct recording *recording);
