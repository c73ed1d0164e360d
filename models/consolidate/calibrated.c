#include "models/consolidate/calibrated.h"

#include <math.h>

#include "emul/core/map.h"
#include "models/stats/summary.h"

enum { MOST_PLACES = 1 << 16 };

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

/* The span on which uniform requests would hit the same blocks as often as the recording's do. A
 * cache's hit ratio depends on this, not on the distance between the outermost requests. */
static double footprint_bytes(const struct recording *recording, double span_bytes)
{
    double count = (double)recording->count;
    double place_bytes = span_bytes / fmin(count, MOST_PLACES);
    struct map visits = { 0 };
    AUTO_FREE double *counters = xcalloc(recording->count, sizeof(*counters));
    double collisions = 1;

    for (size_t i = 0; i < recording->count; i++)
        place_bytes = fmax(place_bytes, fmin((double)recording->requests[i].bytes, MiB));
    for (size_t i = 0; i < recording->count; i++) {
        uint64_t place = (uint64_t)((double)recording->requests[i].offset / place_bytes);
        double *counter = map_get(&visits, place);

        if (!counter)
            map_put(&visits, place, counter = &counters[i]);
        collisions += (*counter)++;
    }
    map_destroy(&visits);
    return fmin(span_bytes, place_bytes * count * (count - 1) / 2 / collisions);
}

/* The VM as clients that never pause: as many as a request of it finds outstanding. */
static struct demand steady_demand(const struct recorded_vm *tenant,
                                   const struct tenant_figures *figures)
{
    AUTO_FREE struct trace_features *features = trace_features_of(tenant->recordings, DEPTH_LIMIT);

    return (struct demand){ .vm = tenant->name,
                            .clients = fmax(features->load, 1),
                            .size_bytes = figures->bytes,
                            .read_share = figures->read_share,
                            .random_share = figures->random_share,
                            .span_bytes =
                                footprint_bytes(&tenant->recordings[0], figures->span_bytes) };
}

/* `all` has the clients and spans of all VMs. */
static bool query_for_vm(const struct model *model, struct demand own, struct demand all,
                         double measured_ms, struct calibration *calibration, json_t *notes,
                         struct error *error)
{
    struct demand loaded = own;
    double alone_ms, loaded_ms, spread_ms;

    loaded.clients = all.clients;

    struct demand spread = loaded;

    spread.span_bytes = all.span_bytes;
    if (!ask(model, own, &alone_ms, NULL, error) || !ask(model, loaded, &loaded_ms, NULL, error) ||
        !ask(model, spread, &spread_ms, notes, error))
        return false;
    calibration->span_growth = spread_ms / loaded_ms;
    calibration->miss = fmax(alone_ms / measured_ms, measured_ms / alone_ms);
    for (unsigned level = 0; level < calibration->levels; level++) {
        own.clients = 1 << level;
        if (!ask(model, own, &calibration->latencies_ms[level], NULL, error))
            return false;
    }
    return true;
}

bool query_device_model(const struct consolidation *consolidation, struct calibration *calibrations,
                        json_t *notes, struct error *error)
{
    const struct tenant_figures *figures = consolidation->figures;
    struct demand demands[TENANT_LIMIT];
    struct demand all = { 0 };

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        demands[vm] = steady_demand(&consolidation->tenants[vm], &figures[vm]);
        all.clients = fmin(all.clients + demands[vm].clients, consolidation->depth);
        all.span_bytes += demands[vm].span_bytes;
    }
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        calibrations[vm].levels = 32 - __builtin_clz(consolidation->depth);
        if (!query_for_vm(consolidation->device, demands[vm], all,
                          figures[vm].latency_ns / NS_PER_MS, &calibrations[vm], notes, error))
            return false;
    }
    return true;
}

void add_calibration_misfit(const struct calibration *calibration, const struct shape_list *shapes,
                            struct fit_scores *scores)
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
        misfits[i] = scores->of[i].misfit +
                     fmin(pow(summary_deviation(&distances) / MODEL_ERROR, 2), RULED_OUT / 2);
        least = fmin(least, misfits[i]);
    }
    for (unsigned i = 0; i < shapes->count; i++)
        scores->of[i].misfit = misfits[i] - least;
    scores->shows_waiting = true;
}
