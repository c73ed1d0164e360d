#include "models/markovian/markovian.h"

enum {
    PHASE_LIMIT = 1024, /* a constant then has a cv of 3%, and its moments are within 0.3% */
    DECAYS = 80,
    SWEEPS = 60,
};

const unsigned fitted_lags[LAGS] = { 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100, 200, 500 };

struct series_figures series_describe(const double *values, size_t count)
{
    struct series_figures series = { .count = count };
    double squares = 0;

    for (size_t i = 0; i < count; i++) {
        series.moments[0] += values[i] / (double)count;
        series.moments[1] += values[i] * values[i] / (double)count;
        series.moments[2] += values[i] * values[i] * values[i] / (double)count;
    }

    double mean = series.moments[0];

    for (size_t i = 0; i < count; i++)
        squares += (values[i] - mean) * (values[i] - mean);
    for (; series.lags < LAGS && fitted_lags[series.lags] <= count / 10; series.lags++) {
        double products = 0;

        for (size_t i = fitted_lags[series.lags]; i < count; i++)
            products += (values[i] - mean) * (values[i - fitted_lags[series.lags]] - mean);
        if (squares > 1e-12 * mean * mean * (double)count)
            series.autocorrelation[series.lags] = products / squares;
    }
    return series;
}

/* With the Erlang's own spread divided out, the moments are those of a distribution on two points.
 * False, with one mean only, if no such distribution exists. */
static bool fit_moments(const double *moments, unsigned phases, struct markovian *process)
{
    double mean = moments[0];
    double second = moments[1] / (1 + 1.0 / phases);
    double third = moments[2] / (1 + 1.0 / phases) / (1 + 2.0 / phases);
    double variance = second - mean * mean;

    *process = (struct markovian){ phases, { mean, mean }, 0, 1, { { .decay = 0, .share = 1 } } };
    if (variance <= 1e-9 * mean * mean || mean * third <= second * second)
        return false;

    double skew = (third - 3 * mean * variance - pow(mean, 3)) / pow(variance, 1.5);
    double share = (1 - skew / sqrt(4 + skew * skew)) / 2;

    process->long_share = share;
    process->means[0] = fmax(0, mean - sqrt(variance * share / (1 - share)));
    process->means[1] = mean + sqrt(variance * (1 - share) / share);
    return true;
}

/* 0, and then time scales from half a draw to 2,000 draws. */
static double decay_at(unsigned index)
{
    return index == 0 ? 0 : exp(-2 / pow(4000, (index - 1.0) / (DECAYS - 2)));
}

/* The correlations that one time scale alone would give. */
struct shapes {
    const struct series_figures *series;
    double of[DECAYS][LAGS];
};

struct blend {
    unsigned count;
    unsigned decays[TIME_SCALE_LIMIT];
    double shares[TIME_SCALE_LIMIT];
    double squares, worst; /* of the misses */
};

static double miss_at(const struct shapes *shapes, const struct blend *blend, unsigned lag)
{
    double miss = shapes->series->autocorrelation[lag];

    for (unsigned i = 0; i < blend->count; i++)
        miss -= blend->shares[i] * shapes->of[blend->decays[i]][lag];
    return miss;
}

/* Least squares over shares that add up to 1, by moving share between two scales at a time. */
static void fit_shares(const struct shapes *shapes, struct blend *blend)
{
    for (unsigned step = 0; blend->count > 1 && step < SWEEPS; step++) {
        unsigned to = step % blend->count;
        unsigned from = (to + 1 + step / blend->count % (blend->count - 1)) % blend->count;
        double along = 0;
        double length = 1e-300;

        for (unsigned lag = 0; lag < shapes->series->lags; lag++) {
            double change =
                shapes->of[blend->decays[to]][lag] - shapes->of[blend->decays[from]][lag];

            along += change * miss_at(shapes, blend, lag);
            length += change * change;
        }

        double moved = CLAMP(along / length, -blend->shares[to], blend->shares[from]);

        blend->shares[to] += moved;
        blend->shares[from] -= moved;
    }
    blend->squares = blend->worst = 0;
    for (unsigned lag = 0; lag < shapes->series->lags; lag++) {
        blend->squares += pow(miss_at(shapes, blend, lag), 2);
        blend->worst = fmax(blend->worst, fabs(miss_at(shapes, blend, lag)));
    }
}

/* Adds a scale, and then tries each decay for each scale in turn. */
static struct blend with_another_scale(const struct shapes *shapes, struct blend blend)
{
    blend.shares[blend.count] = blend.count == 0;
    blend.count++;
    blend.squares = INFINITY;
    for (unsigned turn = 0; turn < 3 * blend.count; turn++) {
        for (unsigned decay = 0; decay < DECAYS; decay++) {
            struct blend trial = blend;

            trial.decays[blend.count - 1 - turn % blend.count] = decay;
            fit_shares(shapes, &trial);
            if (trial.squares < blend.squares)
                blend = trial;
        }
    }
    return blend;
}

/* Gives the worst miss. A further scale must earn its states. */
static double fit_scales(const struct series_figures *series, double tolerance,
                         struct markovian *process)
{
    struct shapes shapes = { series };

    for (unsigned decay = 0; decay < DECAYS; decay++) {
        process->scales[0].decay = decay_at(decay);
        for (unsigned lag = 0; lag < series->lags; lag++)
            shapes.of[decay][lag] = markovian_autocorrelation(process, fitted_lags[lag]);
    }

    struct blend blend = with_another_scale(&shapes, (struct blend){ 0 });

    while (blend.worst > tolerance && blend.count < TIME_SCALE_LIMIT) {
        struct blend richer = with_another_scale(&shapes, blend);

        if (richer.squares > 0.9 * blend.squares)
            break;
        blend = richer;
    }
    process->scale_count = blend.count;
    for (unsigned i = 0; i < blend.count; i++)
        process->scales[i] = (struct time_scale){ decay_at(blend.decays[i]), blend.shares[i] };
    return blend.worst;
}

struct markovian markovian_fit(const struct series_figures *series)
{
    /* Below this, a measured autocorrelation is noise. */
    double tolerance = 0.01 + 3 / sqrt((double)series->count);
    double least_miss = INFINITY;
    struct markovian best;

    fit_moments(series->moments, PHASE_LIMIT, &best);
    for (unsigned phases = 1; phases <= PHASE_LIMIT && least_miss > tolerance;
         phases += 1 + phases / 4) {
        struct markovian process;

        if (!fit_moments(series->moments, phases, &process))
            continue;

        double miss = fit_scales(series, tolerance, &process);

        if (miss < least_miss - tolerance / 4) {
            least_miss = miss;
            best = process;
        }
    }
    return best;
}
