/* The default method. It recovers from each recording what paces the VM and what work each request
 * brought, and plays the VMs together on a datastore that the recordings or a model describe.
 */
#include <math.h>

#include "models/consolidate/learnt.h"
#include "models/consolidate/together.h"
#include "models/stats/summary.h"

enum {
    RUN_REQUESTS = 1000000, /* about the most in one run */
    SHIFTED_REPLICATIONS = 4,
};

/* What a prediction has been seen to be off by where the datastore's shape is known: as a part of
 * the latency that company adds. */
#define SHAPE_DOUBT 0.35

/* What holds for every outlook. */
struct plan {
    const struct consolidation *consolidation;
    unsigned replications;
    double horizon_ns;
    struct pacing *pacings[TENANT_LIMIT]; /* by VM and recording */
};

/* One is enough where all would be the same. */
static unsigned count_replications(const struct consolidation *consolidation)
{
    struct cue cues[TENANT_LIMIT];
    unsigned count = 1;

    if (consolidation->replications > 0)
        return consolidation->replications;
    cue_replication(consolidation, 0, cues);
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        count = MAX(count, consolidation->tenants[vm].recording_count);
        count = MAX(count, cues[vm].first > 0 || consolidation->shift ? SHIFTED_REPLICATIONS : 1);
    }
    return count;
}

static void plan_init(struct plan *plan, const struct consolidation *consolidation, json_t *result)
{
    double requests_per_ns = 0;

    *plan = (struct plan){ consolidation, count_replications(consolidation) };
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct tenant *tenant = &consolidation->tenants[vm];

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

static void plan_destroy(struct plan *plan)
{
    for (unsigned vm = 0; vm < plan->consolidation->count; vm++) {
        for (unsigned i = 0; i < plan->consolidation->tenants[vm].recording_count; i++)
            free(plan->pacings[vm][i].paces);
        free(plan->pacings[vm]);
    }
}

/* An experience for each VM. `rules` may be NULL. */
static struct experience *play(const struct plan *plan, const struct sharing *sharing,
                               const struct lane_rules *rules)
{
    const struct consolidation *consolidation = plan->consolidation;
    struct experience *experiences = xcalloc(consolidation->count, sizeof(*experiences));

    for (unsigned replication = 0; replication < plan->replications; replication++) {
        struct script scripts[TENANT_LIMIT];
        struct job *jobs[TENANT_LIMIT];
        struct cue cues[TENANT_LIMIT];

        cue_replication(consolidation, replication, cues);
        for (unsigned vm = 0; vm < consolidation->count; vm++) {
            const struct tenant *tenant = &consolidation->tenants[vm];
            const struct recording *recording = &tenant->recordings[cues[vm].recording];
            AUTO_FREE enum lane *lanes = rules ? lanes_of(rules, recording) : NULL;

            jobs[vm] = recover_work(sharing, vm, recording, lanes);
            scripts[vm] = (struct script){ recording, &plan->pacings[vm][cues[vm].recording],
                                           jobs[vm], cues[vm], tenant->weight };
        }
        play_together(sharing, scripts, consolidation->count, plan->horizon_ns, experiences);
        for (unsigned vm = 0; vm < consolidation->count; vm++)
            free(jobs[vm]);
    }
    return experiences;
}

static void experiences_free(struct experience *experiences, unsigned count)
{
    for (unsigned vm = 0; vm < count; vm++)
        tally_clear(&experiences[vm].tally);
    free(experiences);
}

static double mean_ms(const struct experience *experience)
{
    const struct tally *tally = &experience->tally;

    return (tally->read.latency.sum_ns + tally->write.latency.sum_ns) / NS_PER_MS /
           (double)MAX(tally_ops(tally), 1);
}

static double batch_ms(const struct experience *experience, unsigned batch)
{
    return experience->batches[batch].latency_ns / NS_PER_MS /
           fmax(experience->batches[batch].requests, 1);
}

/* Half the 95% interval of the mean, by batches that count as much as they have requests. */
static double sampling_ms(const struct experience *experience)
{
    double requests = (double)MAX(tally_ops(&experience->tally), 1) / BATCHES;
    struct summary distances = { 0 };

    for (unsigned i = 0; i < BATCHES; i++)
        summary_add(&distances, (batch_ms(experience, i) - mean_ms(experience)) *
                                    experience->batches[i].requests / requests);
    return summary_interval(&distances);
}

static bool keeps_growing(const struct experience *experience)
{
    for (unsigned i = 2; i < BATCHES; i++) {
        if (batch_ms(experience, i) <= batch_ms(experience, i - 2))
            return false;
    }
    return batch_ms(experience, BATCHES - 1) > 4 * batch_ms(experience, 0);
}

/* Where a VM's mean latency may lie, for all that is known of the datastore. */
struct range {
    double low_ms, high_ms;
};

static void range_include(struct range *range, double latency_ms)
{
    range->low_ms = fmin(range->low_ms, latency_ms);
    range->high_ms = fmax(range->high_ms, latency_ms);
}

static double alone_ms(const struct plan *plan, const json_t *result, unsigned vm)
{
    return json_number_at(tenant_result(result, &plan->consolidation->tenants[vm]),
                          "alone.all.latency_ms.mean");
}

/* Plays the likely outlook into the result. Each VM's range starts at `doubt` around its mean. */
static void report_likely(const struct plan *plan, const struct sharing *sharing,
                          const struct lane_rules *rules, double doubt, struct range *ranges,
                          json_t *result)
{
    const struct consolidation *consolidation = plan->consolidation;
    struct experience *experiences = play(plan, sharing, rules);

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct tenant *tenant = &consolidation->tenants[vm];
        const struct experience *experience = &experiences[vm];
        double latency_ms = mean_ms(experience);
        double added_ms = fabs(latency_ms - alone_ms(plan, result, vm));
        double half_ms = hypot(sampling_ms(experience), doubt * added_ms);

        report_together(tenant_result(result, tenant), &experience->tally, experience->elapsed_ns);
        ranges[vm] = (struct range){ latency_ms - half_ms, latency_ms + half_ms };
        if (keeps_growing(experience))
            result_warn(result,
                        "%s's latency grows throughout the run: the VMs ask for more than the "
                        "datastore serves, so it has no steady value; if they wait for answers, "
                        "give --loop closed",
                        tenant->name);
    }
    experiences_free(experiences, consolidation->count);
}

static void include_outlook(const struct plan *plan, const struct learnt *learnt,
                            enum outlook outlook, double *means_ms, struct range *ranges)
{
    struct experience *experiences =
        play(plan, &learnt->sharings[outlook]->sharing, &learnt->rules);

    for (unsigned vm = 0; vm < plan->consolidation->count; vm++)
        range_include(&ranges[vm], means_ms[vm] = mean_ms(&experiences[vm]));
    experiences_free(experiences, plan->consolidation->count);
}

/* From meeting nobody, to waiting for all that the others have out and for the heads to move. */
static void include_extremes(const struct plan *plan, const struct learnt *learnt,
                             const json_t *result, struct range *ranges)
{
    double all_ms = 0;

    for (unsigned vm = 0; vm < plan->consolidation->count; vm++)
        all_ms += alone_ms(plan, result, vm);
    for (unsigned vm = 0; vm < plan->consolidation->count; vm++) {
        range_include(&ranges[vm], all_ms + learnt->worst_arms_ns[vm] / NS_PER_MS);
        range_include(&ranges[vm], alone_ms(plan, result, vm));
    }
}

static void explain_doubts(const struct consolidation *consolidation, const struct learnt *learnt,
                           bool undecided, json_t *result)
{
    const char *mend =
        consolidation->device ? "" : "; give --device a model from `diskbed calibrate queueing`";

    if (undecided || learnt->blind)
        result_warn(result,
                    "the traces cannot show how latency grows with load, so the interval is wide%s",
                    mend);
    if (learnt->cached)
        result_warn(result,
                    "a cache takes part of the requests, and the traces cannot show how it fares "
                    "under all VMs, so the interval is wide%s",
                    mend);
    if (learnt->at_odds)
        result_warn(result, "the VMs load the datastore in different ways, and nothing shows how "
                            "far those meet, so the interval is wide");
    if (learnt->streams_at_risk)
        result_warn(result, "on hard disks a stream loses its place to other VMs or keeps them "
                            "waiting, and no trace alone shows how far, so the interval is wide");
    if (learnt->exceeds_depth)
        result_warn(result, "the traces had more requests at the datastore than the depth lets "
                            "through; give the hypervisor's own with --depth");
}

/* How much of the added latency is in doubt. */
static double doubt_of(const struct consolidation *consolidation, const struct learnt *learnt,
                       const struct calibration *calibrations, json_t *result)
{
    double doubt = learnt->one_pool ? 0 : SHAPE_DOUBT;

    for (unsigned vm = 0; calibrations && vm < consolidation->count; vm++) {
        if (calibrations[vm].miss < 2)
            continue;
        doubt = 2 * SHAPE_DOUBT;
        result_warn(result,
                    "the model is off by a factor of %.2g for %s alone, so the interval is wide; "
                    "calibrate it on the datastore of the traces, with workloads like theirs",
                    calibrations[vm].miss, consolidation->tenants[vm].name);
    }
    return doubt;
}

static void play_outlooks(const struct plan *plan, const struct learnt *learnt, double doubt,
                          json_t *result)
{
    const struct consolidation *consolidation = plan->consolidation;
    const struct curve_sharing *likely = learnt->sharings[OUTLOOK_LIKELY];
    struct range ranges[TENANT_LIMIT] = { 0 };
    double best_ms[TENANT_LIMIT] = { 0 };
    double worst_ms[TENANT_LIMIT] = { 0 };
    bool undecided = false;

    report_likely(plan, &likely->sharing, &learnt->rules, doubt, ranges, result);
    include_outlook(plan, learnt, OUTLOOK_BEST, best_ms, ranges);
    include_outlook(plan, learnt, OUTLOOK_WORST, worst_ms, ranges);
    if (learnt->cached || learnt->at_odds || learnt->streams_at_risk || learnt->blind)
        include_extremes(plan, learnt, result, ranges);
    for (unsigned vm = 0; vm < consolidation->count; vm++)
        undecided |= worst_ms[vm] > 1.5 * best_ms[vm];
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        json_t *figures = tenant_result(result, &consolidation->tenants[vm]);
        double worst_added_ms = worst_ms[vm] - alone_ms(plan, result, vm);

        /* The worst shape is then as good a guess as the likely one, and has the same doubt. */
        if (undecided)
            range_include(&ranges[vm], worst_ms[vm] + doubt * worst_added_ms);
        report_interval(figures, ranges[vm].low_ms, ranges[vm].high_ms);
        json_object_set_new(figures, "servers",
                            json_real(likely->curves[vm][LANE_DRIVES].shape.servers));
    }
    if (consolidation->count > 1)
        explain_doubts(consolidation, learnt, undecided, result);
}

static bool predict(const struct consolidation *consolidation, json_t *result, struct error *error)
{
    unsigned depth = consolidation->depth ? consolidation->depth : DEFAULT_DEPTH;
    struct calibration consulted[TENANT_LIMIT];
    const struct calibration *calibrations = consolidation->device ? consulted : NULL;
    struct learnt learnt;
    struct plan plan;

    if (calibrations && !consult_model(consolidation, depth, consulted, result, error))
        return false;
    json_object_set_new(result, "uses_device_model", json_boolean(calibrations));
    plan_init(&plan, consolidation, result);
    learn_datastore(consolidation, depth, calibrations, &learnt);
    play_outlooks(&plan, &learnt, doubt_of(consolidation, &learnt, calibrations, result), result);
    learnt_destroy(&learnt);
    plan_destroy(&plan);
    return true;
}

const struct consolidation_method contention_method = {
    .name = "contention",
    .summary = "Open and closed loops on a datastore learnt from the traces, or from --device",
    .settings = (const char *const[]){ "depth", "weight", "replications", "seed", "shift", "device",
                                       "loop", NULL },
    .predict = predict,
};
