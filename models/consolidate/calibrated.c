#include "models/consolidate/calibrated.h"

#include <math.h>

#include "models/stats/summary.h"

/* How far a model's ratio of two latencies is taken to be off. */
#define MODEL_ERROR 0.03

static bool ask(const struct model *model, struct demand demand, double *latency_ms, json_t *notes,
                struct error *error)
{
    struct forecast forecast = { 0 };

    if (!model_predict(model, &(struct question){ &demand, 1 }, &forecast, notes, error)) {
        error_prefix(error, "--device: ");
        return false;
    }
    *latency_ms = forecast.latency_ms;
    return true;
}

/* The VM as clients that never pause: as many as a request of it finds outstanding. */
static struct demand steady_demand(const struct tenant *tenant,
                                   const struct tenant_figures *figures)
{
    struct witness witness;

    witness_init(&witness, &tenant->recordings[0], DEPTH_LIMIT);
    witness_destroy(&witness);
    return (struct demand){ .vm = tenant->name,
                            .clients = fmax(witness.load, 1),
                            .size_bytes = figures->bytes,
                            .read_share = figures->read_share,
                            .random_share = figures->random_share,
                            .span_bytes = figures->span_bytes };
}

/* `all` has the clients and spans of all VMs. */
static bool consult_on(const struct model *model, struct demand own, struct demand all,
                       double measured_ms, struct calibration *calibration, json_t *notes,
                       struct error *error)
{
    struct demand crowded = own;
    double alone_ms, crowded_ms, spread_ms;

    crowded.clients = all.clients;

    struct demand spread = crowded;

    spread.span_bytes = all.span_bytes;
    if (!ask(model, own, &alone_ms, NULL, error) ||
        !ask(model, crowded, &crowded_ms, NULL, error) ||
        !ask(model, spread, &spread_ms, notes, error))
        return false;
    calibration->span_growth = spread_ms / crowded_ms;
    calibration->miss = fmax(alone_ms / measured_ms, measured_ms / alone_ms);
    for (unsigned level = 0; level < calibration->levels; level++) {
        own.clients = 1 << level;
        if (!ask(model, own, &calibration->latencies_ms[level], NULL, error))
            return false;
    }
    return true;
}

bool consult_model(const struct consolidation *consolidation, unsigned depth,
                   struct calibration *calibrations, json_t *notes, struct error *error)
{
    struct tenant_figures figures[TENANT_LIMIT];
    struct demand demands[TENANT_LIMIT];
    struct demand all = { 0 };

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        figures[vm] = tenant_figures(&consolidation->tenants[vm]);
        demands[vm] = steady_demand(&consolidation->tenants[vm], &figures[vm]);
        all.clients = fmin(all.clients + demands[vm].clients, depth);
        all.span_bytes += demands[vm].span_bytes;
    }
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        calibrations[vm].levels = 32 - __builtin_clz(depth);
        if (!consult_on(consolidation->device, demands[vm], all, figures[vm].latency_ns / NS_PER_MS,
                        &calibrations[vm], notes, error))
            return false;
    }
    return true;
}

void hear_calibration(const struct calibration *calibration, const struct shapes *shapes,
                      struct evidence *evidence)
{
    double misfits[SHAPE_LIMIT];
    double least = INFINITY;

    for (unsigned i = 0; i < shapes->count; i++) {
        const struct shape *shape = &shapes->at[i];
        struct summary distances = { 0 };

        for (unsigned level = 0; level < calibration->levels; level++) {
            double clients = 1 << level;
            double latency =
                clients / shape_busy_servers(shape, clients) / shape_speed(shape, clients);

            summary_add(&distances, log(latency / calibration->latencies_ms[level]));
        }
        misfits[i] = evidence->of[i].misfit +
                     fmin(pow(summary_deviation(&distances) / MODEL_ERROR, 2), REFUTED / 2);
        least = fmin(least, misfits[i]);
    }
    for (unsigned i = 0; i < shapes->count; i++)
        evidence->of[i].misfit = misfits[i] - least;
    evidence->shows_waiting = true;
}
