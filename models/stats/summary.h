/* Means with their uncertainty. */
#pragma once

#include "emul/core/base.h"

/* A running mean and variance, by Welford's method. A zeroed one is empty. */
struct summary {
    uint64_t count;
    double mean;
    double squares; /* of the distances from the mean */
};

static inline void summary_add(struct summary *summary, double value)
{
    double distance = value - summary->mean;

    summary->mean += distance / (double)++summary->count;
    summary->squares += distance * (value - summary->mean);
}

/* The sample's standard deviation, and half the width of the mean's 95% interval by Student's t,
 * which takes the values to be independent. Both are 0 for fewer than two values. */
double summary_deviation(const struct summary *summary);
double summary_interval(const struct summary *summary);

/* These sort `values`. The median of none is 0; sort_distinct gives how many remain. */
double median_of(double *values, size_t count);
size_t sort_distinct(double *values, size_t count);

/* How far off an estimate is, in percent of the measurement. */
static inline double error_pct(double estimate, double measured)
{
    return 100 * __builtin_fabs(estimate - measured) / measured;
}
