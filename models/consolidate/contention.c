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

/* What the runs of all variants share, and what they have found so far. */
struct prediction {
    const struct consolidation *consolidation;
    const struct inference *inferred;
    json_t *result;
    unsigned replications;
    double horizon_ns;
    double uncertainty; /* of the latency that the other VMs add, as a share of it */
    struct pacing *pacings[TENANT_LIMIT]; /* by VM and recording */
    double means_ms[VARIANTS][TENANT_LIMIT];

    /* Where each VM's mean latency may lie, for all that is known of the datastore. */
    double low_ms[TENANT_LIMIT], high_ms[TENANT_LIMIT];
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

static void infer_pacings(struct prediction *prediction)
{
    const struct consolidation *consolidation = prediction->consolidation;

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct recorded_vm *tenant = &consolidation->tenants[vm];
        json_t *figures = result_vm(prediction->result, tenant->name);
        struct pacing *pacings = xcalloc(tenant->recording_count, sizeof(*pacings));

        for (unsigned i = 0; i < tenant->recording_count; i++)
            pacings[i] = pacing_infer(&tenant->recordings[i], consolidation->loop);
        json_object_set_new(figures, "loop", json_string(pacings->closed ? "closed" : "open"));
        if (pacings->closed)
            json_object_set_new(figures, "clients", json_integer(pacings->clients));
        prediction->pacings[vm] = pacings;
    }
}

static void free_pacings(struct prediction *prediction)
{
    for (unsigned vm = 0; vm < prediction->consolidation->count; vm++) {
        for (unsigned i = 0; i < prediction->consolidation->tenants[vm].recording_count; i++)
            free(prediction->pacings[vm][i].paces);
        free(prediction->pacings[vm]);
    }
}

/* Adds to an outcome for each VM. */
static void play_replication(const struct prediction *prediction, const struct sharing *sharing,
                             unsigned replication, struct joint_result *outcomes)
{
    const struct consolidation *consolidation = prediction->consolidation;
    struct joint_input inputs[TENANT_LIMIT];
    struct start_point starts[TENANT_LIMIT];

    choose_start_points(consolidation, replication, starts);
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct recorded_vm *tenant = &consolidation->tenants[vm];
        const struct recording *recording = &tenant->recordings[starts[vm].recording];
        AUTO_FREE enum station *stations = stations_of(&prediction->inferred->rules, recording);

        inputs[vm] =
            (struct joint_input){ recording, &prediction->pacings[vm][starts[vm].recording],
                                  recover_work(sharing, vm, recording, stations), starts[vm],
                                  tenant->weight };
    }
    joint_run_play(sharing, inputs, consolidation->count, prediction->horizon_ns, outcomes);
    for_each (input, inputs, consolidation->count)
        free(input->jobs);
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

static void widen_range(struct prediction *prediction, unsigned vm, double latency_ms)
{
    prediction->low_ms[vm] = fmin(prediction->low_ms[vm], latency_ms);
    prediction->high_ms[vm] = fmax(prediction->high_ms[vm], latency_ms);
}

static double alone_ms(const struct prediction *prediction, unsigned vm)
{
    return prediction->consolidation->figures[vm].latency_ns / NS_PER_MS;
}

/* The likely variant gives the VM's figures, and a first range around its mean. */
static void report_likely(struct prediction *prediction, unsigned vm,
                          const struct joint_result *outcome)
{
    const char *name = prediction->consolidation->tenants[vm].name;
    double added_ms = fabs(mean_ms(outcome) - alone_ms(prediction, vm));
    double half_ms = hypot(sampling_ms(outcome), prediction->uncertainty * added_ms);

    report_predicted(result_vm(prediction->result, name), &outcome->tally, outcome->elapsed_ns);
    prediction->low_ms[vm] = mean_ms(outcome) - half_ms;
    prediction->high_ms[vm] = mean_ms(outcome) + half_ms;
    if (keeps_growing(outcome))
        result_warn(prediction->result,
                    "%s's latency grows throughout the run: the VMs ask for more than the "
                    "datastore serves, so it has no steady value; if they wait for answers, "
                    "give --loop closed",
                    name);
}

static void play_variant(struct prediction *prediction, enum variant variant)
{
    unsigned count = prediction->consolidation->count;
    AUTO_FREE struct joint_result *outcomes = xcalloc(count, sizeof(*outcomes));

    for (unsigned i = 0; i < prediction->replications; i++)
        play_replication(prediction, &prediction->inferred->sharings[variant].sharing, i, outcomes);
    for (unsigned vm = 0; vm < count; vm++) {
        prediction->means_ms[variant][vm] = mean_ms(&outcomes[vm]);
        if (variant == VARIANT_LIKELY)
            report_likely(prediction, vm, &outcomes[vm]);
        else
            widen_range(prediction, vm, mean_ms(&outcomes[vm]));
        tally_clear(&outcomes[vm].tally);
    }
}

/* From the latency alone, to waiting for the requests of all VMs and for their seeks. */
static void include_extremes(struct prediction *prediction)
{
    double all_ms = 0;

    for (unsigned vm = 0; vm < prediction->consolidation->count; vm++)
        all_ms += alone_ms(prediction, vm);
    for (unsigned vm = 0; vm < prediction->consolidation->count; vm++) {
        widen_range(prediction, vm, all_ms + prediction->inferred->worst_seek_ns[vm] / NS_PER_MS);
        widen_range(prediction, vm, alone_ms(prediction, vm));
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

static void report_ranges(struct prediction *prediction)
{
    const struct consolidation *consolidation = prediction->consolidation;
    const struct inference *inferred = prediction->inferred;
    const double *worst_ms = prediction->means_ms[VARIANT_WORST];
    bool undecided = false;

    if (inferred->cached || inferred->shapes_differ || inferred->streams_at_risk ||
        inferred->no_queueing)
        include_extremes(prediction);
    for (unsigned vm = 0; vm < consolidation->count; vm++)
        undecided |= worst_ms[vm] > 1.5 * prediction->means_ms[VARIANT_BEST][vm];
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct rate_curve *likely = &inferred->sharings[VARIANT_LIKELY].curves[vm][AT_DRIVES];
        json_t *figures = result_vm(prediction->result, consolidation->tenants[vm].name);
        double worst_added_ms = worst_ms[vm] - alone_ms(prediction, vm);

        /* The worst shape is then as plausible as the likely one, and as uncertain. */
        if (undecided)
            widen_range(prediction, vm, worst_ms[vm] + prediction->uncertainty * worst_added_ms);
        report_interval(figures, prediction->low_ms[vm], prediction->high_ms[vm]);
        json_object_set_new(figures, "servers", json_real(likely->shape.servers));
    }
    if (consolidation->count > 1)
        warn_of_uncertainties(consolidation, inferred, undecided, prediction->result);
}

static bool predict(const struct consolidation *consolidation, json_t *result, struct error *error)
{
    struct calibration queried[TENANT_LIMIT];
    const struct calibration *calibrations = consolidation->device ? queried : NULL;
    double requests_per_ns = 0;

    if (calibrations && !query_device_model(consolidation, queried, result, error))
        return false;
    json_object_set_new(result, "uses_device_model", json_boolean(calibrations));
    for_each (figures, consolidation->figures, consolidation->count)
        requests_per_ns += 1 / figures->least_gap_ns;

    AUTO_FREE struct inference *inferred = infer_datastore(consolidation, calibrations);
    struct prediction prediction = { consolidation, inferred, result,
                                     count_replications(consolidation) };

    prediction.horizon_ns = choose_horizon_ns(consolidation, requests_per_ns, RUN_REQUESTS, result);
    prediction.uncertainty = uncertainty_of(consolidation, inferred, calibrations, result);
    infer_pacings(&prediction);
    for (enum variant variant = VARIANT_LIKELY; variant < VARIANTS; variant++)
        play_variant(&prediction, variant);
    report_ranges(&prediction);
    free_pacings(&prediction);
    return true;
}

const struct consolidation_method contention_method = {
    .name = "contention",
    .summary = "Open and closed loops on a datastore inferred from the traces, or from --device",
    .settings = (const char *const[]){ "depth", "weight", "replications", "seed", "shift", "device",
                                       "loop", NULL },
    .predict = predict,
};
