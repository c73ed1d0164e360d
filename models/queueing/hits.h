/* Tells cache hits from misses by their latencies alone (Noorshams et al. 2013, section IV-D). */
#pragma once

#include "emul/core/error.h"

struct hit_split {
    double miss_share;
    double hit_ms, miss_ms; /* means */
};

/* Reads the latency_ns column of a trace, and cuts it where the two sides are furthest apart on a
 * logarithmic scale (Otsu's method). Where there are no two clear humps, as under high load, every
 * request counts as a miss, and the fastest ones give the cache's time. */
bool split_hits(const char *trace_path, struct hit_split *split, struct error *error);
