#include "models/qpn/weights.h"

#include <math.h>

#include "emul/core/units.h"
#include "models/fits.h"
#include "models/stats/regression.h"

enum { MVA_THREADS = 25, MIX_FIELDS = 9 };

static const char *const side_names[SIDES] = { "reads", "writes" };

static bool is_about(double a, double b)
{
    return a <= 1.1 * b && b <= 1.1 * a;
}

bool has_workload(const struct mix *mix, const struct mix *workload)
{
    for (enum side side = 0; side < SIDES; side++) {
        struct demand own = mix_alone(mix, side, 1);
        struct demand wanted = mix_alone(workload, side, 1);

        if (mix->sides[side].threads > 0 && !same_requests(&own, &wanted))
            return false;
    }
    return mix->span_bytes == 0 || workload->span_bytes == 0 ||
           is_about(mix->span_bytes, workload->span_bytes);
}

static struct mix commonest_workload(const struct mix *runs, size_t count)
{
    size_t best = 0;
    size_t most = 0;

    for (size_t i = 0; i < count; i++) {
        size_t alike = 0;

        for (size_t j = 0; j < count; j++)
            alike += has_workload(&runs[j], &runs[i]);
        if (alike > most) {
            most = alike;
            best = i;
        }
    }
    return runs[best];
}

static double span_distance(const struct demand *a, const struct demand *b)
{
    return fabs(log((a->span_bytes + 1) / (b->span_bytes + 1)));
}

/* The runs that send the wanted requests, on the span nearest to the wanted one. */
static struct measurements runs_like(const struct measurements *pure, const struct demand *wanted)
{
    struct measurements like = { 0 };
    double nearest = INFINITY;

    for (size_t i = 0; i < pure->count; i++) {
        if (same_requests(&pure->rows[i].demand, wanted))
            nearest = fmin(nearest, span_distance(&pure->rows[i].demand, wanted));
    }
    for (size_t i = 0; i < pure->count; i++) {
        if (same_requests(&pure->rows[i].demand, wanted) &&
            span_distance(&pure->rows[i].demand, wanted) <= nearest + 0.1)
            measurements_add(&like, &pure->rows[i]);
    }
    return like;
}

/* Equation 1 is a straight line through the latencies. With no think time an arrival finds all the
 * other threads there, so equation 2 gives the service time as that latency over the threads. */
static bool fit_service(struct delay *service, const struct measurements *runs, enum side side,
                        json_t *model)
{
    AUTO_FREE double *values = xcalloc(runs->count, sizeof(double[2]));
    AUTO_FREE double *latencies = xcalloc(runs->count, sizeof(*latencies));
    const struct measurement *lightest = runs->rows;
    struct goodness goodness = { 0 };
    double most = 0;

    for (size_t i = 0; i < runs->count; i++) {
        values[2 * i] = 1;
        values[2 * i + 1] = runs->rows[i].demand.clients;
        latencies[i] = runs->rows[i].latency_ms;
        most = MAX(most, runs->rows[i].demand.clients);
        if (runs->rows[i].demand.clients < lightest->demand.clients)
            lightest = &runs->rows[i];
    }

    struct regression line = regress(&(struct observations){ runs->count, 2, values, latencies });

    if (runs->count < 2 || line.kept < 2)
        return false;

    double threads = CLAMP(MVA_THREADS, lightest->demand.clients, most);
    double latency_ms = regression_at(&line, (const double[]){ 1, threads });
    double mean_ms = MAX(latency_ms, lightest->latency_ms / 2) / threads;
    AUTO_FREE char *scope = xasprintf("alone, served in %.3gms", mean_ms);

    *service = gamma_delay(mean_ms, gamma_shape(mean_ms, latency_deviation_ms(lightest)));
    for (size_t i = 0; i < runs->count; i++)
        goodness_add(&goodness, regression_at(&line, values + 2 * i), latencies[i]);
    report_fit(model, "published", side_names[side], scope, &goodness, NULL);
    return true;
}

static double misfit(const struct weights *weights, const struct mix *run, double log_ratio)
{
    struct storage_net storage = { { weights->services[READS], weights->services[WRITES] },
                                   exp(log_ratio) };
    struct mix solved = *run;
    double squares = 0;

    storage_solve(&storage, &solved);
    for (enum side side = 0; side < SIDES; side++)
        squares += pow(solved.sides[side].latency_ms / run->sides[side].latency_ms - 1, 2);
    return squares;
}

/* Ever finer scans for the logarithm of the weight ratio that meets both latencies best. */
static double search_weight(const struct weights *weights, const struct mix *run)
{
    double best = 0;

    for (int digit = 0; digit < 5; digit++) {
        double centre = best;

        for (int step = -12; step <= 12; step++) {
            double trial = centre + step * pow(10, -digit);

            if (misfit(weights, run, trial) < misfit(weights, run, best))
                best = trial;
        }
    }
    return best;
}

static double log_thread_ratio(const struct mix *mix)
{
    return log(mix->sides[READS].threads / mix->sides[WRITES].threads);
}

/* The fit is of what the weights add to the threads' own ratio, so that a slope that the runs do
 * not bear out is that of serving in order of arrival. */
static void regress_weights(struct weights *weights, const struct mix *runs, size_t run_count)
{
    AUTO_FREE double *values = xcalloc(run_count, sizeof(double[2]));
    AUTO_FREE double *excess = xcalloc(run_count, sizeof(*excess));
    size_t count = 0;

    for_each (run, runs, run_count) {
        if (!has_workload(run, &weights->workload))
            continue;
        values[2 * count] = 1;
        values[2 * count + 1] = log_thread_ratio(run);
        excess[count++] = search_weight(weights, run) - log_thread_ratio(run);
    }

    struct regression line =
        regress_and_prune(&(struct observations){ count, 2, values, excess }, 0.05);

    weights->intercept = line.coefficients[0];
    weights->slope = 1 + line.coefficients[1];
}

bool weights_fit(struct weights *weights, const struct measurements *pure, const struct mix *runs,
                 size_t run_count, json_t *model, struct error *error)
{
    weights->workload = commonest_workload(runs, run_count);
    for (enum side side = 0; side < SIDES; side++) {
        struct demand wanted = mix_alone(&weights->workload, side, 1);
        AUTO_MEASUREMENTS struct measurements like = runs_like(pure, &wanted);

        if (!fit_service(&weights->services[side], &like, side, model))
            return bad_input(error,
                             "%s: too few measurements: runs of %s alone are missing; measure "
                             "read=%d%% size=%s random=%.0f%% at 2 or more client counts",
                             pure->name, side_names[side], side == READS ? 100 : 0,
                             SIZE_TEXT(round(wanted.size_bytes)), 100 * wanted.random_share);
    }
    regress_weights(weights, runs, run_count);
    return true;
}

struct storage_net weights_net(const struct weights *weights, const struct mix *mix)
{
    double log_ratio =
        has_both_sides(mix) ? weights->intercept + weights->slope * log_thread_ratio(mix) : 0;

    return (struct storage_net){ { weights->services[READS], weights->services[WRITES] },
                                 exp(CLAMP(log_ratio, -30, 30)) };
}

json_t *mix_json(const struct mix *mix)
{
    double fields[MIX_FIELDS];

    static_assert(sizeof(fields) == sizeof(*mix), "a mix is numbers alone");
    memcpy(fields, mix, sizeof(fields));
    return numbers_json(fields, MIX_FIELDS);
}

bool mix_load(struct mix *mix, const json_t *list, struct error *error)
{
    double fields[MIX_FIELDS];

    if (!model_numbers(list, "mixed runs", MIX_FIELDS, fields, error))
        return false;
    memcpy(mix, fields, sizeof(fields));
    mix->span_bytes = fabs(mix->span_bytes);
    for_each (side, mix->sides, SIDES)
        *side = (struct mix_side){ MAX(side->threads, 1e-12), MAX(side->size_bytes, 1),
                                   CLAMP(side->random_share, 0, 1), MAX(side->latency_ms, 1e-12) };
    return true;
}

json_t *weights_json(const struct weights *weights)
{
    json_t *object = json_pack("{sf sf so}", "intercept", weights->intercept, "slope",
                               weights->slope, "workload", mix_json(&weights->workload));

    for (enum side side = 0; side < SIDES; side++)
        json_object_set_new(object, side_names[side],
                            json_pack("{sf sf}", "service_ms", weights->services[side].mean,
                                      "shape", weights->services[side].spread));
    return object;
}

bool weights_load(struct weights *weights, const json_t *object, struct error *error)
{
    for (enum side side = 0; side < SIDES; side++) {
        const json_t *entry = json_at(object, side_names[side]);
        struct delay *service = &weights->services[side];

        service->kind = DELAY_GAMMA;
        if (!model_number(entry, "service_ms", 1e-20, 1e20, &service->mean, error) ||
            !model_number(entry, "shape", LEAST_SHAPE, GREATEST_SHAPE, &service->spread, error))
            return false;
    }
    return model_number(object, "intercept", -1e12, 1e12, &weights->intercept, error) &&
           model_number(object, "slope", -1e12, 1e12, &weights->slope, error) &&
           mix_load(&weights->workload, json_at(object, "workload"), error);
}
