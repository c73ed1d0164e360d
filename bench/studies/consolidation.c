/* Kraft et al. (2011), section 5: each method's predictions against the VMs measured together. */

#include "bench/studies/consolidation_runs.h"
#include "models/stats/summary.h"

enum { FROM_TRACES, FROM_MODEL, KRAFT, PRODUCT_FORM, VARIANTS };

static const struct variant {
    const char *method, *title;
    double published_pct; /* the mean of the paper's Table 5 */
} variants[VARIANTS] = {
    [FROM_TRACES] = { "contention", "default", NAN },
    [FROM_MODEL] = { "contention", "default with --device", NAN },
    [KRAFT] = { "kraft", "kraft", 9.8 },
    [PRODUCT_FORM] = { "product-form", "product-form", 721 },
};

static const unsigned mixed_pairs[][2] = {
    { PM_1, FFSB_1_R }, { PM_1, PM_2 },         { PM_2, FFSB_1_S },
    { PM_2, FFSB_2_R }, { FFSB_1_S, FFSB_2_R }, { FFSB_1_R, FFSB_2_S },
};

enum { TRIAL_LIMIT = KRAFT_WORKLOADS * (2 * KRAFT_VMS - 1) + ARRAY_SIZE(mixed_pairs) };

/* The trials alone come first. Each of the others has a prediction by each variant. */
struct kraft_study {
    const struct study_options *options;
    struct kraft_trial trials[TRIAL_LIMIT];
    size_t count, alone_count;
    const struct kraft_trial *alone[KRAFT_WORKLOADS][KRAFT_VMS]; /* NULL if not in the study */
    json_t *predictions[TRIAL_LIMIT][VARIANTS];
    struct model *device;
};

static bool is_studied(const struct study_options *options, unsigned workload)
{
    return !options->quick || workload == mixed_pairs[0][0] || workload == mixed_pairs[0][1];
}

static void plan_trials(struct kraft_study *study)
{
    for (unsigned workload = 0; workload < KRAFT_WORKLOADS; workload++) {
        for (unsigned vm = 0; is_studied(study->options, workload) && vm < KRAFT_VMS; vm++) {
            struct kraft_trial *trial = &study->trials[study->count++];

            *trial = (struct kraft_trial){ { IDLE, IDLE, IDLE } };
            trial->workloads[vm] = workload;
            study->alone[workload][vm] = trial;
        }
    }
    study->alone_count = study->count;
    for (unsigned workload = 0; workload < KRAFT_WORKLOADS; workload++) {
        if (!is_studied(study->options, workload))
            continue;
        study->trials[study->count++] = (struct kraft_trial){ { workload, workload, IDLE } };
        study->trials[study->count++] = (struct kraft_trial){ { workload, workload, workload } };
    }
    for (size_t i = 0; i < (study->options->quick ? 1 : ARRAY_SIZE(mixed_pairs)); i++)
        study->trials[study->count++] =
            (struct kraft_trial){ { mixed_pairs[i][0], mixed_pairs[i][1], IDLE } };
}

static unsigned vm_count_of(const struct kraft_trial *trial)
{
    return trial->workloads[KRAFT_VMS - 1] == IDLE ? KRAFT_VMS - 1 : KRAFT_VMS;
}

static bool is_mixed(const struct kraft_trial *trial)
{
    return trial->workloads[0] != trial->workloads[1];
}

static bool predict_trial(void *context, size_t job, struct error *error)
{
    struct kraft_study *study = context;
    size_t index = study->alone_count + job / VARIANTS;
    unsigned variant = job % VARIANTS;
    const struct kraft_trial *trial = &study->trials[index];
    struct recorded_vm tenants[KRAFT_VMS];
    struct consolidation consolidation = {
        .tenants = tenants,
        .count = vm_count_of(trial),
        .replications = variant == KRAFT && study->options->quick ? 3 : 0,
        .seed = study->options->seed,
        .device = variant == FROM_MODEL ? study->device : NULL,
    };
    const struct consolidation_method *method =
        consolidation_method_find(variants[variant].method, error);

    for (unsigned vm = 0; vm < consolidation.count; vm++)
        tenants[vm] = study->alone[trial->workloads[vm]][vm]->tenant;
    study->predictions[index][variant] = consolidate(&consolidation, method, error);
    return study->predictions[index][variant] != NULL;
}

static double vm_figure(const json_t *result, unsigned vm, const char *path)
{
    return json_number_at(result_vm(result, kraft_vm_names[vm]), path);
}

static double sum_of_vms(const json_t *result, unsigned count, const char *path)
{
    double sum = 0;

    for (unsigned vm = 0; vm < count; vm++)
        sum += vm_figure(result, vm, path);
    return sum;
}

static double mean_alone(const struct kraft_study *study, unsigned workload, unsigned count,
                         const char *path)
{
    double sum = 0;

    for (unsigned vm = 0; vm < count; vm++)
        sum += vm_figure(study->alone[workload][vm]->result, vm, path);
    return sum / count;
}

#define MEAN "all.latency_ms.mean"

/* Equation 13, divided by the measurement. */
static double error_of(const struct kraft_study *study, size_t index, unsigned variant,
                       const char *path)
{
    const struct kraft_trial *trial = &study->trials[index];
    double sum = 0;

    for (unsigned vm = 0; vm < vm_count_of(trial); vm++)
        sum += error_pct(vm_figure(study->predictions[index][variant], vm, path),
                         vm_figure(trial->result, vm, path));
    return sum / vm_count_of(trial);
}

static void add_scores(const struct kraft_study *study, json_t *findings)
{
    json_t *others = study_table(findings, "Other figures, over all cases",
                                 "Method\tp95, % error\tIOPS, % error\twithin the interval, %");

    for (unsigned variant = 0; variant < VARIANTS; variant++) {
        struct summary errors[2] = { 0 }, p95 = { 0 }, iops = { 0 }, within = { 0 };

        for (size_t i = study->alone_count; i < study->count; i++) {
            const struct kraft_trial *trial = &study->trials[i];
            const json_t *prediction = study->predictions[i][variant];

            summary_add(&errors[is_mixed(trial)], error_of(study, i, variant, MEAN));
            summary_add(&iops, error_of(study, i, variant, "all.iops"));
            if (variant == PRODUCT_FORM) /* it gives means alone */
                continue;
            summary_add(&p95, error_of(study, i, variant, "all.latency_ms.p95"));
            for (unsigned vm = 0; vm < vm_count_of(trial); vm++) {
                double measured = vm_figure(trial->result, vm, MEAN);

                summary_add(&within, vm_figure(prediction, vm, "interval_ms.low") <= measured &&
                                         measured <= vm_figure(prediction, vm, "interval_ms.high"));
            }
        }
        for (unsigned mixed = 0; mixed < 2; mixed++) {
            study_score(findings, errors[mixed].count, errors[mixed].mean,
                        mixed ? NAN : variants[variant].published_pct, "% error", "%s, %s",
                        variants[variant].title, mixed ? "mixed pairs" : "identical VMs");
        }
        study_row(others, "sfff", variants[variant].title, variant == PRODUCT_FORM ? NAN : p95.mean,
                  iops.mean, variant == PRODUCT_FORM ? NAN : 100 * within.mean);
    }
}

static void add_workloads(const struct kraft_study *study, json_t *findings)
{
    json_t *table = study_table(findings, "Table 3: each workload alone",
                                "Workload\tgap, ms\tpaper\tits cv\tpaper\tlatency, ms\tpaper\t"
                                "its cv\tpaper");

    for (unsigned workload = 0; workload < KRAFT_WORKLOADS; workload++) {
        const struct kraft_figures *paper = &kraft_workloads[workload];
        struct summary gaps = { 0 }, latencies = { 0 };

        if (!study->alone[workload][0])
            continue;

        const struct recording *recording = study->alone[workload][0]->tenant.recordings;

        for (size_t i = 1; i < recording->count; i++) {
            const struct recorded *request = &recording->requests[i];

            summary_add(&gaps, (double)(request->arrival_ns - request[-1].arrival_ns) / NS_PER_MS);
            summary_add(&latencies, (double)request->latency_ns / NS_PER_MS);
        }
        study_row(table, "sffffffff", paper->name, gaps.mean, paper->gap_ms,
                  summary_deviation(&gaps) / gaps.mean, paper->gap_cv, latencies.mean,
                  paper->service_ms, summary_deviation(&latencies) / latencies.mean,
                  paper->service_cv);
    }
}

struct tables {
    json_t *queues, *latencies, *errors, *merging, *mixed;
};

static struct tables add_tables(json_t *findings)
{
    struct tables tables;

    tables.queues = study_table(findings, "Table 1: requests in the system",
                                "Workload\tVMs\talone\tpaper\ttogether\tpaper\texpected\tpaper");
    tables.latencies = study_table(findings, "Table 4: mean latency in ms, measured and predicted",
                                   "Workload\tVMs\talone\tpaper\ttogether\tpaper\tdefault\t"
                                   "with --device\tkraft\tproduct-form");
    tables.errors =
        study_table(findings, "Table 5: errors in %, and kraft's interval in % of its mean",
                    "Workload\tVMs\tdefault\twith --device\tkraft\tpaper\t"
                    "product-form\tpaper\tinterval\tpaper");
    tables.merging = study_table(findings, "Table 6: splitting and merging in kraft",
                                 "Workload\tVMs\tΨ\tpaper\tω\tpaper\troot found");
    tables.mixed = study_table(findings, "Mixed pairs: mean latency in ms",
                               "Workload\tbeside\talone\ttogether\tdefault\twith --device\tkraft\t"
                               "product-form");
    return tables;
}

static void add_identical(const struct kraft_study *study, size_t index,
                          const struct tables *tables)
{
    const struct kraft_trial *trial = &study->trials[index];
    const struct kraft_figures *paper = &kraft_workloads[trial->workloads[0]];
    json_t *const *predictions = study->predictions[index];
    const json_t *kraft = predictions[KRAFT];
    unsigned vms = vm_count_of(trial);
    double queue = mean_alone(study, trial->workloads[0], vms, "outstanding.mean");
    double means_ms[VARIANTS];

    for (unsigned variant = 0; variant < VARIANTS; variant++)
        means_ms[variant] = sum_of_vms(predictions[variant], vms, MEAN) / vms;
    study_row(tables->queues, "siffffff", paper->name, vms, queue, paper->outstanding[0],
              sum_of_vms(trial->result, vms, "outstanding.mean"), paper->outstanding[vms - 1],
              vms * queue, vms * paper->outstanding[0]);
    study_row(tables->latencies, "siffffffff", paper->name, vms,
              mean_alone(study, trial->workloads[0], vms, MEAN), paper->latency_ms[0],
              sum_of_vms(trial->result, vms, MEAN) / vms, paper->latency_ms[vms - 1],
              means_ms[FROM_TRACES], means_ms[FROM_MODEL], means_ms[KRAFT], means_ms[PRODUCT_FORM]);
    study_row(tables->errors, "siffffffff", paper->name, vms,
              error_of(study, index, FROM_TRACES, MEAN), error_of(study, index, FROM_MODEL, MEAN),
              error_of(study, index, KRAFT, MEAN), paper->error_pct[vms - 1],
              error_of(study, index, PRODUCT_FORM, MEAN), paper->product_form_pct[vms - 1],
              100 *
                  (sum_of_vms(kraft, vms, "interval_ms.high") -
                   sum_of_vms(kraft, vms, "interval_ms.low")) /
                  sum_of_vms(kraft, vms, MEAN),
              paper->interval_pct[vms - 1]);
    study_row(tables->merging, "siffffs", paper->name, vms, json_number_at(kraft, "psi"),
              paper->psi, json_number_at(kraft, "omega"), paper->omega[vms - 1],
              json_is_true(json_at(kraft, "search.found")) ? "yes" : "no");
}

static void add_mixed(const struct kraft_study *study, size_t index, json_t *table)
{
    const struct kraft_trial *trial = &study->trials[index];
    json_t *const *predictions = study->predictions[index];

    for (unsigned vm = 0; vm < 2; vm++)
        study_row(table, "ssffffff", kraft_workloads[trial->workloads[vm]].name,
                  kraft_workloads[trial->workloads[1 - vm]].name,
                  vm_figure(study->alone[trial->workloads[vm]][vm]->result, vm, MEAN),
                  vm_figure(trial->result, vm, MEAN), vm_figure(predictions[FROM_TRACES], vm, MEAN),
                  vm_figure(predictions[FROM_MODEL], vm, MEAN),
                  vm_figure(predictions[KRAFT], vm, MEAN),
                  vm_figure(predictions[PRODUCT_FORM], vm, MEAN));
}

static void report(const struct kraft_study *study, json_t *findings)
{
    unsigned unreliable = 0;

    add_workloads(study, findings);

    struct tables tables = add_tables(findings);

    for (size_t i = study->alone_count; i < study->count; i++) {
        if (is_mixed(&study->trials[i]))
            add_mixed(study, i, tables.mixed);
        else
            add_identical(study, i, &tables);
    }
    add_scores(study, findings);
    for (size_t i = 0; i < study->count; i++)
        unreliable += json_is_false(json_at(study->trials[i].result, "timing.reliable"));
    if (unreliable > 0)
        result_warn(findings, "the mount could not keep time in %u of %zu runs", unreliable,
                    study->count);
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    AUTO_FREE struct kraft_study *study = xcalloc(1, sizeof(*study));

    study->options = options;
    plan_trials(study);

    bool done = kraft_trials_measure(study->trials, study->count, options, error) &&
                (study->device = kraft_calibrate(options, error)) &&
                parallel_for((study->count - study->alone_count) * VARIANTS, predict_trial, study,
                             options->progress, error);

    if (done)
        report(study, findings);
    for (size_t i = 0; i < study->count; i++) {
        kraft_trial_destroy(&study->trials[i]);
        for (unsigned variant = 0; variant < VARIANTS; variant++)
            json_decref(study->predictions[i][variant]);
    }
    model_free(study->device);
    return done;
}

const struct study consolidation_study = {
    .name = "consolidation",
    .summary = "Kraft et al. 2011: VMs together, from traces of each alone",
    .run = execute,
};
