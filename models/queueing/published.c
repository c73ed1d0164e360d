#include "models/queueing/published.h"

#include <math.h>

#include "models/queueing/network.h"

const char *const published_term_names[PUBLISHED_TERMS] = { "1",    "t",      "s",      "ts",
                                                            "ln f", "t ln f", "s ln f", "ts ln f" };

void published_terms(const struct demand *demand, double *terms)
{
    double log_span = demand->span_bytes > 0 ? log(demand->span_bytes / GiB) : 0;

    terms[0] = 1;
    terms[1] = demand->clients;
    terms[2] = demand->size_bytes / KiB;
    terms[3] = terms[1] * terms[2];
    for (unsigned i = 0; i < PUBLISHED_TERMS / 2; i++)
        terms[PUBLISHED_TERMS / 2 + i] = terms[i] * log_span;
}

static struct station_times case_times(const void *context, const struct demand *demand)
{
    const struct published_case *fit = context;
    double terms[PUBLISHED_TERMS];

    published_terms(demand, terms);
    return (struct station_times){ fmax(regression_at(&fit->cache, terms), fit->least_ms),
                                   fmax(regression_at(&fit->raid, terms), fit->least_ms) };
}

double published_case_ms(const struct published_case *fit, const struct demand *demand)
{
    struct station_times times = case_times(fit, demand);

    return times.cache_ms + fit->miss_share * times.raid_ms;
}

static bool load_station(struct regression *station, const json_t *object, struct error *error)
{
    station->terms = PUBLISHED_TERMS;
    for (unsigned i = 0; i < PUBLISHED_TERMS; i++) {
        const json_t *term = json_at(object, published_term_names[i]);

        if (term &&
            !model_number(term, "coefficient", -1e30, 1e30, &station->coefficients[i], error))
            return false;
    }
    return true;
}

static bool load_case(struct published_case *fit, const json_t *object, struct error *error)
{
    return model_number(object, "span_limit_bytes", 0, 1e30, &fit->span_limit_bytes, error) &&
           model_number(object, "client_limit", 0, 1e30, &fit->client_limit, error) &&
           model_number(object, "miss_share", 0, 1, &fit->miss_share, error) &&
           model_number(object, "least_ms", 1e-12, 1e30, &fit->least_ms, error) &&
           load_station(&fit->cache, json_at(object, "cache"), error) &&
           load_station(&fit->raid, json_at(object, "raid"), error);
}

bool published_load(struct published *published, const json_t *object, struct error *error)
{
    for (enum request_class index = 0; index < CLASS_COUNT; index++) {
        struct published_class *class = &published->classes[index];
        const json_t *entry = json_at(object, class_name(index));
        const json_t *cases = json_at(entry, "cases");

        class->case_count = MIN(json_array_size(cases), CASE_LIMIT);
        if (entry && !coverage_load(&class->coverage, entry, error))
            return false;
        for (unsigned i = 0; i < class->case_count; i++) {
            if (!load_case(&class->cases[i], json_array_get(cases, i), error))
                return false;
        }
    }
    return true;
}

static bool applies(const struct published_case *fit, const struct demand *demand)
{
    return (fit->span_limit_bytes == 0 || demand->span_bytes <= fit->span_limit_bytes * 1.000001) &&
           (fit->client_limit == 0 || demand->clients <= fit->client_limit);
}

bool published_predict(const struct published *published, const double *shapes,
                       const struct question *question, struct forecast *forecasts, json_t *notes,
                       struct error *error)
{
    struct demand pooled;

    if (!pool_demands(question, "the published method", &pooled, error))
        return false;

    enum request_class index = main_class(&pooled);
    const struct published_class *class = &published->classes[index];
    const struct published_case *fit = class->cases;

    if (!is_one_class(&pooled))
        return bad_input(error, "the published method knows no mixes; set read and random to 0%% "
                                "or 100%%, or use the default method");
    if (class->case_count == 0)
        return bad_input(error,
                         "the published method has no fit for %s; measure %s at 3 or more client "
                         "counts, and calibrate again",
                         class_name(index), class_keys(index));
    if (pooled.span_bytes == 0)
        pooled.span_bytes = class->coverage.span_bytes.high;
    while (fit + 1 < class->cases + class->case_count && !applies(fit, &pooled))
        fit++;
    coverage_check(&class->coverage, &pooled, class_name(index), notes);
    if (published_case_ms(fit, &pooled) <= fit->least_ms * (1 + fit->miss_share))
        result_warn(notes, "the published equation falls to nothing at this load; do not trust it");

    struct closed_network network = { case_times, fit, fit->miss_share, shapes[index] };

    return network_solve(&network, question, &pooled, forecasts, notes, error);
}
