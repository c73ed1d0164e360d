/* A Markovian arrival process (MAP) fitted to a series of durations, and draws from it.
 *
 * A draw is Erlang, with one of two means: the mixture of Johnson and Taaffe (1989), which has any
 * three moments exactly. The process keeps its mean for a geometric number of draws, and then picks
 * a mean and a time scale afresh. So the autocorrelation at lag k is
 *
 *   between × the sum over the time scales of share × decay^k
 *
 * where `between` is the part of the variance that lies between the two means. A longer Erlang
 * raises it. With one phase and one scale this is the usual MAP of two states; the fit takes more
 * of either only where the series needs them. Negative autocorrelation is not modelled.
 */
#pragma once

#include "emul/core/rng.h"

enum { MOMENTS = 3, TIME_SCALE_LIMIT = 4, LAGS = 13 };

extern const unsigned fitted_lags[LAGS];

/* What the fit knows of a series. */
struct series_figures {
    size_t count;
    double moments[MOMENTS];
    unsigned lags; /* how many of fitted_lags the series is long enough for */
    double autocorrelation[LAGS];
};

struct markovian {
    unsigned phases;
    double means[2];
    double long_share; /* of the draws, those with means[1] */
    unsigned scale_count;
    struct time_scale {
        double decay; /* the chance to keep the mean for another draw */
        double share; /* of the draws; the shares add up to 1 */
    } scales[TIME_SCALE_LIMIT];
};

/* No value is negative, and some are above 0. */
struct series_figures series_describe(const double *values, size_t count);

struct markovian markovian_fit(const struct series_figures *series);

unsigned markovian_states(const struct markovian *process);
double markovian_moment(const struct markovian *process, unsigned order);
double markovian_autocorrelation(const struct markovian *process, unsigned lag);

/* Where a process stands between two draws. */
struct markovian_walk {
    const struct markovian *process;
    struct rng rng;
    double mean, decay;
};

/* It starts in the stationary distribution. `process` must outlive it. */
struct markovian_walk markovian_start(const struct markovian *process, uint64_t seed);
double markovian_draw(struct markovian_walk *walk);
