/* Tells cache hits from misses by their latencies alone (Noorshams et al. 2013, section IV-D). */
#pragma once

#include "emul/core/error.h"

struct hit_split {
    double miss_share;
    double hit_ms, miss_ms; /* means */
};

enum { BINS_PER_OCTAVE = 8, BIN_COUNT = 64 * BINS_PER_OCTAVE };

/* Latencies on a logarithmic scale. Zeroed, it holds none. */
struct latency_bins {
    struct bin {
        double count, sum_ns;
        double sum, squares; /* of the bins' numbers */
    } each[BIN_COUNT], all;
};

void latency_bins_add(struct latency_bins *bins, int64_t latency_ns);

/* Adds the latency_ns column of a trace. */
bool latency_bins_read(struct latency_bins *bins, const char *path, struct error *error);

/* Cuts the latencies, of which there must be some, where the two sides are furthest apart on a
 * logarithmic scale (Otsu's method). Where there are no two clear humps, as under high load, every
 * request counts as a miss, and the fastest ones give the cache's time. */
struct hit_split split_hits(const struct latency_bins *bins);
