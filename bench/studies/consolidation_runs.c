#include "bench/studies/consolidation_runs.h"

#include <math.h>

#include "bench/run/run.h"
#include "bench/run/simulate.h"
#include "bench/sweep/measure.h"
#include "bench/run/recordings.h"
#include "emul/scenario/override.h"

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

struct campaign {
    const struct study_options *options;
    struct kraft_trial *trials;
    char *scratch;
    struct measurements *rows; /* by calibration run */
};

/* One rest in m gaps, which takes 1 - DUTY of their time, gives them a cv² of m (1 - DUTY)². The
 * VMs' periods differ a little, so that their bursts meet in every phase. */
static char *synthetic_workload(const struct kraft_figures *workload, unsigned vm)
{
    static const double stretches[KRAFT_VMS] = { 1, 1.13, 0.89 };
    double period_us =
        1e3 * workload->gap_ms * pow(workload->gap_cv / (1 - DUTY), 2) * stretches[vm];
    AUTO_FREE char *pace = workload->closed
                               ? xasprintf("clients: %.0f", workload->outstanding[0] / DUTY)
                               : xasprintf("rate: %.0f/s", 1e3 / workload->gap_ms / DUTY);

    return xasprintf("vms.%s.workload={ %s, %s, burst: { on: %.0fus, off: %.0fus } }",
                     kraft_vm_names[vm], pace, workload->requests, DUTY * period_us,
                     (1 - DUTY) * period_us);
}

static bool give_workload(struct node *root, unsigned vm, const struct kraft_figures *workload,
                          bool virtual_time, struct error *error)
{
    if (virtual_time) {
        AUTO_FREE char *assignment = synthetic_workload(workload, vm);

        return override_apply(root, assignment, error);
    }

    struct node *real = scenario_read(workload->scenario, NULL, error);

    if (real)
        node_put(node_get(root, "vms"), kraft_vm_names[vm],
                 node_copy(node_get(node_get(real, "vms"), kraft_vm_names[0])));
    node_free(real);
    return real != NULL;
}

/* A hundred threads on cached files send more than a small host passes through FUSE, so a mount
 * runs slower than the model. */
static const struct timing {
    const char *duration, *warmup, *scale;
} calibration_timing = { "duration=2s", "warmup=1s", "time_scale=1" },
  virtual_timing = { "duration=60s", "warmup=3s", "time_scale=1" },
  quick_virtual_timing = { "duration=10s", "warmup=1s", "time_scale=1" },
  mount_timing = { "duration=1500ms", "warmup=500ms", "time_scale=4" },
  quick_mount_timing = { "duration=500ms", "warmup=250ms", "time_scale=4" };

/* Three idle VMs on the testbed. */
static struct node *read_testbed(const struct study_options *options, size_t index,
                                 const struct timing *timing, struct error *error)
{
    AUTO_FREE char *seed = xasprintf("seed=%zu", (size_t)options->seed % 100000 * 1000 + index);
    const char *const overrides[] = {
        seed,
        timing->duration,
        timing->warmup,
        timing->scale,
        "vms={ vm1: { size: 50GiB }, vm2: { size: 50GiB }, vm3: { size: 50GiB } }",
        NULL
    };

    return scenario_read(TESTBED, overrides, error);
}

static struct scenario *trial_scenario(const struct campaign *campaign, size_t index,
                                       struct error *error)
{
    const struct study_options *options = campaign->options;
    const unsigned *workloads = campaign->trials[index].workloads;
    const struct timing *timing = options->virtual_time
                                      ? (options->quick ? &quick_virtual_timing : &virtual_timing)
                                      : (options->quick ? &quick_mount_timing : &mount_timing);
    struct node *root = read_testbed(options, index, timing, error);

    for (unsigned vm = 0; root && vm < KRAFT_VMS; vm++) {
        if (workloads[vm] != IDLE && !give_workload(root, vm, &kraft_workloads[workloads[vm]],
                                                    options->virtual_time, error)) {
            node_free(root);
            return NULL;
        }
    }
    return scenario_from(root, error);
}

static json_t *run_on_clock(const struct scenario *scenario, bool virtual_time, const char *folder,
                            struct error *error)
{
    if (!virtual_time)
        return run_scenario(scenario, &(struct run_options){ .trace_folder = folder }, error);

    struct simulate_hooks hooks = { 0 };

    if (folder && !(hooks.recorder = recorder_open(scenario, folder, error)))
        return NULL;

    json_t *result = simulate(scenario, &hooks, error);

    if (result && recorder_close(hooks.recorder, error))
        return result;
    if (!result)
        recorder_discard(hooks.recorder);
    json_decref(result);
    return NULL;
}

static bool measure_trial(void *context, size_t index, struct error *error)
{
    const struct campaign *campaign = context;
    struct kraft_trial *trial = &campaign->trials[index];
    struct scenario *scenario = trial_scenario(campaign, index, error);
    AUTO_FREE char *folder = xasprintf("%s/%zu", campaign->scratch, index);
    unsigned working = 0;
    unsigned last = 0;

    for (unsigned vm = 0; vm < KRAFT_VMS; vm++) {
        working += trial->workloads[vm] != IDLE;
        last = trial->workloads[vm] != IDLE ? vm : last;
    }
    if (scenario)
        trial->result = run_on_clock(scenario, campaign->options->virtual_time,
                                     working == 1 ? folder : NULL, error);
    scenario_free(scenario);
    if (!trial->result || working > 1)
        return trial->result != NULL;

    AUTO_FREE char *path = xasprintf("%s/%s.csv", folder, kraft_vm_names[last]);

    trial->tenant = (struct tenant){ .name = xstrdup(kraft_vm_names[last]), .weight = 1 };
    return tenant_add_trace(&trial->tenant, path, NULL, trial->result, error);
}

bool kraft_trials_measure(struct kraft_trial *trials, size_t count,
                          const struct study_options *options, struct error *error)
{
    struct campaign campaign = { options, trials, scratch_create(error) };
    bool done = campaign.scratch && measure_each(options->virtual_time, count, measure_trial,
                                                 &campaign, options->progress, error);

    scratch_remove(campaign.scratch);
    return done;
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

static bool measure_point(void *context, size_t index, struct error *error)
{
    const struct campaign *campaign = context;
    size_t rest = index * (campaign->options->quick ? QUICK_STRIDE : 1);
    const char *keys[ARRAY_SIZE(calibration_values)];

    for (size_t key = 0; key < ARRAY_SIZE(keys); key++) {
        size_t count = 0;

        while (count < ARRAY_SIZE(calibration_values[key]) && calibration_values[key][count])
            count++;
        keys[key] = calibration_values[key][rest % count];
        rest /= count;
    }

    AUTO_FREE char *name = xasprintf("%zu", index + 1);
    AUTO_FREE char *workload = xasprintf("vms.vm1.workload={ %s, %s, %s, %s, %s }", keys[0],
                                         keys[1], keys[2], keys[3], keys[4]);
    AUTO_JSON json_t *notes = json_object();
    struct node *root = read_testbed(campaign->options, 100 + index, &calibration_timing, error);

    if (root && !override_apply(root, workload, error)) {
        node_free(root);
        return false;
    }

    struct scenario *scenario = scenario_from(root, error);
    bool done = scenario && measure_scenario(scenario, &(struct measure_options){ true, name },
                                             &campaign->rows[index], notes, error);

    scenario_free(scenario);
    return done;
}

struct model *kraft_calibrate(const struct study_options *options, struct error *error)
{
    size_t count = options->quick ? CALIBRATION_POINTS / QUICK_STRIDE : CALIBRATION_POINTS;
    struct campaign campaign = { options, .rows = xcalloc(count, sizeof(*campaign.rows)) };
    struct measurements table = { .name = TESTBED };
    bool done = parallel_for(count, measure_point, &campaign, options->progress, error);

    for (size_t i = 0; i < count; i++) {
        if (done)
            measurements_add(&table, campaign.rows[i].rows);
        measurements_destroy(&campaign.rows[i]);
    }
    free(campaign.rows);

    const struct predictor *predictor = done ? predictor_find("queueing", error) : NULL;
    AUTO_JSON json_t *document = predictor ? predictor_calibrate(predictor, &table, error) : NULL;

    measurements_destroy(&table);
    return document ? model_from(document, error) : NULL;
}
