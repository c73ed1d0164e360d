#include "models/qpn/overlap.h"

#include <math.h>

enum { TREND_TERMS = 2 };

/* One side of a mix, estimated from the runs of that side alone. */
struct side_estimate {
    double service_ms; /* the time between completions, were all threads its own */
    double apart_ms;   /* its latency without the other side */
    double queued_ms;  /* and in one queue with it */
    double terms[TREND_TERMS];
    double place[KRIGING_DIMENSIONS];
};

static void estimate_sides(const struct surface *alone, const struct mix *mix,
                           struct side_estimate *estimates)
{
    double all = mix_threads(mix);
    double queued_ms = 0;

    for (enum side side = 0; side < SIDES; side++) {
        double threads = mix->sides[side].threads;
        struct demand own = mix_alone(mix, side, threads);
        struct demand all_threads = mix_alone(mix, side, all);

        estimates[side] = (struct side_estimate){ .service_ms = 1 };
        if (threads == 0)
            continue;
        estimates[side].service_ms = surface_latency_ms(alone, &all_threads) / all;
        estimates[side].apart_ms = surface_latency_ms(alone, &own);
        queued_ms += threads * estimates[side].service_ms;
    }
    for (enum side side = 0; side < SIDES; side++) {
        struct side_estimate *estimate = &estimates[side];
        const struct mix_side *own = &mix->sides[side];

        estimate->queued_ms = queued_ms;
        if (own->threads == 0)
            continue;
        /* Both terms vanish with the other side. */
        estimate->terms[0] = log(estimate->apart_ms / queued_ms);
        estimate->terms[1] = 1 - own->threads / all;
        estimate->place[0] = log(mix->sides[READS].threads + 0.5);
        estimate->place[1] = log(mix->sides[WRITES].threads + 0.5);
        estimate->place[2] = log(own->size_bytes);
        estimate->place[3] = 5 * own->random_share;
        estimate->place[4] = log(mix->span_bytes + 1);
    }
}

static void fit_side(struct overlap *overlap, enum side side, const struct mix *runs, size_t count)
{
    AUTO_FREE double *values = xcalloc(count, sizeof(double[TREND_TERMS]));
    AUTO_FREE double *responses = xcalloc(count, sizeof(*responses));
    struct kriging *misses = &overlap->misses[side];

    *misses = (struct kriging){ .points = xcalloc(count, sizeof(*misses->points)), .count = count };
    for (size_t i = 0; i < count; i++) {
        struct side_estimate estimates[SIDES];

        estimate_sides(overlap->alone, &runs[i], estimates);
        memcpy(values + i * TREND_TERMS, estimates[side].terms, sizeof(estimates[side].terms));
        memcpy(misses->points[i].place, estimates[side].place, sizeof(estimates[side].place));
        responses[i] = log(runs[i].sides[side].latency_ms / estimates[side].queued_ms);
    }
    overlap->trends[side] =
        regress_and_prune(&(struct observations){ count, TREND_TERMS, values, responses }, 0.05);

    /* A trend beyond these bounds is overfitted to few runs, and would extrapolate badly. */
    double *independence = &overlap->trends[side].coefficients[0];
    double *penalty = &overlap->trends[side].coefficients[1];

    *independence = CLAMP(*independence, 0, 1);
    *penalty = CLAMP(*penalty, -3, 3);
    for (size_t i = 0; i < count; i++)
        misses->points[i].value =
            responses[i] - regression_at(&overlap->trends[side], values + i * TREND_TERMS);
    kriging_tune(misses);
}

void overlap_fit(struct overlap *overlap, const struct surface *alone, const struct mix *runs,
                 size_t count)
{
    overlap->alone = alone;
    for (enum side side = 0; side < SIDES; side++)
        fit_side(overlap, side, runs, count);
}

void overlap_destroy(struct overlap *overlap)
{
    for (enum side side = 0; side < SIDES; side++)
        free(overlap->misses[side].points);
}

struct storage_net overlap_net(const struct overlap *overlap, const struct delay *services,
                               const struct mix *mix)
{
    bool has_both = has_both_sides(mix);
    struct storage_net storage = { { services[READS], services[WRITES] }, 1 };
    struct side_estimate estimates[SIDES];
    double per_ms[SIDES];
    double busy = 0;

    estimate_sides(overlap->alone, mix, estimates);
    for (enum side side = 0; side < SIDES; side++) {
        const struct side_estimate *estimate = &estimates[side];
        double shift = has_both ? regression_at(&overlap->trends[side], estimate->terms) +
                                      kriging_at(&overlap->misses[side], estimate->place)
                                : 0;

        per_ms[side] = mix->sides[side].threads / (estimate->queued_ms * exp(shift));
        busy += per_ms[side] * estimate->service_ms;
    }
    for (enum side side = 0; side < SIDES; side++)
        storage.services[side].mean = estimates[side].service_ms / busy;
    if (has_both)
        storage.weight_ratio = per_ms[READS] / per_ms[WRITES];
    return storage;
}
