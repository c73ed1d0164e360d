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
struct decay_table {
    const struct series_figures *series;
    double of[DECAYS][LAGS];
};

struct mixture {
    unsigned count;
    unsigned decays[TIME_SCALE_LIMIT];
    double shares[TIME_SCALE_LIMIT];
    double squares, worst; /* of the misses */
};

static double miss_at(const struct decay_table *table, const struct mixture *mixture, unsigned lag)
{
    double miss = table->series->autocorrelation[lag];

    for (unsigned i = 0; i < mixture->count; i++)
        miss -= mixture->shares[i] * table->of[mixture->decays[i]][lag];
    return miss;
}

/* Least squares over shares that add up to 1, by moving share between two scales at a time. */
static void fit_shares(const struct decay_table *table, struct mixture *mixture)
{
    for (unsigned step = 0; mixture->count > 1 && step < SWEEPS; step++) {
        unsigned to = step % mixture->count;
        unsigned from = (to + 1 + step / mixture->count % (mixture->count - 1)) % mixture->count;
        double along = 0;
        double length = 1e-300;

        for (unsigned lag = 0; lag < table->series->lags; lag++) {
            double change =
                table->of[mixture->decays[to]][lag] - table->of[mixture->decays[from]][lag];

            along += change * miss_at(table, mixture, lag);
            length += change * change;
        }

        double moved = CLAMP(along / length, -mixture->shares[to], mixture->shares[from]);

        mixture->shares[to] += moved;
        mixture->shares[from] -= moved;
    }
    mixture->squares = mixture->worst = 0;
    for (unsigned lag = 0; lag < table->series->lags; lag++) {
        mixture->squares += pow(miss_at(table, mixture, lag), 2);
        mixture->worst = fmax(mixture->worst, fabs(miss_at(table, mixture, lag)));
    }
}

/* Adds a scale, and then tries each decay for each scale in turn. */
static struct mixture with_another_scale(const struct decay_table *table, struct mixture mixture)
{
    mixture.shares[mixture.count] = mixture.count == 0;
    mixture.count++;
    mixture.squares = INFINITY;
    for (unsigned turn = 0; turn < 3 * mixture.count; turn++) {
        for (unsigned decay = 0; decay < DECAYS; decay++) {
            struct mixture trial = mixture;

            trial.decays[mixture.count - 1 - turn % mixture.count] = decay;
            fit_shares(table, &trial);
            if (trial.squares < mixture.squares)
                mixture = trial;
        }
    }
    return mixture;
}

/* Gives the largest error. A further scale is added only if it fits clearly better. */
static double fit_scales(const struct series_figures *series, double tolerance,
                         struct markovian *process)
{
    struct decay_table table = { series };

    for (unsigned decay = 0; decay < DECAYS; decay++) {
        process->scales[0].decay = decay_at(decay);
        for (unsigned lag = 0; lag < series->lags; lag++)
            table.of[decay][lag] = markovian_autocorrelation(process, fitted_lags[lag]);
    }

    struct mixture mixture = with_another_scale(&table, (struct mixture){ 0 });

    while (mixture.worst > tolerance && mixture.count < TIME_SCALE_LIMIT) {
        struct mixture richer = with_another_scale(&table, mixture);

        if (richer.squares > 0.9 * mixture.squares)
            break;
        mixture = richer;
    }
    process->scale_count = mixture.count;
    for (unsigned i = 0; i < mixture.count; i++)
        process->scales[i] = (struct time_scale){ decay_at(mixture.decays[i]), mixture.shares[i] };
    return mixture.worst;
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
