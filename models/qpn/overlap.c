#include "models/qpn/overlap.h"

#include <math.h>

enum { TREND_TERMS = 2 };

/* One side of a mix, as the runs of one side alone see it. */
struct outlook {
    double service_ms; /* the time between completions, were all threads its own */
    double apart_ms;   /* its latency without the other side */
    double queued_ms;  /* and in one queue with it */
    double terms[TREND_TERMS];
    double place[KRIGING_DIMENSIONS];
};

static void look_out(const struct surface *alone, const struct mix *mix, struct outlook *outlooks)
{
    double all = mix_threads(mix);
    double queued_ms = 0;

    for (enum side side = 0; side < SIDES; side++) {
        double threads = mix->sides[side].threads;
        struct demand own = mix_alone(mix, side, threads);
        struct demand crowd = mix_alone(mix, side, all);

        outlooks[side] = (struct outlook){ .service_ms = 1 };
        if (threads == 0)
            continue;
        outlooks[side].service_ms = surface_latency_ms(alone, &crowd) / all;
        outlooks[side].apart_ms = surface_latency_ms(alone, &own);
        queued_ms += threads * outlooks[side].service_ms;
    }
    for (enum side side = 0; side < SIDES; side++) {
        struct outlook *outlook = &outlooks[side];
        const struct mix_side *own = &mix->sides[side];

        outlook->queued_ms = queued_ms;
        if (own->threads == 0)
            continue;
        /* Both terms vanish with the other side. */
        outlook->terms[0] = log(outlook->apart_ms / queued_ms);
        outlook->terms[1] = 1 - own->threads / all;
        outlook->place[0] = log(mix->sides[READS].threads + 0.5);
        outlook->place[1] = log(mix->sides[WRITES].threads + 0.5);
        outlook->place[2] = log(own->size_bytes);
        outlook->place[3] = 5 * own->random_share;
        outlook->place[4] = log(mix->span_bytes + 1);
    }
}

static void fit_side(struct overlap *overlap, enum side side, const struct mix *runs, size_t count)
{
    AUTO_FREE double *values = xcalloc(count, sizeof(double[TREND_TERMS]));
    AUTO_FREE double *responses = xcalloc(count, sizeof(*responses));
    struct kriging *misses = &overlap->misses[side];

    *misses = (struct kriging){ .points = xcalloc(count, sizeof(*misses->points)), .count = count };
    for (size_t i = 0; i < count; i++) {
        struct outlook outlooks[SIDES];

        look_out(overlap->alone, &runs[i], outlooks);
        memcpy(values + i * TREND_TERMS, outlooks[side].terms, sizeof(outlooks[side].terms));
        memcpy(misses->points[i].place, outlooks[side].place, sizeof(outlooks[side].place));
        responses[i] = log(runs[i].sides[side].latency_ms / outlooks[side].queued_ms);
    }
    overlap->trends[side] =
        regress_and_prune(&(struct observations){ count, TREND_TERMS, values, responses }, 0.05);

    /* Beyond these bounds the trend is an accident of few runs, and would run wild elsewhere. */
    double *apartness = &overlap->trends[side].coefficients[0];
    double *penalty = &overlap->trends[side].coefficients[1];

    *apartness = CLAMP(*apartness, 0, 1);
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
    bool has_both = mix->sides[READS].threads > 0 && mix->sides[WRITES].threads > 0;
    struct storage_net storage = { { services[READS], services[WRITES] }, 1 };
    struct outlook outlooks[SIDES];
    double per_ms[SIDES];
    double busy = 0;

    look_out(overlap->alone, mix, outlooks);
    for (enum side side = 0; side < SIDES; side++) {
        const struct outlook *outlook = &outlooks[side];
        double shift = has_both ? regression_at(&overlap->trends[side], outlook->terms) +
                                      kriging_at(&overlap->misses[side], outlook->place)
                                : 0;

        per_ms[side] = mix->sides[side].threads / (outlook->queued_ms * exp(shift));
        busy += per_ms[side] * outlook->service_ms;
    }
    for (enum side side = 0; side < SIDES; side++)
        storage.services[side].mean = outlooks[side].service_ms / busy;
    if (has_both)
        storage.weight_ratio = per_ms[READS] / per_ms[WRITES];
    return storage;
}
