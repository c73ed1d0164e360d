#include "models/basil/equation.h"

#include <math.h>

#include "models/predictor.h"
#include "models/stats/summary.h"

/* Where latency does not depend on a trait, equation 3 gives an infinite constant. */
#define NO_EFFECT 1e9

/* With more rows than this that differ in one trait alone, an even sample of the pairs is used. */
enum { PARTNER_LIMIT = 64 };

const char *const trait_names[TRAIT_COUNT] = { "clients", "size", "read", "random" };

const struct equation default_equation = {
    .k = { 0.0685, 78.7, 1.17, 0.399 },
    .k5 = 226,
    .lowest = { { 4, 8, 0, 0 } },
    .highest = { { 64, 512, 1, 1 } },
};

struct traits traits_of(const struct demand *demand)
{
    return (struct traits){ { demand->clients, demand->size_bytes / KiB, demand->read_share,
                              demand->random_share } };
}

/* A row as one trait sees it. `others` holds the span in that trait's place. */
struct trait_point {
    struct traits others;
    double value, latency_ms;
};

static int compare_others(const struct trait_point *a, const struct trait_point *b)
{
    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++) {
        if (a->others.values[trait] != b->others.values[trait])
            return a->others.values[trait] < b->others.values[trait] ? -1 : 1;
    }
    return 0;
}

static int compare_points(const void *untyped_a, const void *untyped_b)
{
    const struct trait_point *a = untyped_a;
    const struct trait_point *b = untyped_b;

    return compare_others(a, b) ?: COMPARE(a->value, b->value);
}

/* Equation 3. */
static double constant_of_pair(const struct trait_point *a, const struct trait_point *b)
{
    double ratio = a->latency_ms / b->latency_ms;

    if (ratio == 1)
        return NO_EFFECT;
    return CLAMP((a->value - b->value * ratio) / (ratio - 1), -NO_EFFECT, NO_EFFECT);
}

/* The median over the pairs that differ in this trait alone; NAN if there is no pair. */
static double fit_constant(const struct measurements *rows, enum trait trait)
{
    AUTO_FREE struct trait_point *points = xcalloc(rows->count + 1, sizeof(*points));
    AUTO_FREE double *constants = xcalloc(rows->count * PARTNER_LIMIT + 1, sizeof(*constants));
    size_t pairs = 0;

    for (size_t i = 0; i < rows->count; i++) {
        struct traits traits = traits_of(&rows->rows[i].demand);

        points[i] = (struct trait_point){ traits, traits.values[trait], rows->rows[i].latency_ms };
        points[i].others.values[trait] = rows->rows[i].demand.span_bytes;
    }
    qsort(points, rows->count, sizeof(*points), compare_points);
    for (size_t first = 0, end = 0; first < rows->count; first = end) {
        while (end < rows->count && compare_others(&points[first], &points[end]) == 0)
            end++;

        size_t stride = div_up(end - first, PARTNER_LIMIT);

        for (size_t a = first; a < end; a++) {
            for (size_t b = a + stride; b < end; b += stride) {
                if (points[a].value != points[b].value)
                    constants[pairs++] = constant_of_pair(&points[a], &points[b]);
            }
        }
    }
    return pairs > 0 ? median_of(constants, pairs) : NAN;
}

static void find_range(struct equation *equation, const struct measurements *rows)
{
    for (size_t i = 0; i < rows->count; i++) {
        struct traits traits = traits_of(&rows->rows[i].demand);

        for (enum trait trait = 0; trait < TRAIT_COUNT; trait++) {
            double value = traits.values[trait];
            double *lowest = &equation->lowest.values[trait];
            double *highest = &equation->highest.values[trait];

            *lowest = i == 0 ? value : fmin(*lowest, value);
            *highest = fmax(*highest, value);
        }
    }
}

static bool keeps_sign(const struct equation *equation, enum trait trait)
{
    return (equation->k[trait] + equation->lowest.values[trait]) *
               (equation->k[trait] + equation->highest.values[trait]) >
           0;
}

/* Least squares of latency = numerator / K5. */
static double fit_k5(const struct equation *equation, const struct measurements *rows)
{
    double squares = 0;
    double products = 0;

    for (size_t i = 0; i < rows->count; i++) {
        struct traits traits = traits_of(&rows->rows[i].demand);
        double numerator = 1;

        for (enum trait trait = 0; trait < TRAIT_COUNT; trait++)
            numerator *= equation->k[trait] + traits.values[trait];
        squares += numerator * numerator;
        products += numerator * rows->rows[i].latency_ms;
    }
    return squares / products;
}

bool equation_fit(struct equation *equation, const struct measurements *rows, json_t *notes,
                  struct error *error)
{
    bool has_pairs = false;

    *equation = (struct equation){ 0 };
    find_range(equation, rows);
    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++) {
        equation->k[trait] = fit_constant(rows, trait);
        has_pairs |= !isnan(equation->k[trait]);
        if (isnan(equation->k[trait]))
            result_warn(notes, "no two runs differ in %s alone, so the model ignores it",
                        trait_names[trait]);
        else if (!keeps_sign(equation, trait))
            result_warn(notes,
                        "latency is far from linear in %s (K%u = %.3g), so the model ignores it",
                        trait_names[trait], trait + 1, equation->k[trait]);
        if (!keeps_sign(equation, trait))
            equation->k[trait] = NO_EFFECT;
    }
    if (!has_pairs)
        return bad_input(error,
                         "%s: BASIL needs runs that differ in just one of clients, size, read and "
                         "random; sweep a grid, as with --vary clients=4,16,64 --vary size=8K,32K",
                         rows->name);
    equation->k5 = fit_k5(equation, rows);
    return true;
}

bool equation_ignores(const struct equation *equation, enum trait trait)
{
    return fabs(equation->k[trait]) >= NO_EFFECT;
}

double equation_factor(const struct equation *equation, enum trait trait, double value)
{
    double at_lowest = equation->k[trait] + equation->lowest.values[trait];
    double at_highest = equation->k[trait] + equation->highest.values[trait];

    return fmax(copysign(1, at_lowest) * (equation->k[trait] + value),
                fmin(fabs(at_lowest), fabs(at_highest)) / 100);
}

double equation_load(const struct equation *equation, const struct traits *traits)
{
    double load = 1;

    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++)
        load *= equation_factor(equation, trait, traits->values[trait]);
    return load;
}

double equation_alone_ms(const struct equation *equation, const struct demand *demand)
{
    struct traits traits = traits_of(demand);

    return equation_latency_ms(equation, equation_load(equation, &traits));
}

static const char *const constant_names[TRAIT_COUNT] = { "k1", "k2", "k3", "k4" };

void equation_store(const struct equation *equation, json_t *model)
{
    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++)
        json_object_set_new(model, constant_names[trait], json_real(equation->k[trait]));
    json_object_set_new(model, "k5", json_real(equation->k5));
    json_object_set_new(model, "lowest", numbers_json(equation->lowest.values, TRAIT_COUNT));
    json_object_set_new(model, "highest", numbers_json(equation->highest.values, TRAIT_COUNT));
}

bool equation_read(struct equation *equation, const json_t *model, struct error *error)
{
    if (!model_numbers(json_at(model, "lowest"), "lowest", TRAIT_COUNT, equation->lowest.values,
                       error) ||
        !model_numbers(json_at(model, "highest"), "highest", TRAIT_COUNT, equation->highest.values,
                       error))
        return false;
    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++) {
        if (!model_number(model, constant_names[trait], -NO_EFFECT, NO_EFFECT, &equation->k[trait],
                          error))
            return false;
        if (!keeps_sign(equation, trait))
            return bad_input(error,
                             "with this %s some latency would be 0; calibrate the model again",
                             constant_names[trait]);
    }
    return model_number(model, "k5", -1e100, 1e100, &equation->k5, error);
}
