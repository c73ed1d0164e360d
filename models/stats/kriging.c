#include "models/stats/kriging.h"

#include <gsl/gsl_linalg.h>
#include <math.h>

enum { NEIGHBOURS = 20, TUNING_POINTS = 300 };

struct neighbour {
    const struct kriging_point *point;
    double distance;
};

static double distance_between(const double *a, const double *b)
{
    double squares = 0;

    for (unsigned i = 0; i < KRIGING_DIMENSIONS; i++)
        squares += (a[i] - b[i]) * (a[i] - b[i]);
    return sqrt(squares);
}

/* `nearest` has room for one more than NEIGHBOURS. */
static size_t find_nearest(const struct kriging *kriging, const double *place, size_t left_out,
                           struct neighbour *nearest)
{
    size_t count = 0;

    for (size_t i = 0; i < kriging->count; i++) {
        double distance = distance_between(kriging->points[i].place, place);
        size_t rank = count;

        if (i == left_out)
            continue;
        for (; rank > 0 && nearest[rank - 1].distance > distance; rank--)
            nearest[rank] = nearest[rank - 1];
        nearest[rank] = (struct neighbour){ &kriging->points[i], distance };
        count = MIN(count + 1, NEIGHBOURS);
    }
    return count;
}

static double estimate(const struct kriging *kriging, const double *place, size_t left_out)
{
    struct neighbour nearest[NEIGHBOURS + 1];
    double correlations[NEIGHBOURS * NEIGHBOURS];
    double weights[NEIGHBOURS];
    size_t count = find_nearest(kriging, place, left_out, nearest);
    double sum = 0;

    if (count == 0)
        return 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < i; j++)
            correlations[i * count + j] = correlations[j * count + i] =
                exp(-distance_between(nearest[i].point->place, nearest[j].point->place) /
                    kriging->length);
        correlations[i * count + i] = 1 + kriging->noise;
        weights[i] = exp(-nearest[i].distance / kriging->length);
    }

    gsl_matrix_view matrix = gsl_matrix_view_array(correlations, count, count);
    gsl_vector_view vector = gsl_vector_view_array(weights, count);

    gsl_linalg_cholesky_decomp1(&matrix.matrix);
    gsl_linalg_cholesky_svx(&matrix.matrix, &vector.vector);
    for (size_t i = 0; i < count; i++)
        sum += weights[i] * nearest[i].point->value;
    return sum;
}

double kriging_at(const struct kriging *kriging, const double *place)
{
    return estimate(kriging, place, SIZE_MAX);
}

void kriging_tune(struct kriging *kriging)
{
    static const double lengths[] = { 3, 1 };
    static const double noises[] = { KRIGING_LEAST_NOISE, 0.1 };
    size_t stride = kriging->count / TUNING_POINTS + 1;
    struct kriging trial = *kriging;
    double least = INFINITY;

    for (size_t i = 0; i < ARRAY_SIZE(lengths) * ARRAY_SIZE(noises); i++) {
        double miss = 0;

        trial.length = lengths[i % ARRAY_SIZE(lengths)];
        trial.noise = noises[i / ARRAY_SIZE(lengths)];
        for (size_t j = 0; j < trial.count; j += stride)
            miss += fabs(estimate(&trial, trial.points[j].place, j) - trial.points[j].value);
        /* Smoothing departs from the measured values, so it must be clearly better. */
        if (i == 0 || miss < 0.95 * least) {
            least = miss;
            *kriging = trial;
        }
    }
}
