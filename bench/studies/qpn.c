/* Section V of Noorshams et al. (2014): calibrate on one VM that reads, writes and does both, then
 * predict a reading VM beside a writing one.
 */
#include <gsl/gsl_statistics.h>

#include "bench/studies/queueing_trials.h"

/* The paper names no file set. This is the cached one of its 2013 forerunner, over all VMs. */
#define SPAN_BYTES (1.25 * GiB)

enum { TEST, THREAD_STEP = 10, MOST_THREADS = 50, MOST_PAIRS = 25 };

/* The reading VM and the writing one, with the paper's errors. */
static const struct side {
    const char *name;
    double mean_pct, median_pct, greatest_pct;
} sides[] = { { "reads", 7.55, 5.39, 25.05 }, { "writes", 10.85, 12.11, 21.49 } };

static struct demand demand_for(unsigned clients, double read_share, double span_bytes)
{
    return (struct demand){ .clients = clients,
                            .size_bytes = 4 * KiB,
                            .read_share = read_share,
                            .random_share = 1,
                            .span_bytes = span_bytes };
}

/* A VM's clients all have one mix, so its reading and writing threads are set as a share. */
static void plan(struct queueing_trials *trials, bool quick)
{
    unsigned step = quick ? 2 * THREAD_STEP : THREAD_STEP;

    for (unsigned reads = 0; reads <= 1; reads++) {
        for (unsigned clients = THREAD_STEP; clients <= 2 * MOST_THREADS;
             clients += quick ? 3 * THREAD_STEP : THREAD_STEP)
            trials_add(trials, CALIBRATION, demand_for(clients, reads, SPAN_BYTES));
    }
    for (unsigned readers = THREAD_STEP; readers <= MOST_THREADS; readers += step) {
        for (unsigned writers = THREAD_STEP; writers <= MOST_THREADS; writers += step)
            trials_add(
                trials, CALIBRATION,
                demand_for(readers + writers, (double)readers / (readers + writers), SPAN_BYTES));
    }
    for (unsigned readers = THREAD_STEP; readers <= MOST_THREADS; readers += step) {
        for (unsigned writers = THREAD_STEP; writers <= MOST_THREADS; writers += step) {
            struct queueing_trial *trial =
                trials_add(trials, TEST, demand_for(readers, 1, SPAN_BYTES / 2));

            trial->demands[trial->vm_count++] = demand_for(writers, 0, SPAN_BYTES / 2);
        }
    }
}

static void score_side(const struct queueing_trials *trials, const struct predictor *predictor,
                       unsigned method, unsigned vm, json_t *table, json_t *findings)
{
    double errors_pct[MOST_PAIRS];
    struct summary errors = { 0 };

    for_each (trial, trials->items, trials->count) {
        if (trial->group != TEST)
            continue;
        errors_pct[errors.count] = trial_error_pct(trial, method, vm);
        summary_add(&errors, errors_pct[errors.count]);
    }
    study_row(table, "ssfff", predictor->methods[method], sides[vm].name, errors.mean,
              median_of(errors_pct, errors.count), gsl_stats_max(errors_pct, 1, errors.count));
    study_score(findings, errors.count, errors.mean, sides[vm].mean_pct, "% error", "%s%s",
                sides[vm].name, method == PUBLISHED_METHOD ? ", published method" : "");
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    const struct predictor *predictor = predictor_find("qpn", error);
    AUTO_TRIALS struct queueing_trials trials = { 0 };

    plan(&trials, options->quick);
    if (!trials_run(&trials, predictor, options, findings, error))
        return false;

    json_t *table =
        study_table(findings, "A reading VM beside a writing one: error of the latency, in %",
                    "Method\tVM\tmean\tmedian\tgreatest");

    for (unsigned method = 0; method < METHOD_COUNT; method++) {
        for (unsigned vm = 0; vm < ARRAY_SIZE(sides); vm++)
            score_side(&trials, predictor, method, vm, table, findings);
    }
    for_each (side, sides, ARRAY_SIZE(sides))
        study_row(table, "ssfff", "paper", side->name, side->mean_pct, side->median_pct,
                  side->greatest_pct);
    return true;
}

const struct study qpn_study = {
    .name = "qpn",
    .summary = "The Petri net on a reading VM beside a writing one (Noorshams et al. 2014)",
    .run = execute,
};
