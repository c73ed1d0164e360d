#include "models/queueing/surface.h"

#include <math.h>

#include "emul/core/map.h"
#include "models/stats/summary.h"

enum { KEPT_POINT_LIMIT = 5000, LEAST_LOAD_LEVELS = 3, POINT_FIELDS = 7 };

/* The slope past the last measurement is that from this share of its clients on. */
#define SLOPE_BASE 0.7

/* A step of 1 is a large change in any of them. Points on two sides of the cache's edge err in
 * different ways, and the last coordinate keeps them apart. */
static double locate(const struct surface *surface, const struct demand *demand, double *place)
{
    struct bounds spans = surface->bottlenecks.classes[main_class(demand)].coverage.span_bytes;
    double span_bytes =
        demand->span_bytes > 0 && bounds_vary(spans) ? demand->span_bytes : spans.high;
    double back_share;
    double latency_ms = bottlenecks_latency_ms(&surface->bottlenecks, demand, &back_share);

    place[0] = log(demand->clients);
    place[1] = log(demand->size_bytes);
    place[2] = log(span_bytes + 1);
    place[3] = 5 * demand->read_share;
    place[4] = 5 * demand->random_share;
    place[5] = bounds_vary(spans) ? 2 * back_share : 0;
    return latency_ms;
}

static void index_points(struct surface *surface)
{
    surface->misses.points = xcalloc(surface->misses.count, sizeof(*surface->misses.points));
    for (size_t i = 0; i < surface->misses.count; i++) {
        const struct demand *demand = &surface->points[i].demand;
        struct kriging_point *miss = &surface->misses.points[i];

        miss->value = log(surface->points[i].latency_ms / locate(surface, demand, miss->place));
        coverage_add(&surface->coverages[main_class(demand)], demand);
        for (enum request_class class = 0; class < CLASS_COUNT; class ++)
            surface->most_shares[class] =
                MAX(surface->most_shares[class], class_share(demand, class));
    }
}

void surface_fit(struct surface *surface, const struct measurement *points, size_t count)
{
    *surface = (struct surface){ .points = xcalloc(count, sizeof(*points)) };
    for (size_t i = 0; i < count; i++) {
        struct measurement point = { .demand = points[i].demand,
                                     .latency_ms = points[i].latency_ms };

        point.demand.vm = NULL;
        if (hash64(hash64(i)) % count < KEPT_POINT_LIMIT)
            surface->points[surface->misses.count++] = point;
    }
    bottlenecks_fit(&surface->bottlenecks, points, count);
    index_points(surface);
    kriging_tune(&surface->misses);
}

void surface_destroy(struct surface *surface)
{
    free(surface->points);
    free(surface->misses.points);
}

static double interpolate_ms(const struct surface *surface, struct demand demand, double clients)
{
    double place[KRIGING_DIMENSIONS];

    demand.clients = clients;

    double latency_ms = locate(surface, &demand, place);

    return latency_ms * exp(kriging_at(&surface->misses, place));
}

static double most_clients(const struct surface *surface, const struct demand *demand)
{
    enum request_class class = main_class(demand);

    return MAX(1, MAX(surface->coverages[class].clients.high,
                      surface->bottlenecks.classes[class].coverage.clients.high));
}

/* How latency grows at the last measurement: 0 where more clients cost nothing, and 1 where they
 * gain nothing. The points follow a late knee better, and the bottleneck model is less affected by
 * noise. Saturation only grows with load, so the steeper of the two counts. */
static double saturation(const struct surface *surface, const struct demand *demand)
{
    struct demand last = *demand;
    struct demand base = *demand;

    last.clients = most_clients(surface, demand);
    base.clients = SLOPE_BASE * last.clients;

    double ratio = fmin(interpolate_ms(surface, base, base.clients) /
                            interpolate_ms(surface, last, last.clients),
                        bottlenecks_latency_ms(&surface->bottlenecks, &base, NULL) /
                            bottlenecks_latency_ms(&surface->bottlenecks, &last, NULL));

    return CLAMP((1 - ratio) / (1 - SLOPE_BASE), 0, 1);
}

double surface_latency_ms(const struct surface *surface, const struct demand *demand)
{
    double most = most_clients(surface, demand);

    if (demand->clients <= most)
        return interpolate_ms(surface, *demand, demand->clients);
    return interpolate_ms(surface, *demand, most) *
           (1 + saturation(surface, demand) * (demand->clients / most - 1));
}

static bool has_similar_mix(const struct surface *surface, const struct demand *demand)
{
    for (size_t i = 0; i < surface->misses.count; i++) {
        const struct demand *measured = &surface->points[i].demand;

        if (fabs(measured->read_share - demand->read_share) <= 0.25 &&
            fabs(measured->random_share - demand->random_share) <= 0.25)
            return true;
    }
    return false;
}

void surface_check(const struct surface *surface, const struct demand *demand, json_t *notes)
{
    double most = most_clients(surface, demand);
    bool mix_is_covered = true;

    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        double share = class_share(demand, class);

        if (class == main_class(demand) || share > 0.25)
            coverage_check(&surface->coverages[class], demand, class_name(class), notes);
        if (share <= surface->most_shares[class] + 0.04)
            continue;
        mix_is_covered = false;
        warn_out_of_range(notes,
                          "%.0f%% %s is outside the calibrated range: no run had more than %.0f%%, "
                          "so they are taken to cost what other requests did; measure %s",
                          100 * share, class_name(class), 100 * surface->most_shares[class],
                          class_keys(class));
    }
    if (mix_is_covered && !has_similar_mix(surface, demand))
        result_warn(notes,
                    "no run was near %.0f%% reads and %.0f%% random, so the times of the classes "
                    "are added by their shares; measure such a mix to be sure",
                    100 * demand->read_share, 100 * demand->random_share);
    if (demand->clients > 1.02 * most && saturation(surface, demand) < 0.8)
        result_warn(notes,
                    "the device had not saturated at %.0f clients; if it does there, latency is "
                    "%.2g times what is predicted",
                    most,
                    interpolate_ms(surface, *demand, most) * demand->clients / most /
                        surface_latency_ms(surface, demand));
}

bool require_load_levels(const struct measurements *points, struct error *error)
{
    AUTO_FREE double *levels = xcalloc(points->count, sizeof(*levels));

    if (points->count == 0)
        return bad_input(error,
                         "%s: every run mixes unlike VMs; also measure one VM alone, at %d or more "
                         "client counts such as clients=1,8,64",
                         points->name, LEAST_LOAD_LEVELS);
    for (size_t i = 0; i < points->count; i++)
        levels[i] = points->rows[i].demand.clients;

    size_t count = sort_distinct(levels, points->count);
    double top = levels[count - 1];

    if (count >= LEAST_LOAD_LEVELS)
        return true;
    return bad_input(error,
                     "%s: too few measurements: %s are missing at other client counts; the table "
                     "has %zu of the %d that a fit needs, so add runs such as clients=%.0f,%.0f",
                     points->name, class_name(main_class(&points->rows[0].demand)), count,
                     LEAST_LOAD_LEVELS, 2 * top, 4 * top);
}

json_t *surface_json(const struct surface *surface)
{
    json_t *points = json_array();

    for (size_t i = 0; i < surface->misses.count; i++) {
        const struct demand *demand = &surface->points[i].demand;
        const double fields[POINT_FIELDS] = { demand->clients,
                                              demand->size_bytes,
                                              demand->read_share,
                                              demand->random_share,
                                              demand->span_bytes,
                                              demand->reach_bytes,
                                              surface->points[i].latency_ms };

        json_array_append_new(points, numbers_json(fields, POINT_FIELDS));
    }
    return json_pack("{so sf sf so}", "classes", bottlenecks_json(&surface->bottlenecks), "length",
                     surface->misses.length, "noise", surface->misses.noise, "points", points);
}

static bool load_point(struct measurement *point, const json_t *list, struct error *error)
{
    double fields[POINT_FIELDS];

    if (!model_numbers(list, "points", POINT_FIELDS, fields, error))
        return false;
    point->demand = (struct demand){ .clients = MAX(fields[0], 1),
                                     .size_bytes = MAX(fields[1], 1),
                                     .read_share = CLAMP(fields[2], 0, 1),
                                     .random_share = CLAMP(fields[3], 0, 1),
                                     .span_bytes = MAX(fields[4], 0),
                                     .reach_bytes = fields[5] };
    point->latency_ms = fields[6];
    return true;
}

bool surface_load(struct surface *surface, const json_t *object, struct error *error)
{
    const json_t *points = json_at(object, "points");
    size_t count = MAX(1, json_array_size(points));

    *surface = (struct surface){ .points = xcalloc(count, sizeof(*surface->points)),
                                 .misses.count = count };
    for (size_t i = 0; i < count; i++) {
        if (!load_point(&surface->points[i], json_array_get(points, i), error))
            return false;
    }
    if (!bottlenecks_load(&surface->bottlenecks, json_at(object, "classes"), error) ||
        !model_number(object, "length", 0.01, 100, &surface->misses.length, error) ||
        !model_number(object, "noise", KRIGING_LEAST_NOISE, 100, &surface->misses.noise, error))
        return false;
    index_points(surface);
    return true;
}
