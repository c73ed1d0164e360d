/* The default method. It recovers from each recording what paces the VM and what work each request
 * brought, and plays the VMs together on a datastore that the recordings or a model describe.
 */
#include <math.h>

#include "models/consolidate/inference.h"
#include "models/consolidate/joint_run.h"
#include "models/stats/summary.h"

enum {
    RUN_REQUESTS = 1000000, /* about the most in one run */
    SHIFTED_REPLICATIONS = 4,
};

/* The observed error of predictions where the datastore's shape is known, as a share of the latency
 * that the other VMs add. */
#define SHAPE_UNCERTAINTY 0.35

/* What all variants share. */
struct run_plan {
    const struct consolidation *consolidation;
    unsigned replications;
    double horizon_ns;
    struct pacing *pacings[TENANT_LIMIT]; /* by VM and recording */
};

/* One is enough where all would be the same. */
static unsigned count_replications(const struct consolidation *consolidation)
{
    struct start_point starts[TENANT_LIMIT];
    unsigned count = 1;

    if (consolidation->replications > 0)
        return consolidation->replications;
    choose_start_points(consolidation, 0, starts);
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        count = MAX(count, consolidation->tenants[vm].recording_count);
        count = MAX(count, starts[vm].first > 0 || consolidation->shift ? SHIFTED_REPLICATIONS : 1);
    }
    return count;
}

static void plan_init(struct run_plan *plan, const struct consolidation *consolidation,
                      json_t *result)
{
    double requests_per_ns = 0;

    *plan = (struct run_plan){ consolidation, count_replications(consolidation) };
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct recorded_vm *tenant = &consolidation->tenants[vm];

        plan->pacings[vm] = xcalloc(tenant->recording_count, sizeof(*plan->pacings[vm]));
        for (unsigned i = 0; i < tenant->recording_count; i++)
            plan->pacings[vm][i] = pacing_infer(&tenant->recordings[i], consolidation->loop);
        requests_per_ns += 1 / tenant_figures(tenant).least_gap_ns;
        json_object_set_new(tenant_result(result, tenant), "loop",
                            json_string(plan->pacings[vm]->closed ? "closed" : "open"));
        if (plan->pacings[vm]->closed)
            json_object_set_new(tenant_result(result, tenant), "clients",
                                json_integer(plan->pacings[vm]->clients));
    }
    plan->horizon_ns = choose_horizon_ns(consolidation, requests_per_ns, RUN_REQUESTS, result);
}

static void plan_destroy(struct run_plan *plan)
{
    for (unsigned vm = 0; vm < plan->consolidation->count; vm++) {
        for (unsigned i = 0; i < plan->consolidation->tenants[vm].recording_count; i++)
            free(plan->pacings[vm][i].paces);
        free(plan->pacings[vm]);
    }
}

/* A result for each VM. `rules` may be NULL. */
static struct joint_result *play(const struct run_plan *plan, const struct sharing *sharing,
                                 const struct station_rules *rules)
{
    const struct consolidation *consolidation = plan->consolidation;
    struct joint_result *outcomes = xcalloc(consolidation->count, sizeof(*outcomes));

    for (unsigned replication = 0; replication < plan->replications; replication++) {
        struct joint_input inputs[TENANT_LIMIT];
        struct work_item *jobs[TENANT_LIMIT];
        struct start_point starts[TENANT_LIMIT];

        choose_start_points(consolidation, replication, starts);
        for (unsigned vm = 0; vm < consolidation->count; vm++) {
            const struct recorded_vm *tenant = &consolidation->tenants[vm];
            const struct recording *recording = &tenant->recordings[starts[vm].recording];
            AUTO_FREE enum station *stations = rules ? stations_of(rules, recording) : NULL;

            jobs[vm] = recover_work(sharing, vm, recording, stations);
            inputs[vm] = (struct joint_input){ recording, &plan->pacings[vm][starts[vm].recording],
                                               jobs[vm], starts[vm], tenant->weight };
        }
        joint_run_play(sharing, inputs, consolidation->count, plan->horizon_ns, outcomes);
        for (unsigned vm = 0; vm < consolidation->count; vm++)
            free(jobs[vm]);
    }
    return outcomes;
}

static void outcomes_free(struct joint_result *outcomes, unsigned count)
{
    for (unsigned vm = 0; vm < count; vm++)
        tally_clear(&outcomes[vm].tally);
    free(outcomes);
}

static double mean_ms(const struct joint_result *outcome)
{
    return tally_latency_ns(&outcome->tally) / NS_PER_MS /
           (double)MAX(tally_ops(&outcome->tally), 1);
}

static double batch_ms(const struct joint_result *outcome, unsigned batch)
{
    return outcome->batches[batch].latency_ns / NS_PER_MS /
           fmax(outcome->batches[batch].requests, 1);
}

/* Half the 95% interval of the mean, by batches that count as much as they have requests. */
static double sampling_ms(const struct joint_result *outcome)
{
    double requests = (double)MAX(tally_ops(&outcome->tally), 1) / BATCHES;
    struct summary distances = { 0 };

    for (unsigned i = 0; i < BATCHES; i++)
        summary_add(&distances, (batch_ms(outcome, i) - mean_ms(outcome)) *
                                    outcome->batches[i].requests / requests);
    return summary_interval(&distances);
}

static bool keeps_growing(const struct joint_result *outcome)
{
    for (unsigned i = 2; i < BATCHES; i++) {
        if (batch_ms(outcome, i) <= batch_ms(outcome, i - 2))
            return false;
    }
    return batch_ms(outcome, BATCHES - 1) > 4 * batch_ms(outcome, 0);
}

/* Where a VM's mean latency may lie, for all that is known of the datastore. */
struct latency_range {
    double low_ms, high_ms;
};

static void range_include(struct latency_range *range, double latency_ms)
{
    range->low_ms = fmin(range->low_ms, latency_ms);
    range->high_ms = fmax(range->high_ms, latency_ms);
}

static double alone_ms(const struct run_plan *plan, const json_t *result, unsigned vm)
{
    return json_number_at(tenant_result(result, &plan->consolidation->tenants[vm]),
                          "alone.all.latency_ms.mean");
}

/* Plays the likely variant into the result. Each VM's range starts at `uncertainty` around its
 * mean. */
static void report_likely(const struct run_plan *plan, const struct sharing *sharing,
                          const struct station_rules *rules, double uncertainty,
                          struct latency_range *ranges, json_t *result)
{
    const struct consolidation *consolidation = plan->consolidation;
    struct joint_result *outcomes = play(plan, sharing, rules);

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct recorded_vm *tenant = &consolidation->tenants[vm];
        const struct joint_result *outcome = &outcomes[vm];
        double latency_ms = mean_ms(outcome);
        double added_ms = fabs(latency_ms - alone_ms(plan, result, vm));
        double half_ms = hypot(sampling_ms(outcome), uncertainty * added_ms);

        report_predicted(tenant_result(result, tenant), &outcome->tally, outcome->elapsed_ns);
        ranges[vm] = (struct latency_range){ latency_ms - half_ms, latency_ms + half_ms };
        if (keeps_growing(outcome))
            result_warn(result,
                        "%s's latency grows throughout the run: the VMs ask for more than the "
                        "datastore serves, so it has no steady value; if they wait for answers, "
                        "give --loop closed",
                        tenant->name);
    }
    outcomes_free(outcomes, consolidation->count);
}

static void include_variant(const struct run_plan *plan, const struct inference *inferred,
                            enum variant variant, double *means_ms, struct latency_range *ranges)
{
    struct joint_result *outcomes =
        play(plan, &inferred->sharings[variant]->sharing, &inferred->rules);

    for (unsigned vm = 0; vm < plan->consolidation->count; vm++)
        range_include(&ranges[vm], means_ms[vm] = mean_ms(&outcomes[vm]));
    outcomes_free(outcomes, plan->consolidation->count);
}

/* From the latency alone, to waiting for all outstanding requests of all VMs and for their seeks.
 */
static void include_extremes(const struct run_plan *plan, const struct inference *inferred,
                             const json_t *result, struct latency_range *ranges)
{
    double all_ms = 0;

    for (unsigned vm = 0; vm < plan->consolidation->count; vm++)
        all_ms += alone_ms(plan, result, vm);
    for (unsigned vm = 0; vm < plan->consolidation->count; vm++) {
        range_include(&ranges[vm], all_ms + inferred->worst_seek_ns[vm] / NS_PER_MS);
        range_include(&ranges[vm], alone_ms(plan, result, vm));
    }
}

static void warn_of_uncertainties(const struct consolidation *consolidation,
                                  const struct inference *inferred, bool undecided, json_t *result)
{
    const char *advice =
        consolidation->device ? "" : "; give --device a model from `diskbed calibrate queueing`";

    if (undecided || inferred->no_queueing)
        result_warn(result,
                    "the traces cannot show how latency grows with load, so the interval is wide%s",
                    advice);
    if (inferred->cached)
        result_warn(result,
                    "a cache takes part of the requests, and the traces cannot show how it fares "
                    "under all VMs, so the interval is wide%s",
                    advice);
    if (inferred->shapes_differ)
        result_warn(result, "the VMs load the datastore in different ways, and nothing shows how "
                            "far those meet, so the interval is wide");
    if (inferred->streams_at_risk)
        result_warn(result, "on hard disks a stream loses its place to other VMs or keeps them "
                            "waiting, and no trace alone shows how far, so the interval is wide");
    if (inferred->exceeds_depth)
        result_warn(result, "the traces had more requests at the datastore than the depth lets "
                            "through; give the hypervisor's own with --depth");
}

/* The relative uncertainty of the added latency. */
static double uncertainty_of(const struct consolidation *consolidation,
                             const struct inference *inferred,
                             const struct calibration *calibrations, json_t *result)
{
    double uncertainty = inferred->one_pool ? 0 : SHAPE_UNCERTAINTY;

    for (unsigned vm = 0; calibrations && vm < consolidation->count; vm++) {
        if (calibrations[vm].miss < 2)
            continue;
        uncertainty = 2 * SHAPE_UNCERTAINTY;
        result_warn(result,
                    "the model is off by a factor of %.2g for %s alone, so the interval is wide; "
                    "calibrate it on the datastore of the traces, with workloads like theirs",
                    calibrations[vm].miss, consolidation->tenants[vm].name);
    }
    return uncertainty;
}

static void play_variants(const struct run_plan *plan, const struct inference *inferred,
                          double uncertainty, json_t *result)
{
    const struct consolidation *consolidation = plan->consolidation;
    const struct curve_sharing *likely = inferred->sharings[VARIANT_LIKELY];
    struct latency_range ranges[TENANT_LIMIT] = { 0 };
    double best_ms[TENANT_LIMIT] = { 0 };
    double worst_ms[TENANT_LIMIT] = { 0 };
    bool undecided = false;

    report_likely(plan, &likely->sharing, &inferred->rules, uncertainty, ranges, result);
    include_variant(plan, inferred, VARIANT_BEST, best_ms, ranges);
    include_variant(plan, inferred, VARIANT_WORST, worst_ms, ranges);
    if (inferred->cached || inferred->shapes_differ || inferred->streams_at_risk ||
        inferred->no_queueing)
        include_extremes(plan, inferred, result, ranges);
    for (unsigned vm = 0; vm < consolidation->count; vm++)
        undecided |= worst_ms[vm] > 1.5 * best_ms[vm];
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        json_t *figures = tenant_result(result, &consolidation->tenants[vm]);
        double worst_added_ms = worst_ms[vm] - alone_ms(plan, result, vm);

        /* The worst shape is then as plausible as the likely one, and as uncertain. */
        if (undecided)
            range_include(&ranges[vm], worst_ms[vm] + uncertainty * worst_added_ms);
        report_interval(figures, ranges[vm].low_ms, ranges[vm].high_ms);
        json_object_set_new(figures, "servers",
                            json_real(likely->curves[vm][AT_DRIVES].shape.servers));
    }
    if (consolidation->count > 1)
        warn_of_uncertainties(consolidation, inferred, undecided, result);
}

static bool predict(const struct consolidation *consolidation, json_t *result, struct error *error)
{
    struct calibration queried[TENANT_LIMIT];
    const struct calibration *calibrations = consolidation->device ? queried : NULL;
    struct inference inferred;
    struct run_plan plan;

    if (calibrations && !query_device_model(consolidation, queried, result, error))
        return false;
    json_object_set_new(result, "uses_device_model", json_boolean(calibrations));
    plan_init(&plan, consolidation, result);
    infer_datastore(consolidation, calibrations, &inferred);
    play_variants(&plan, &inferred, uncertainty_of(consolidation, &inferred, calibrations, result),
                  result);
    inference_destroy(&inferred);
    plan_destroy(&plan);
    return true;
}

const struct consolidation_method contention_method = {
    .name = "contention",
    .summary = "Open and closed loops on a datastore inferred from the traces, or from --device",
    .settings = (const char *const[]){ "depth", "weight", "replications", "seed", "shift", "device",
                                       "loop", NULL },
    .predict = predict,
};
