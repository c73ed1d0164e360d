/* A distribution of durations in constant memory. Count, mean, least and greatest are exact;
 * a quantile is within 0.4%. A zeroed histogram is empty.
 */
#pragma once

#include "emul/core/base.h"

enum {
    HISTOGRAM_STEP_BITS = 7, /* an octave has 128 buckets */
    HISTOGRAM_STEPS = 1 << HISTOGRAM_STEP_BITS,
    HISTOGRAM_OCTAVES = 64 - HISTOGRAM_STEP_BITS,
};

struct histogram {
    uint64_t count;
    double sum_ns;
    int64_t min_ns, max_ns;
    uint64_t *octaves[HISTOGRAM_OCTAVES]; /* each is allocated when first hit */
};

void histogram_add_many(struct histogram *histogram, int64_t value_ns, uint64_t count);

static inline void histogram_add(struct histogram *histogram, int64_t value_ns)
{
    histogram_add_many(histogram, value_ns, 1);
}

void histogram_merge(struct histogram *into, const struct histogram *from);

/* Both are 0 for an empty histogram. */
double histogram_mean_ns(const struct histogram *histogram);
double histogram_quantile_ns(const struct histogram *histogram, double quantile);

/* Empties it and frees its memory. */
void histogram_clear(struct histogram *histogram);
