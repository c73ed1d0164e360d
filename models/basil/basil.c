/* Equation 1 as a predictor. VMs that share a device add up their loads, as in equation 4, and all
 * see the latency of that sum.
 */
#include <math.h>

#include "models/basil/equation.h"
#include "models/fits.h"
#include "models/predictor.h"

enum { SETTLE_STEPS = 2000 };

/* K5 is that of the equation without the factors that it ignores. The caller frees the text. */
static char *describe_constants(const struct equation *equation)
{
    char texts[TRAIT_COUNT][16];
    double k5 = equation->k5;

    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++) {
        bool varies = equation->lowest.values[trait] < equation->highest.values[trait];

        if (equation_ignores(equation, trait)) {
            snprintf(texts[trait], sizeof(texts[trait]), "%s", varies ? "ignored" : "not varied");
            k5 /= equation->k[trait];
        } else {
            snprintf(texts[trait], sizeof(texts[trait]), "%.3g", equation->k[trait]);
        }
    }
    return xasprintf("K1 to K5: %s, %s, %s, %s, %.3g", texts[0], texts[1], texts[2], texts[3], k5);
}

static void report_fits(const struct equation *equation, const struct measurements *rows,
                        json_t *model)
{
    struct goodness all = { 0 };
    struct goodness ordinary = { 0 };

    for_each (row, rows->rows, rows->count) {
        double latency_ms = equation_alone_ms(equation, &row->demand);

        goodness_add(&all, latency_ms, row->latency_ms);
        if (!is_extreme(&row->demand))
            goodness_add(&ordinary, latency_ms, row->latency_ms);
    }

    AUTO_FREE char *constants = describe_constants(equation);

    report_fit(model, "published", "all", constants, &all, NULL);
    if (ordinary.measured.count > 0 && ordinary.measured.count < all.measured.count)
        report_fit(model, "published", "some random, some reads", "the same", &ordinary, NULL);
}

static bool calibrate(const struct measurements *table, json_t *model, struct error *error)
{
    AUTO_MEASUREMENTS struct measurements rows = pool_runs(table);
    struct equation equation;

    if (!equation_fit(&equation, &rows, model, error))
        return false;
    equation_store(&equation, model);
    report_fits(&equation, &rows, model);
    return true;
}

static bool load(void *state, const json_t *model, struct error *error)
{
    return equation_read(state, model, error);
}

static double iops_at(const struct demand *demand, double latency_ms)
{
    double closed = 1000 * demand->clients / (latency_ms + demand->think_ms);

    if (demand->rate == 0)
        return closed;
    return demand->clients > 0 ? fmin(closed, demand->rate) : demand->rate;
}

/* Clients that think or keep a rate have as many requests out as Little's law says. */
static struct traits traits_at(const struct demand *demand, double latency_ms)
{
    struct traits traits = traits_of(demand);

    traits.values[TRAIT_OUTSTANDING] = iops_at(demand, latency_ms) * latency_ms / 1000;
    return traits;
}

static double next_latency_ms(const struct equation *equation, const struct question *question,
                              double latency_ms)
{
    double load = 0;

    for (size_t i = 0; i < question->count; i++) {
        struct traits traits = traits_at(&question->demands[i], latency_ms);

        load += equation_load(equation, &traits);
    }
    return equation_latency_ms(equation, load);
}

static void check_range(const struct equation *equation, const struct demand *demand,
                        double latency_ms, json_t *notes)
{
    struct traits traits = traits_at(demand, latency_ms);

    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++) {
        if (traits.values[trait] < 0.999 * equation->lowest.values[trait] ||
            traits.values[trait] > 1.001 * equation->highest.values[trait])
            warn_out_of_range(notes, "%s: `%s` lies outside what the model was calibrated on",
                              demand->vm, trait_names[trait]);
    }
    if (is_extreme(demand))
        result_warn(notes, "%s: BASIL's linear model is poor for loads with no %s", demand->vm,
                    demand->read_share == 0 ? "reads" : "random access");
}

static bool predict(const void *state, const struct question *question, struct forecast *forecasts,
                    json_t *notes, struct error *error)
{
    double latency_ms = 1e-3;
    double earlier_ms = 0;

    for (unsigned step = 0; fabs(latency_ms - earlier_ms) > 1e-9 * earlier_ms; step++) {
        if (step == SETTLE_STEPS || latency_ms > 1e12)
            return bad_input(error, "the device cannot keep up with these rates; lower them, or "
                                    "bound them with clients");
        earlier_ms = latency_ms;
        latency_ms = next_latency_ms(state, question, latency_ms);
    }
    for (size_t i = 0; i < question->count; i++) {
        forecasts[i].latency_ms = latency_ms;
        forecasts[i].iops = iops_at(&question->demands[i], latency_ms);
        check_range(state, &question->demands[i], latency_ms, notes);
    }
    return true;
}

const struct predictor basil_predictor = {
    .name = "basil",
    .summary = "Latency as a product of four linear factors (Gulati et al. 2010)",
    .methods = (const char *const[]){ "published", NULL },
    .calibrate = calibrate,
    .state_bytes = sizeof(struct equation),
    .load = load,
    .predict = predict,
};
