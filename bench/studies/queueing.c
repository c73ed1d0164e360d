/* Section V of Noorshams et al. (MASCOTS 2013): calibrate on one VM at up to 100 clients, then
 * predict random configurations, more clients and more VMs.
 */
#include "bench/studies/queueing_trials.h"
#include "emul/core/rng.h"
#include "models/queueing/classes.h"

#define FILE_BYTES (16.0 * MiB)

enum { WORKLOAD_COUNT = 6, RANDOM_CASES = 200, LIST_LIMIT = 9 };

/* The paper's six workloads. It counts data as cached up to 60 GB for reads and 5 GB for writes. */
static const struct workload {
    const char *name;
    enum request_class class;
    double least_span_gib, most_span_gib;
} workloads[WORKLOAD_COUNT] = {
    { "random reads, cached", RANDOM_READ, 1.25, 60 },
    { "random reads, uncached", RANDOM_READ, 60, 180 },
    { "sequential reads", SEQUENTIAL_READ, 1.25, 180 },
    { "random writes, cached", RANDOM_WRITE, 1.25, 5 },
    { "random writes, uncached", RANDOM_WRITE, 5, 180 },
    { "sequential writes", SEQUENTIAL_WRITE, 1.25, 180 },
};

/* Lists end with 0. The errors are those of the paper's figure 11e. */
static const struct experiment {
    const char *name;
    unsigned vm_count;
    double clients[LIST_LIMIT]; /* of each VM; none for random cases */
    double published_pct[WORKLOAD_COUNT], published_mean_pct;
} experiments[] = {
    { "interpolation", 1, { 0 }, { 8.40, 8.25, 5.00, 0.97, 5.19, 1.02 }, 4.81 },
    { "more clients", 1, { 125, 150 }, { 7.98, 4.41, 5.76, 0.60, 4.11, 0.60 }, 3.91 },
    { "two VMs", 2, { 50, 75, 100 }, { 8.01, 10.65, 7.69, 0.55, 5.66, 0.47 }, 5.51 },
    { "three VMs", 3, { 33, 50, 100 }, { 10.02, 4.59, 8.55, 0.68, 6.98, 0.72 }, 5.26 },
};

struct calibration_grid {
    double clients[LIST_LIMIT], sizes_kib[LIST_LIMIT], spans_gib[CLASS_COUNT][LIST_LIMIT];
};

static const struct calibration_grid full_grid = {
    { 10, 30, 50, 80, 100 },
    { 4, 8, 16, 32, 64 },
    { [RANDOM_READ] = { 1.25, 40, 60, 80, 100, 120, 140, 160 },
      [SEQUENTIAL_READ] = { 1.25, 2.5, 5, 10, 20, 40, 80, 160 },
      [RANDOM_WRITE] = { 1.25, 2.5, 5, 10, 20, 40, 80, 160 },
      [SEQUENTIAL_WRITE] = { 1.25, 2.5, 5, 10, 20, 40, 80, 160 } },
};

static const struct calibration_grid small_grid = {
    { 10, 30, 100 },
    { 4, 16, 64 },
    { [RANDOM_READ] = { 1.25, 40, 60, 100, 160 },
      [SEQUENTIAL_READ] = { 1.25, 160 },
      [RANDOM_WRITE] = { 1.25, 5, 20, 60, 160 },
      [SEQUENTIAL_WRITE] = { 1.25, 160 } },
};

/* By [quick][clock]. The full design would take a day on a mount, and two minutes there are
 * too few for both a calibration and a test. */
static const struct scope {
    const struct calibration_grid *grid;
    unsigned cases; /* for each experiment and workload; 0 for all */
    bool calibrates_virtually;
} scopes[2][2] = {
    { { &small_grid, 3 }, { &full_grid, 0 } },
    { { &small_grid, 1, true }, { &small_grid, 5 } },
};

/* Of all VMs together. The paper has four, two of them cached; calibration sees none of these. */
static const double question_spans_gib[] = { 1.5, 4.5, 90, 150 };

static struct demand demand_for(enum request_class class, double clients, double size_bytes,
                                double span_gib)
{
    return (struct demand){ .clients = clients,
                            .size_bytes = size_bytes,
                            .read_share = !(class & RANDOM_WRITE),
                            .random_share = !(class & SEQUENTIAL_READ),
                            .span_bytes = FILE_BYTES * round(span_gib * GiB / FILE_BYTES) };
}

static void plan_calibration(struct queueing_trials *trials, const struct calibration_grid *grid)
{
    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        for (const double *span = grid->spans_gib[class]; *span; span++) {
            for (const double *size = grid->sizes_kib; *size; size++) {
                for (const double *clients = grid->clients; *clients; clients++)
                    trials_add(trials, CALIBRATION, demand_for(class, *clients, *size * KiB, *span))
                        ->is_traced = class == RANDOM_READ && *span >= workloads[1].least_span_gib;
            }
        }
    }
}

/* The ranges of the paper's table I. */
static void plan_random_cases(struct queueing_trials *trials, unsigned group, struct rng *rng)
{
    const struct workload *workload = &workloads[group % WORKLOAD_COUNT];

    for (unsigned i = 0; i < RANDOM_CASES; i++) {
        double clients = 10 + (double)rng_below(rng, 91);
        double size_bytes = (double)(4 * KiB + SECTOR_BYTES * rng_below(rng, 121));
        double span_gib = workload->least_span_gib +
                          rng_unit(rng) * (workload->most_span_gib - workload->least_span_gib);

        trials_add(trials, group, demand_for(workload->class, clients, size_bytes, span_gib));
    }
}

static void plan_grid_cases(struct queueing_trials *trials, unsigned group)
{
    const struct experiment *experiment = &experiments[group / WORKLOAD_COUNT];
    const struct workload *workload = &workloads[group % WORKLOAD_COUNT];

    for (size_t i = 0; i < ARRAY_SIZE(question_spans_gib); i++) {
        double span_gib = question_spans_gib[i];

        if (span_gib < workload->least_span_gib || span_gib > workload->most_span_gib)
            continue;
        for (const double *size = full_grid.sizes_kib; *size; size++) {
            for (const double *clients = experiment->clients; *clients; clients++) {
                struct queueing_trial *trial =
                    trials_add(trials, group,
                               demand_for(workload->class, *clients, *size * KiB,
                                          span_gib / experiment->vm_count));

                for (; trial->vm_count < experiment->vm_count; trial->vm_count++)
                    trial->demands[trial->vm_count] = trial->demands[0];
            }
        }
    }
}

/* Keeps a random `count` of the trials from `first` on. */
static void keep_sample(struct queueing_trials *trials, size_t first, size_t count, struct rng *rng)
{
    for (size_t i = first; i < first + count; i++) {
        size_t drawn = i + rng_below(rng, trials->count - i);
        struct queueing_trial trial = trials->items[drawn];

        trials->items[drawn] = trials->items[i];
        trials->items[i] = trial;
    }
    trials->count = first + count;
}

static void plan(struct queueing_trials *trials, const struct study_options *options)
{
    struct rng rng = rng_from(seed_for(options->seed, "queueing", 0));
    const struct scope *scope = &scopes[options->quick][options->clock];

    trials->calibrates_virtually = scope->calibrates_virtually;
    plan_calibration(trials, scope->grid);
    for (unsigned group = 0; group < ARRAY_SIZE(experiments) * WORKLOAD_COUNT; group++) {
        size_t first = trials->count;

        if (experiments[group / WORKLOAD_COUNT].clients[0])
            plan_grid_cases(trials, group);
        else
            plan_random_cases(trials, group, &rng);
        if (scope->cases)
            keep_sample(trials, first, scope->cases, &rng);
    }
}

/* A case counts once, with the mean error of its VMs. */
static struct summary group_errors(const struct queueing_trials *trials, unsigned group,
                                   unsigned method)
{
    struct summary errors = { 0 };

    for_each (trial, trials->items, trials->count) {
        double sum = 0;

        if (trial->group != group)
            continue;
        for (unsigned vm = 0; vm < trial->vm_count; vm++)
            sum += trial_error_pct(trial, method, vm);
        summary_add(&errors, sum / trial->vm_count);
    }
    return errors;
}

/* As in the paper, the headline is the mean over the six workloads. */
static void score_experiment(const struct queueing_trials *trials, unsigned index, json_t *table,
                             json_t *findings)
{
    const struct experiment *experiment = &experiments[index];
    double means_pct[METHOD_COUNT] = { 0 };
    unsigned cases = 0;

    for (unsigned i = 0; i < WORKLOAD_COUNT; i++) {
        struct summary errors[METHOD_COUNT];

        for (unsigned method = 0; method < METHOD_COUNT; method++) {
            errors[method] = group_errors(trials, index * WORKLOAD_COUNT + i, method);
            means_pct[method] += errors[method].mean / WORKLOAD_COUNT;
        }
        study_row(table, "ssifff", experiment->name, workloads[i].name, (int)errors->count,
                  errors[DEFAULT_METHOD].mean, errors[PUBLISHED_METHOD].mean,
                  experiment->published_pct[i]);
        cases += errors->count;
    }
    for (unsigned method = 0; method < METHOD_COUNT; method++) {
        study_score(findings, cases, means_pct[method], experiment->published_mean_pct, "% error",
                    "%s%s", experiment->name,
                    method == PUBLISHED_METHOD ? ", published method" : "");
    }
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    AUTO_TRIALS struct queueing_trials trials = { 0 };

    plan(&trials, options);
    if (!trials_run(&trials, predictor_find("queueing", error), options, findings, error))
        return false;

    json_t *table = study_table(findings, "Mean error of the latency, in %",
                                "Question\tworkload\tcases\tsurface\tpublished method\tpaper");

    for (unsigned i = 0; i < ARRAY_SIZE(experiments); i++)
        score_experiment(&trials, i, table, findings);
    return true;
}

const struct study queueing_study = {
    .name = "queueing",
    .summary = "Queueing models on unseen loads and more VMs (Noorshams et al. 2013)",
    .run = execute,
};
