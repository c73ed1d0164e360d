/* Infers from the recordings which requests are served by a cache, and not by the drives. */
#pragma once

#include "models/consolidate/sharing.h"

struct station_rules {
    bool is_hdd; /* requests are as slow as seeks, and may end out of order */
    bool duplex; /* reads and writes each keep their order but pass the others, as on a link */
    bool buffers_writes;
    double full_buffer_ns; /* a VM whose writes take longer on average waits for the drives */
    double cached_read_ns; /* reads that are quicker came from the cache */
};

struct station_rules station_rules_infer(const struct consolidation *consolidation);

/* One for each request. The caller frees them. */
enum station *stations_of(const struct station_rules *rules, const struct recording *recording);

/* The part of the requests that do not reach the drives, or that wait for room in a buffer. */
double cached_share(const struct station_rules *rules, const struct recording *recording);
