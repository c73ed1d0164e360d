/* Section V of Noorshams et al. (2014): calibrate on one VM that reads, writes and does both, then
 * predict a reading VM beside a writing one.
 */
#include <math.h>

#include "bench/studies/queueing_trials.h"
#include "models/stats/summary.h"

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

static bool score_method(const struct queueing_trials *trials, const struct model *model,
                         unsigned method, json_t *table, json_t *findings, struct error *error)
{
    double errors_pct[ARRAY_SIZE(sides)][MOST_PAIRS];
    struct summary summaries[ARRAY_SIZE(sides)] = { 0 };
    unsigned count = 0;

    for (const struct queueing_trial *trial = trials->items; trial < trials->items + trials->count;
         trial++) {
        double pair_pct[TRIAL_VM_LIMIT];

        if (trial->group != TEST)
            continue;
        if (!trial_errors(trial, model, method, pair_pct, error))
            return false;
        for (size_t i = 0; i < ARRAY_SIZE(sides); i++)
            summary_add(&summaries[i], errors_pct[i][count] = pair_pct[i]);
        count++;
    }
    for (size_t i = 0; count > 0 && i < ARRAY_SIZE(sides); i++) {
        double median_pct = median_of(errors_pct[i], count);

        study_row(table, "ssfff", model->predictor->methods[method], sides[i].name,
                  summaries[i].mean, median_pct, errors_pct[i][count - 1]);
        study_score(findings, count, summaries[i].mean, sides[i].mean_pct, "% error", "%s%s",
                    sides[i].name, method == PUBLISHED_METHOD ? ", published method" : "");
    }
    return true;
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    struct queueing_trials trials = { 0 };

    plan(&trials, options->quick);

    struct model *model = trials_calibrate(&trials, "qpn", options, findings, error);
    bool done = model && trials_show(&trials, model, findings, error);
    json_t *table =
        study_table(findings, "A reading VM beside a writing one: error of the latency, in %",
                    "Method\tVM\tmean\tmedian\tgreatest");

    for (unsigned method = 0; done && method < METHOD_COUNT; method++)
        done = score_method(&trials, model, method, table, findings, error);
    for (const struct side *side = sides; side < sides + ARRAY_SIZE(sides); side++)
        study_row(table, "ssfff", "paper", side->name, side->mean_pct, side->median_pct,
                  side->greatest_pct);
    model_free(model);
    trials_destroy(&trials);
    return done;
}

const struct study qpn_study = {
    .name = "qpn",
    .summary = "The Petri net on a reading VM beside a writing one (Noorshams et al. 2014)",
    .run = execute,
};
