/* The method of Kraft et al. (2011): fit service times, search for the merge value ω, simulate. */
#include "emul/core/units.h"
#include "models/consolidate/kraft_simulation.h"

enum {
    DEFAULT_REPLICATIONS = 20,
    RUN_PIECES = 200000,   /* about the most in one replication */
    PIECE_LIMIT = 1 << 16, /* of one request */
    SEARCH_STEP_LIMIT = 24,
};

/* The paper's Δmax. */
#define QUEUE_TOLERANCE 0.05

static void trial_clear(struct omega_trial *trial)
{
    for (unsigned vm = 0; vm < TENANT_LIMIT; vm++)
        tally_clear(&trial->tallies[vm]);
    memset(trial, 0, sizeof(*trial));
}

static void try_omega(const struct kraft_model *model, double omega, struct omega_trial *trial)
{
    unsigned replications = model->consolidation->replications ?: DEFAULT_REPLICATIONS;

    trial_clear(trial);
    trial->omega = omega;
    for (unsigned replication = 0; replication < replications; replication++)
        kraft_simulate(model, replication, trial);
}

/* Algorithm 2. From 1, ω doubles until the queue is too short, and then the last two values of
 * either side are bisected. It leaves the last trial, and tells whether that is a root. */
static bool search_omega(const struct kraft_model *model, double expected,
                         struct omega_trial *trial, unsigned *steps)
{
    double too_low = 0;
    double too_high = 0;
    double omega = 1;

    for (*steps = 1;; ++*steps) {
        try_omega(model, omega, trial);

        double excess = trial->pieces.mean / omega / expected - 1; /* equations 8 and 9 */

        if (fabs(excess) <= QUEUE_TOLERANCE)
            return true;
        if (excess > 0)
            too_low = omega;
        else
            too_high = omega;
        if (too_low == 0 || too_low == OMEGA_LIMIT || *steps == SEARCH_STEP_LIMIT)
            return false;
        omega = too_high > 0 ? (too_low + too_high) / 2 : 2 * omega;
    }
}

static json_t *fit_json(const struct markovian *process, const struct series_figures *series)
{
    json_t *moments = json_array();
    json_t *lags = json_array();

    for (unsigned order = 1; order <= MOMENTS; order++) {
        double unit = pow(NS_PER_MS, order);

        json_array_append_new(moments,
                              json_pack("{sf sf}", "measured", series->moments[order - 1] / unit,
                                        "fitted", markovian_moment(process, order) / unit));
    }
    for (unsigned i = 0; i < series->lags; i++)
        json_array_append_new(lags, json_pack("{si sf sf}", "lag", fitted_lags[i], "measured",
                                              series->autocorrelation[i], "fitted",
                                              markovian_autocorrelation(process, fitted_lags[i])));
    return json_pack("{si so so}", "states", markovian_states(process), "moments_ms", moments,
                     "autocorrelation", lags);
}

/* Fits the tenant's service times, and counts its pieces. */
static bool prepare_tenant(struct kraft_model *model, unsigned vm, json_t *result, double *pieces,
                           struct error *error)
{
    const struct recorded_vm *tenant = &model->consolidation->tenants[vm];
    uint64_t split_bytes = model->consolidation->split_bytes;
    size_t count = (size_t)model->consolidation->figures[vm].requests;
    AUTO_FREE double *latencies_ns = xcalloc(count, sizeof(*latencies_ns));
    size_t used = 0;

    *pieces = 0;
    for_each (recording, tenant->recordings, tenant->recording_count) {
        for_each (request, recording->requests, recording->count) {
            if (request->bytes / split_bytes > PIECE_LIMIT)
                return bad_input(error, "%s: a request of %s makes over %d pieces; raise --split",
                                 recording->name, SIZE_TEXT(request->bytes), PIECE_LIMIT);
            *pieces += (double)div_up(request->bytes, split_bytes);
            latencies_ns[used++] = (double)request->latency_ns;
        }
    }

    struct series_figures series = series_describe(latencies_ns, count);

    model->service_ns[vm] = markovian_fit(&series);
    json_object_update_new(result_vm(result, tenant->name),
                           json_pack("{sf so}", "psi", *pieces / (double)count, "service_map",
                                     fit_json(&model->service_ns[vm], &series)));
    return true;
}

/* Also gives equation 7's expected queue length. */
static bool prepare(struct kraft_model *model, double *expected, json_t *result,
                    struct error *error)
{
    const struct consolidation *consolidation = model->consolidation;
    double all_requests = 0;
    double all_pieces = 0;
    double pieces_per_ns = 0;

    *expected = 0;
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct tenant_figures *figures = &consolidation->figures[vm];
        double pieces;

        if (!prepare_tenant(model, vm, result, &pieces, error))
            return false;
        all_requests += figures->requests;
        all_pieces += pieces;
        pieces_per_ns += pieces / figures->requests / figures->least_gap_ns;
        *expected += figures->outstanding;
    }
    model->horizon_ns = choose_horizon_ns(consolidation, pieces_per_ns, RUN_PIECES, result);
    json_object_set_new(result, "psi", json_real(all_pieces / all_requests));
    return true;
}

static void report(const struct kraft_model *model, const struct omega_trial *trial,
                   double expected, json_t *result)
{
    const struct consolidation *consolidation = model->consolidation;

    json_object_update_new(result,
                           json_pack("{sf sI s{sf sf}}", "omega", trial->omega, "replications",
                                     trial->pieces.count, "queue_length", "expected", expected,
                                     "simulated", trial->pieces.mean / trial->omega));
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        json_t *figures = result_vm(result, consolidation->tenants[vm].name);
        double half_ms = summary_interval(&trial->latency_ns[vm]) / NS_PER_MS;

        report_predicted(figures, &trial->tallies[vm],
                         model->horizon_ns * (double)trial->pieces.count);

        double mean_ms = json_number_at(figures, "all.latency_ms.mean");

        report_interval(figures, mean_ms - half_ms, mean_ms + half_ms);
    }
    if (expected > consolidation->depth)
        result_warn(result,
                    "alone, the VMs keep %.3g requests out in all; the method's expected queue "
                    "length holds only up to the depth of %u",
                    expected, consolidation->depth);
}

static bool predict(const struct consolidation *consolidation, json_t *result, struct error *error)
{
    struct kraft_model model = { consolidation };
    AUTO_FREE struct omega_trial *trial = xcalloc(1, sizeof(*trial));
    double expected;
    unsigned steps;

    if (!prepare(&model, &expected, result, error))
        return false;
    if (consolidation->omega > 0) {
        try_omega(&model, consolidation->omega, trial);
    } else {
        bool found = search_omega(&model, expected, trial, &steps);

        json_object_set_new(result, "search", json_pack("{sb si}", "found", found, "steps", steps));
        if (!found)
            result_warn(result,
                        "the search found no root: no ω from 1 to %d brings the queue length "
                        "within 5%% of the expected %.3g; the figures are for ω = %.3g, which "
                        "gives %.3g",
                        OMEGA_LIMIT, expected, trial->omega, trial->pieces.mean / trial->omega);
    }
    report(&model, trial, expected, result);
    trial_clear(trial);
    return true;
}

const struct consolidation_method kraft_method = {
    .name = "kraft",
    .summary = "The simulator of Kraft et al. (2011): open arrivals, SFQ(D) and merging",
    .settings = (const char *const[]){ "depth", "weight", "replications", "seed", "shift", "split",
                                       "omega", NULL },
    .predict = predict,
};
