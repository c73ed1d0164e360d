#include "bench/studies/consolidation_runs.h"

#include "emul/core/vector.h"

#define TESTBED "esx-iscsi"

/* The part of the time for which a synthetic workload sends. The paper leaves it open. */
#define DUTY 0.3

#define POSTMARK_FILES "read: 50%, span: 64MiB, "
#define FFSB_FILES "read: 50%, span: 448MiB, "
#define FFSB_1_SIZES "size: { 32KiB: 75%, 128KiB: 20%, 1MiB: 5% }"
#define FFSB_2_SIZES "size: { 32KiB: 60%, 128KiB: 30%, 1MiB: 10% }"

/* clang-format off */
const struct kraft_figures kraft_workloads[KRAFT_WORKLOADS] = {
    { "PM-1", "kraft-pm-1", false, POSTMARK_FILES "size: { 32KiB: 99%, 640KiB: 1% }",
      0.72, 21.0, 8.61, 5.0, { 11.9, 27.5, 43.7 }, { 8.61, 26.9, 44.6 },
      { 0, 11.6, 17.9 }, { 0, 13, 9 }, { 0, 46, 1840 }, 1.01, { 0, 2.55, 4.7 } },
    { "PM-2", "kraft-pm-2", false, POSTMARK_FILES "size: { 32KiB: 80%, 64KiB: 18%, 640KiB: 2% }",
      0.81, 16.4, 11.5, 5.1, { 14.1, 30.2, 44.6 }, { 11.5, 31.0, 51.1 },
      { 0, 8.9, 10.3 }, { 0, 8, 6 }, { 0, 226, 6490 }, 1.02, { 0, 2.43, 4.35 } },
    { "FFSB-1_S", "kraft-ffsb-1s", true, FFSB_FILES FFSB_1_SIZES ", random: 0%, streams: 16",
      3.07, 9.2, 13.9, 3.4, { 4.6, 8.5, 12.8 }, { 13.9, 17.6, 24.9 },
      { 0, 2.3, 12.3 }, { 0, 3, 2 }, { 0, 12, 6 }, 1.56, { 0, 2.0, 2.9 } },
    { "FFSB-1_R", "kraft-ffsb-1r", true, FFSB_FILES FFSB_1_SIZES,
      3.24, 9.1, 15.6, 3.1, { 4.8, 8.5, 13.3 }, { 15.6, 20.8, 27.9 },
      { 0, 4.2, 27.7 }, { 0, 3, 30 }, { 0, 9, 3 }, 1.54, { 0, 2.0, 3.9 } },
    { "FFSB-2_S", "kraft-ffsb-2s", true, FFSB_FILES FFSB_2_SIZES ", random: 0%, streams: 16",
      4.36, 9.9, 15.2, 3.4, { 3.5, 6.4, 9.0 }, { 15.2, 20.2, 23.6 },
      { 0, 6.6, 19.4 }, { 0, 9, 4 }, { 0, 3, 5 }, 1.83, { 0, 2.2, 3.075 } },
    { "FFSB-2_R", "kraft-ffsb-2r", true, FFSB_FILES FFSB_2_SIZES,
      3.54, 10.8, 14.1, 3.6, { 4.0, 7.5, 10.0 }, { 14.0, 19.5, 23.2 },
      { 0, 1.8, 5.05 }, { 0, 16, 15 }, { 0, 3, 4 }, 1.64, { 0, 1.9, 2.575 } },
};
/* clang-format on */

const char *const kraft_vm_names[KRAFT_VMS] = { "vm1", "vm2", "vm3" };

struct trial_batch {
    const struct study_options *options;
    struct kraft_trial *trials;
};

/* One rest in m gaps, which takes 1 - DUTY of their time, gives them a cv² of m (1 - DUTY)². The
 * VMs' periods differ a little, so that their bursts meet in every phase. */
static void set_synthetic_workload(struct node **root, unsigned vm,
                                   const struct kraft_figures *workload, struct error *error)
{
    static const double stretches[KRAFT_VMS] = { 1, 1.13, 0.89 };
    double period_us =
        1e3 * workload->gap_ms * pow(workload->gap_cv / (1 - DUTY), 2) * stretches[vm];
    AUTO_FREE char *pace = workload->closed
                               ? xasprintf("clients: %.0f", workload->outstanding[0] / DUTY)
                               : xasprintf("rate: %.0f/s", 1e3 / workload->gap_ms / DUTY);

    scenario_set(root, error, "vms.%s.workload={ %s, %s, burst: { on: %.0fus, off: %.0fus } }",
                 kraft_vm_names[vm], pace, workload->requests, DUTY * period_us,
                 (1 - DUTY) * period_us);
}

static void set_benchmark_workload(struct node **root, unsigned vm,
                                   const struct kraft_figures *workload, struct error *error)
{
    struct node *real = scenario_read(workload->scenario, NULL, error);

    if (real) {
        node_put(node_get(*root, "vms"), kraft_vm_names[vm],
                 node_copy(node_get(node_get(real, "vms"), kraft_vm_names[0])));
    } else {
        node_free(*root);
        *root = NULL;
    }
    node_free(real);
}

/* A hundred threads on cached files send more than a small host passes through FUSE, so a mount
 * runs slower than the model. */
static const struct timing {
    unsigned duration_ms, warmup_ms, scale;
} calibration_timing = { 2000, 1000, 1 }, trial_timings[2][2] = {
    /* in full, and quick */
    [REAL_CLOCK] = { { 1500, 500, 4 }, { 500, 250, 4 } },
    [VIRTUAL_CLOCK] = { { 60000, 3000, 1 }, { 10000, 1000, 1 } },
};

/* Three idle VMs on the testbed. */
static struct node *read_testbed(const struct study_options *options, size_t index,
                                 const struct timing *timing, struct error *error)
{
    struct node *root = study_scenario(TESTBED, options->seed % 100000 * 1000 + index, error);

    scenario_set(&root, error, "duration=%ums", timing->duration_ms);
    scenario_set(&root, error, "warmup=%ums", timing->warmup_ms);
    scenario_set(&root, error, "time_scale=%u", timing->scale);
    scenario_set(&root, error,
                 "vms={ vm1: { size: 50GiB }, vm2: { size: 50GiB }, vm3: { size: 50GiB } }");
    return root;
}

struct lone_recorder {
    struct trace_listener listener;
    struct recording recording;
};

static void record_request(struct trace_listener *listener, UNUSED unsigned vm,
                           const struct trace_row *row)
{
    struct recording *recording =
        &container_of(listener, struct lone_recorder, listener)->recording;

    if (moves_data(row->op))
        *APPEND(recording->requests, recording->count) =
            (struct recorded){ row->time_ns, row->latency_ns, row->offset, row->bytes,
                               row->op == IO_WRITE };
}

/* The real benchmarks run on a mount, and synthetic workloads stand for them in virtual time. */
static bool measure_trial(void *context, size_t index, struct error *error)
{
    const struct trial_batch *batch = context;
    const struct study_options *options = batch->options;
    struct kraft_trial *trial = &batch->trials[index];
    struct node *root =
        read_testbed(options, index, &trial_timings[options->clock][options->quick], error);
    struct lone_recorder recorder = { { record_request } };
    unsigned working = 0;
    const char *name = NULL;

    for (unsigned vm = 0; root && vm < KRAFT_VMS; vm++) {
        if (trial->workloads[vm] == IDLE)
            continue;
        (options->clock == VIRTUAL_CLOCK ? set_synthetic_workload : set_benchmark_workload)(
            &root, vm, &kraft_workloads[trial->workloads[vm]], error);
        name = kraft_vm_names[vm];
        working++;
    }
    trial->result = run_document(
        root, options->clock,
        &(struct run_options){ .listener = working == 1 ? &recorder.listener : NULL }, error);
    if (!trial->result || working != 1) {
        free(recorder.recording.requests);
        return trial->result != NULL;
    }
    recorder.recording.name = xstrdup(name);
    trial->tenant = (struct recorded_vm){ .name = xstrdup(name), .weight = 1 };
    return tenant_add(&trial->tenant, recorder.recording, error);
}

bool kraft_trials_measure(struct kraft_trial *trials, size_t count,
                          const struct study_options *options, struct error *error)
{
    return run_each(options->clock, count, measure_trial, &(struct trial_batch){ options, trials },
                    options->progress, error);
}

void kraft_trial_destroy(struct kraft_trial *trial)
{
    json_decref(trial->result);
    tenant_destroy(&trial->tenant);
}

static const char *const calibration_values[][4] = {
    { "clients: 1", "clients: 4", "clients: 16", "clients: 32" },
    { "size: 4KiB", "size: 32KiB", "size: 256KiB" },
    { "read: 0%", "read: 50%", "read: 100%" },
    { "random: 100%", "random: 0%, streams: 16" },
    { "span: 64MiB", "span: 448MiB", "span: 1344MiB" },
};

enum { CALIBRATION_POINTS = 4 * 3 * 3 * 2 * 3, QUICK_STRIDE = 7 };

static struct node *calibration_scenario(const struct study_options *options, size_t index,
                                         struct error *error)
{
    struct node *root = read_testbed(options, 100 + index, &calibration_timing, error);
    size_t rest = index * (options->quick ? QUICK_STRIDE : 1);
    const char *keys[ARRAY_SIZE(calibration_values)];

    for (size_t key = 0; key < ARRAY_SIZE(keys); key++) {
        size_t count = 0;

        while (count < ARRAY_SIZE(calibration_values[key]) && calibration_values[key][count])
            count++;
        keys[key] = calibration_values[key][rest % count];
        rest /= count;
    }
    scenario_set(&root, error, "vms.vm1.workload={ %s, %s, %s, %s, %s }", keys[0], keys[1], keys[2],
                 keys[3], keys[4]);
    return root;
}

struct model *kraft_calibrate(const struct study_options *options, struct error *error)
{
    size_t count = options->quick ? CALIBRATION_POINTS / QUICK_STRIDE : CALIBRATION_POINTS;
    AUTO_MEASUREMENTS struct measurements table = { .name = TESTBED };

    if (!study_measure(options, count, calibration_scenario, &table, error))
        return NULL;

    AUTO_JSON json_t *document =
        predictor_calibrate(predictor_find("queueing", error), &table, error);

    return document ? model_from(document, error) : NULL;
}
