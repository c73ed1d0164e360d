/* The paper reads its thresholds off charts. Here a case is cut in two where that improves the
 * Bayesian information criterion of the relative errors most.
 */
#include <math.h>

#include "emul/core/units.h"
#include "models/fits.h"
#include "models/queueing/hits.h"
#include "models/queueing/published.h"

#define SIGNIFICANCE 0.05

enum { LEAST_LOAD_LEVELS = 3, LEAST_CASE_POINTS = 4, CUT_LIMIT = 32 };

/* How many of the terms each equation has. */
enum equation { EQUATION_1 = 4, EQUATION_3 = 5, EQUATION_2 = PUBLISHED_TERMS };

static const struct class_form {
    bool has_cached_case, has_load_cases;
    enum equation uncached;
} class_forms[CLASS_COUNT] = {
    [RANDOM_READ] = { true, true, EQUATION_2 },
    [SEQUENTIAL_READ] = { true, false, EQUATION_3 },
    [RANDOM_WRITE] = { true, false, EQUATION_2 },
    [SEQUENTIAL_WRITE] = { false, false, EQUATION_3 },
};

struct fit_sample {
    const struct measurement *point;
    struct hit_split split; /* zeroed without a trace */
    double key;             /* what a cut goes by */
};

struct fit_samples {
    struct fit_sample *items;
    size_t count;
};

static struct published_case fit_case(struct fit_samples samples, enum equation equation,
                                      bool has_raid)
{
    AUTO_FREE double *values = xcalloc(samples.count, sizeof(double[PUBLISHED_TERMS]));
    AUTO_FREE double *times_ms = xcalloc(samples.count, sizeof(*times_ms));
    struct observations observations = { samples.count, PUBLISHED_TERMS, values, times_ms };
    struct published_case fit = { .least_ms = INFINITY };

    for (size_t i = 0; i < samples.count; i++) {
        const struct fit_sample *sample = &samples.items[i];
        double terms[PUBLISHED_TERMS];

        published_terms(&sample->point->demand, terms);
        memcpy(values + i * PUBLISHED_TERMS, terms, equation * sizeof(*terms));
        times_ms[i] = has_raid ? sample->split.hit_ms : sample->point->latency_ms;
        fit.least_ms = fmin(fit.least_ms, times_ms[i] / 2);
    }
    fit.cache = regress_and_prune(&observations, SIGNIFICANCE);
    if (!has_raid)
        return fit;
    for (size_t i = 0; i < samples.count; i++) {
        times_ms[i] = samples.items[i].split.miss_ms - samples.items[i].split.hit_ms;
        fit.miss_share += samples.items[i].split.miss_share / (double)samples.count;
    }
    fit.raid = regress_and_prune(&observations, SIGNIFICANCE);
    fit.miss_share = MIN(fit.miss_share, 1);
    return fit;
}

static size_t load_levels(struct fit_samples samples)
{
    AUTO_FREE double *clients = xcalloc(samples.count, sizeof(*clients));

    for (size_t i = 0; i < samples.count; i++)
        clients[i] = samples.items[i].point->demand.clients;
    return sort_distinct(clients, samples.count);
}

/* Lower is better. No measurement is good to more than 1%, so nothing is gained below that. */
static double criterion(struct fit_samples samples, enum equation equation, size_t all_count)
{
    struct published_case fit = fit_case(samples, equation, false);
    double count = (double)samples.count;
    double squares = 0;

    for (size_t i = 0; i < samples.count; i++) {
        const struct measurement *point = samples.items[i].point;

        squares += pow(published_case_ms(&fit, &point->demand) / point->latency_ms - 1, 2);
    }
    if (samples.count < fit.cache.kept + 2)
        return INFINITY;
    return count * log(squares / count + 1e-4) + (fit.cache.kept + 1) * log((double)all_count);
}

static struct fit_samples after(struct fit_samples samples, size_t count)
{
    return (struct fit_samples){ samples.items + count, samples.count - count };
}

/* Sorts the samples by a field of their demand, and gives how many belong to a lower case. */
static size_t find_cut(struct fit_samples samples, size_t field, enum equation lower_equation,
                       enum equation upper_equation)
{
    double least = criterion(samples, upper_equation, samples.count);
    size_t best = 0;

    for_each (sample, samples.items, samples.count)
        memcpy(&sample->key, (const char *)&sample->point->demand + field, sizeof(sample->key));
    SORT_BY(samples.items, samples.count, key);
    for (size_t cut = LEAST_CASE_POINTS; cut + LEAST_CASE_POINTS <= samples.count; cut++) {
        struct fit_samples lower = { samples.items, cut };
        struct fit_samples upper = after(samples, cut);

        if (lower.items[cut - 1].key == upper.items[0].key || lower.items[cut - 1].key == 0)
            continue;

        double score = criterion(lower, lower_equation, samples.count) +
                       criterion(upper, upper_equation, samples.count);

        if (score < least && load_levels(lower) > 1 && load_levels(upper) > 1) {
            least = score;
            best = cut;
        }
        cut += samples.count / CUT_LIMIT;
    }
    return best;
}

static json_t *station_json(const struct regression *station)
{
    json_t *object = json_pack("{sf}", "r_squared", station->r_squared);

    for (unsigned i = 0; i < PUBLISHED_TERMS; i++) {
        if (station->coefficients[i] != 0)
            json_object_set_new(object, published_term_names[i],
                                json_pack("{sf sf}", "coefficient", station->coefficients[i], "p",
                                          station->p_values[i]));
    }
    return object;
}

/* The cases of one class, as they are made. */
struct class_fit {
    enum request_class class;
    json_t *model, *cases;
};

static void add_case(const struct class_fit *class_fit, struct fit_samples samples,
                     const struct published_case *fit, const char *scope)
{
    struct goodness goodness = { 0 };

    for (size_t i = 0; i < samples.count; i++) {
        const struct measurement *point = samples.items[i].point;

        goodness_add(&goodness, published_case_ms(fit, &point->demand), point->latency_ms);
    }
    report_fit(class_fit->model, "published", class_name(class_fit->class), scope, &goodness, NULL);
    json_array_append_new(class_fit->cases,
                          json_pack("{sf sf sf sf so so*}", "span_limit_bytes",
                                    fit->span_limit_bytes, "client_limit", fit->client_limit,
                                    "miss_share", fit->miss_share, "least_ms", fit->least_ms,
                                    "cache", station_json(&fit->cache), "raid",
                                    fit->miss_share > 0 ? station_json(&fit->raid) : NULL));
}

/* Keeps the samples that have a trace, if there are enough of them for a RAID station. */
static bool read_traces(struct fit_samples *samples, bool *has_raid, struct error *error)
{
    size_t traced = 0;

    for (size_t i = 0; i < samples->count; i++) {
        struct fit_sample sample = samples->items[i];
        struct latency_bins from_file = { 0 };

        if (!sample.point->trace && !sample.point->latencies)
            continue;
        if (sample.point->trace && !latency_bins_read(&from_file, sample.point->trace, error)) {
            error_prefix(error, "the trace of run %s: ", sample.point->run);
            return false;
        }
        sample.split = split_hits(sample.point->trace ? &from_file : sample.point->latencies);
        samples->items[i] = samples->items[traced];
        samples->items[traced++] = sample;
    }
    *has_raid = load_levels((struct fit_samples){ samples->items, traced }) >= LEAST_LOAD_LEVELS &&
                2 * traced >= samples->count;
    if (*has_raid)
        samples->count = traced;
    return true;
}

static void add_load_case(const struct class_fit *class_fit, struct fit_samples samples,
                          bool has_raid, double client_limit, const char *scope)
{
    struct published_case fit = fit_case(samples, EQUATION_2, has_raid);
    AUTO_FREE char *with_misses = xasprintf("%s, %.0f%% misses", scope, 100 * fit.miss_share);

    fit.client_limit = client_limit;
    add_case(class_fit, samples, &fit, has_raid ? with_misses : scope);
}

static bool add_load_cases(const struct class_fit *class_fit, struct fit_samples samples,
                           const char *regime, struct error *error)
{
    bool has_raid;

    if (!read_traces(&samples, &has_raid, error))
        return false;

    size_t cut = find_cut(samples, offsetof(struct demand, clients), EQUATION_2, EQUATION_2);
    double limit = cut ? samples.items[cut - 1].key : 0;
    AUTO_FREE char *low = xasprintf("%s, up to %.0f clients", regime, limit);
    AUTO_FREE char *high = xasprintf("%s, more clients", regime);

    if (cut)
        add_load_case(class_fit, (struct fit_samples){ samples.items, cut }, has_raid, limit, low);
    add_load_case(class_fit, after(samples, cut), has_raid, 0, cut ? high : regime);
    return true;
}

static bool add_cases(const struct class_fit *class_fit, struct fit_samples samples,
                      struct error *error)
{
    const struct class_form *form = &class_forms[class_fit->class];
    size_t cut = form->has_cached_case ? find_cut(samples, offsetof(struct demand, span_bytes),
                                                  EQUATION_1, form->uncached)
                                       : 0;
    const char *regime = cut ? "uncached" : "all spans";

    if (cut) {
        struct fit_samples cached = { samples.items, cut };
        struct published_case fit = fit_case(cached, EQUATION_1, false);
        AUTO_FREE char *scope = xasprintf("cached, up to %s", SIZE_TEXT(cached.items[cut - 1].key));

        fit.span_limit_bytes = cached.items[cut - 1].key;
        add_case(class_fit, cached, &fit, scope);
    }
    samples = after(samples, cut);
    if (form->has_load_cases)
        return add_load_cases(class_fit, samples, regime, error);

    struct published_case fit = fit_case(samples, form->uncached, false);

    add_case(class_fit, samples, &fit, regime);
    return true;
}

bool published_calibrate(const struct measurements *points, json_t *model, struct error *error)
{
    json_t *classes = json_object();
    AUTO_FREE struct fit_sample *items = xcalloc(points->count, sizeof(*items));

    json_object_set_new(model, "published", classes);
    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        struct fit_samples samples = { items, 0 };
        struct coverage coverage = { 0 };

        for_each (point, points->rows, points->count) {
            if (main_class(&point->demand) != class || !is_one_class(&point->demand))
                continue;
            items[samples.count++] = (struct fit_sample){ .point = point };
            coverage_add(&coverage, &point->demand);
        }
        if (load_levels(samples) < LEAST_LOAD_LEVELS) {
            if (samples.count)
                result_warn(model,
                            "%s were measured at too few loads; measure %s at %d or more "
                            "client counts",
                            class_name(class), class_keys(class), LEAST_LOAD_LEVELS);
            continue;
        }

        struct class_fit class_fit = { class, model, json_array() };

        json_object_set_new(classes, class_name(class), coverage_json(&coverage));
        json_object_set_new(json_at(classes, class_name(class)), "cases", class_fit.cases);
        if (!add_cases(&class_fit, samples, error))
            return false;
    }
    return true;
}
