/* The queueing predictor: the published models, and the surface that is used by default. */
#include <math.h>

#include "models/fits.h"
#include "models/queueing/network.h"
#include "models/queueing/published.h"
#include "models/queueing/sharing.h"
#include "models/solvers/net.h"

enum { METHOD_SURFACE, METHOD_PUBLISHED };

enum { FOLDS = 4, SCORED_POINT_LIMIT = 2000 };

struct queueing {
    struct surface surface;
    struct published published;
    struct fair_queue fair;
    double unlike_runs; /* how many runs `fair` was learned from */
    double overhead_ms;
    double shapes[CLASS_COUNT];
};

/* Each fold is predicted by a surface that was fitted without it. The least and the most clients
 * stay in, since the figure is that of interpolation. */
static void cross_validate(const struct surface *whole, const struct measurements *points,
                           struct goodness *held_out)
{
    AUTO_FREE struct measurement *kept = xcalloc(points->count, sizeof(*kept));
    AUTO_FREE const struct measurement **left = xcalloc(points->count, sizeof(*left));

    for (unsigned fold = 0; fold < FOLDS; fold++) {
        size_t kept_count = 0;
        size_t left_count = 0;
        struct surface surface;

        for (size_t i = 0; i < points->count; i++) {
            const struct measurement *point = &points->rows[i];
            struct bounds clients = whole->coverages[main_class(&point->demand)].clients;
            /* Steps of the golden ratio spread the folds evenly over any grid. */
            bool is_in_fold = (unsigned)(FOLDS * fmod((double)i * 0.6180339887, 1)) == fold;

            if (is_in_fold && point->demand.clients > clients.low &&
                point->demand.clients < clients.high)
                left[left_count++] = point;
            else
                kept[kept_count++] = *point;
        }
        if (left_count == 0)
            continue;
        surface_fit(&surface, kept, kept_count);
        for (size_t i = 0; i < left_count; i += left_count / SCORED_POINT_LIMIT + 1)
            goodness_add(&held_out[main_class(&left[i]->demand)],
                         surface_latency_ms(&surface, &left[i]->demand), left[i]->latency_ms);
        surface_destroy(&surface);
    }
}

static void report_surface(const struct surface *surface, const struct measurements *points,
                           json_t *model)
{
    struct goodness fitted[CLASS_COUNT] = { 0 };
    struct goodness held_out[CLASS_COUNT] = { 0 };
    bool has_mixes[CLASS_COUNT] = { 0 };

    for (size_t i = 0; i < points->count; i += points->count / SCORED_POINT_LIMIT + 1) {
        const struct measurement *point = &points->rows[i];
        enum request_class class = main_class(&point->demand);

        goodness_add(&fitted[class], surface_latency_ms(surface, &point->demand),
                     point->latency_ms);
        has_mixes[class] |= !is_one_class(&point->demand);
    }
    cross_validate(surface, points, held_out);
    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        double miss_pct = MAX(held_out[class].miss_pct.mean, fitted[class].miss_pct.mean);

        if (fitted[class].measured.count)
            report_fit(model, "surface", class_name(class), has_mixes[class] ? "with mixes" : "all",
                       &fitted[class], held_out[class].measured.count ? &held_out[class] : NULL);
        if (miss_pct > WARNING_ERROR_PCT)
            result_warn(model,
                        "%s are %.0f%% off what their neighbours suggest; measure more points or "
                        "longer runs, and keep each device in a table of its own",
                        class_name(class), miss_pct);
    }
}

/* What a real benchmark spends between an answer and its next request. */
static double client_overhead_ms(const struct measurements *table)
{
    AUTO_FREE double *gaps = xcalloc(table->count, sizeof(*gaps));
    AUTO_FREE double *shares = xcalloc(table->count, sizeof(*shares));
    size_t count = 0;

    for_each (row, table->rows, table->count) {
        if (row->demand.rate > 0 || row->demand.think_ms > 0)
            continue;
        gaps[count] = 1000 * row->demand.clients / row->iops - row->latency_ms;
        shares[count] = gaps[count] / row->latency_ms;
        count++;
    }

    double share = median_of(shares, count);

    return share > 0.005 && share < 0.5 ? fmax(0, median_of(gaps, count)) : 0;
}

/* As in the paper, from the smallest requests under the least load. */
static json_t *shapes_json(const struct measurements *points)
{
    const struct measurement *lightest[CLASS_COUNT] = { 0 };
    double shapes[CLASS_COUNT];

    for_each (point, points->rows, points->count) {
        const struct measurement **best = &lightest[main_class(&point->demand)];

        if (!*best || point->demand.clients < (*best)->demand.clients ||
            (point->demand.clients == (*best)->demand.clients &&
             point->latency_ms < (*best)->latency_ms))
            *best = point;
    }
    for (enum request_class class = 0; class < CLASS_COUNT; class ++)
        shapes[class] = lightest[class] ? gamma_shape(lightest[class]->latency_ms,
                                                      latency_deviation_ms(lightest[class]))
                                        : 1;
    return numbers_json(shapes, CLASS_COUNT);
}

static json_t *sharing_json(const struct surface *surface, const struct measurements *table,
                            json_t *model)
{
    struct goodness goodness;
    unsigned runs;
    struct fair_queue fair = learn_sharing(surface, table, &runs, &goodness);
    AUTO_FREE char *scope = xasprintf("fair queue of depth %.0f", fair.depth);

    if (runs)
        report_fit(model, "surface", "unlike VMs", fair.depth ? scope : "in order of arrival",
                   &goodness, NULL);
    return json_pack("{si sf sf}", "runs", runs, "fair_depth", fair.depth, "request_cost_bytes",
                     fair.request_cost_bytes);
}

static bool calibrate(const struct measurements *table, json_t *model, struct error *error)
{
    AUTO_MEASUREMENTS struct measurements points = pool_runs(table);
    struct surface surface;

    if (!require_load_levels(&points, error))
        return false;
    surface_fit(&surface, points.rows, points.count);
    report_surface(&surface, &points, model);
    json_object_set_new(model, "sharing", sharing_json(&surface, table, model));
    json_object_set_new(model, "overhead_ms", json_real(client_overhead_ms(table)));
    json_object_set_new(model, "gamma_shapes", shapes_json(&points));

    bool fitted = published_calibrate(&points, model, error);

    json_object_set_new(model, "surface", surface_json(&surface));
    surface_destroy(&surface);
    return fitted;
}

static void unload(void *state)
{
    surface_destroy(&((struct queueing *)state)->surface);
}

static bool load(void *context, const json_t *model, struct error *error)
{
    struct queueing *state = context;

    if (!surface_load(&state->surface, json_at(model, "surface"), error) ||
        !published_load(&state->published, json_at(model, "published"), error) ||
        !model_number(model, "sharing.runs", 0, 1e9, &state->unlike_runs, error) ||
        !model_number(model, "sharing.fair_depth", 0, 1e9, &state->fair.depth, error) ||
        !model_number(model, "sharing.request_cost_bytes", 0, 1e12, &state->fair.request_cost_bytes,
                      error) ||
        !model_number(model, "overhead_ms", 0, 1e12, &state->overhead_ms, error) ||
        !model_numbers(json_at(model, "gamma_shapes"), "gamma_shapes", CLASS_COUNT, state->shapes,
                       error))
        return false;
    for (enum request_class class = 0; class < CLASS_COUNT; class ++)
        state->shapes[class] = CLAMP(state->shapes[class], LEAST_SHAPE, GREATEST_SHAPE);
    return true;
}

static struct station_times surface_times(const void *surface, const struct demand *demand)
{
    return (struct station_times){ .cache_ms = surface_latency_ms(surface, demand) };
}

/* The surface as the one station of the published network. */
static bool solve_surface(const struct queueing *state, const struct question *question,
                          struct forecast *forecasts, json_t *notes, struct error *error)
{
    struct demand pooled;

    if (!pool_demands(question, "this solver", &pooled, error))
        return false;

    struct closed_network network = { .times_under = surface_times,
                                      .context = &state->surface,
                                      .shape = state->shapes[main_class(&pooled)] };

    surface_check(&state->surface, &pooled, notes);
    return network_solve(&network, question, &pooled, forecasts, notes, error);
}

static bool share_surface(const struct queueing *state, const struct question *question,
                          struct forecast *forecasts, json_t *notes, struct error *error)
{
    struct fair_queue told = { question->fair_depth, USUAL_REQUEST_COST_BYTES };

    if (!told.depth && !state->unlike_runs && !are_alike(question->demands, question->count))
        result_warn(notes, "no run had unlike VMs, so requests are taken to be served in the order "
                           "they come, whatever the weights; if a fair queue shares the device, "
                           "measure such a run or give --fair-depth");
    return share_device(&state->surface, told.depth ? told : state->fair, question->demands,
                        question->count, forecasts, notes, error);
}

static bool predict(const void *context, const struct question *question,
                    struct forecast *forecasts, json_t *notes, struct error *error)
{
    const struct queueing *state = context;

    if (question->method == METHOD_PUBLISHED)
        return published_predict(&state->published, state->shapes, question, forecasts, notes,
                                 error);
    if (!(question->solver == SOLVER_BEST ? share_surface : solve_surface)(state, question,
                                                                           forecasts, notes, error))
        return false;
    for (size_t i = 0; i < question->count; i++) {
        double cycle_ms = forecasts[i].latency_ms + question->demands[i].think_ms;

        if (question->demands[i].rate == 0)
            forecasts[i].iops *= cycle_ms / (cycle_ms + state->overhead_ms);
    }
    return true;
}

const struct predictor queueing_predictor = {
    .name = "queueing",
    .summary = "Latency under more clients or VMs (Noorshams et al. 2013)",
    .methods =
        (const char *const[]){
            [METHOD_SURFACE] = "surface", [METHOD_PUBLISHED] = "published", NULL },
    .calibrate = calibrate,
    .state_bytes = sizeof(struct queueing),
    .load = load,
    .unload = unload,
    .predict = predict,
};
