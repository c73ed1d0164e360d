/* Load balancing from random placements, and the initial placement of an eighth disk. */

#include "bench/studies/basil_cases.h"
#include "emul/core/rng.h"
#include "models/stats/summary.h"

enum variant { VARIANT_BASIL, VARIANT_THROUGHPUT, VARIANT_UNPROBED, VARIANT_COUNT };

static const char *const variant_names[VARIANT_COUNT] = { "BASIL", "throughput",
                                                          "throughput, no probes" };

static const struct scope {
    size_t balanced, compared, initial; /* numbers of cases; the compared are among the balanced */
    unsigned finalists;
    int64_t duration_ns;
} scopes[2] = { { 500, 30, 194, 8, 6 * NS_PER_S }, { 6, 1, 6, 2, 2 * NS_PER_S } };

struct case_outcome {
    double first_iops, best_iops;
    struct variant_outcome {
        double iops, iops_pct, latency_pct, moves;
    } variants[VARIANT_COUNT];
};

struct random_cases {
    const struct study_options *options;
    const struct scope *scope;
    struct case_outcome *balanced, *initial;
};

static struct place_options options_for(enum variant variant)
{
    struct place_options options =
        usual_place_options(variant == VARIANT_BASIL ? METHOD_BASIL : METHOD_THROUGHPUT);

    options.no_probes |= variant == VARIANT_UNPROBED;
    return options;
}

static bool balance_case(void *context, size_t index, struct error *error)
{
    const struct random_cases *all_cases = context;
    struct case_outcome *outcome = &all_cases->balanced[index];
    struct basil_case drawn = case_draw(seed_for(all_cases->options->seed, "balanced", index),
                                        all_cases->scope->duration_ns);

    if (index < all_cases->scope->compared &&
        !case_best_iops(&drawn, all_cases->scope->finalists, &outcome->best_iops, error))
        return false;
    for (enum variant variant = 0; variant < VARIANT_COUNT; variant++) {
        struct place_options options = options_for(variant);
        AUTO_JSON json_t *document = case_place(&drawn, &options, error);
        struct variant_outcome *own = &outcome->variants[variant];

        if (!document)
            return false;
        own->iops = json_number_at(document, "after.iops");
        own->iops_pct = json_number_at(document, "gain.iops_pct");
        own->latency_pct = json_number_at(document, "gain.latency_pct");
        own->moves = (double)count_moves(document);
        outcome->first_iops = json_number_at(document, "before.iops");
        outcome->best_iops = fmax(outcome->best_iops, own->iops);
    }
    return true;
}

static bool initial_case(void *context, size_t index, struct error *error)
{
    const struct random_cases *all_cases = context;
    struct case_outcome *outcome = &all_cases->initial[index];
    struct basil_case drawn = case_draw(seed_for(all_cases->options->seed, "initial", index),
                                        all_cases->scope->duration_ns);
    unsigned *lun = &drawn.vms[CASE_VMS - 1].lun;
    double iops[CASE_LUNS];

    for (*lun = 0; *lun < CASE_LUNS; ++*lun) {
        if (!case_measure(&drawn, &iops[*lun], error))
            return false;
        outcome->best_iops = fmax(outcome->best_iops, iops[*lun]);
    }
    *lun = UNPLACED;
    for (enum variant variant = 0; variant < VARIANT_COUNT; variant++) {
        struct place_options options = options_for(variant);

        options.apply = false;

        AUTO_JSON json_t *document = case_place(&drawn, &options, error);

        if (!document)
            return false;
        outcome->variants[variant].iops = iops[case_lun_in(document, CASE_VMS - 1)];
    }
    return true;
}

/* `published` goes with BASIL alone. */
static void score(json_t *findings, enum variant variant, const char *what, size_t cases,
                  double value, double published, const char *unit)
{
    if (variant != VARIANT_UNPROBED)
        virtual_score(findings, cases, value, variant == VARIANT_BASIL ? published : NAN, unit,
                      "%s: %s", variant_names[variant], what);
}

static void report_gains(const struct random_cases *all_cases, json_t *findings)
{
    size_t count = all_cases->scope->balanced;
    AUTO_FREE double *gains_pct = xcalloc(count, sizeof(*gains_pct));
    json_t *table = study_table(findings, "Balancing from random placements, in %",
                                "Method\tcases with 25% more IOPS\twith 33% less latency\t"
                                "with fewer IOPS\tmedian gain in IOPS\tmoves in a case");

    for (enum variant variant = 0; variant < VARIANT_COUNT; variant++) {
        struct summary faster = { 0 };
        struct summary quicker = { 0 };
        struct summary worse = { 0 };
        struct summary moves = { 0 };

        for (size_t i = 0; i < count; i++) {
            const struct variant_outcome *own = &all_cases->balanced[i].variants[variant];

            gains_pct[i] = own->iops_pct;
            summary_add(&faster, 100 * (own->iops_pct >= 25));
            summary_add(&quicker, 100 * (own->latency_pct >= 33));
            summary_add(&worse, 100 * (own->iops_pct < 0));
            summary_add(&moves, own->moves);
        }
        study_row(table, "sfffff", variant_names[variant], faster.mean, quicker.mean, worse.mean,
                  median_of(gains_pct, count), moves.mean);
        score(findings, variant, "25% more IOPS", count, faster.mean, 80, "% of cases");
        score(findings, variant, "33% less latency", count, quicker.mean, 80, "% of cases");
    }
    study_row(table, "sfffff", "paper", 80.0, 80.0, 0.0, 50.0, NAN);
}

struct shortfall {
    struct summary pct, hits_pct;
    double worst_pct;
};

static struct shortfall shortfall_of(const struct case_outcome *outcomes, size_t count,
                                     enum variant variant)
{
    struct shortfall shortfall = { 0 };

    for (const struct case_outcome *outcome = outcomes; outcome < outcomes + count; outcome++) {
        double pct = error_pct(outcome->variants[variant].iops, outcome->best_iops);

        summary_add(&shortfall.pct, pct);
        summary_add(&shortfall.hits_pct, 100 * (pct == 0));
        shortfall.worst_pct = fmax(shortfall.worst_pct, pct);
    }
    return shortfall;
}

static void report_against_best(const struct random_cases *all_cases, json_t *findings)
{
    size_t count = all_cases->scope->compared;
    struct summary faster = { 0 };
    json_t *table = study_table(findings, "IOPS short of the best placement, in %",
                                "Method\tcases\tmean\t95% interval\tworst");

    for (enum variant variant = 0; variant < VARIANT_COUNT; variant++) {
        struct shortfall shortfall = shortfall_of(all_cases->balanced, count, variant);

        study_row(table, "sifff", variant_names[variant], (int)count, shortfall.pct.mean,
                  summary_interval(&shortfall.pct), shortfall.worst_pct);
        score(findings, variant, "short of the best placement", count, shortfall.pct.mean, NAN,
              "% of IOPS");
    }
    for (const struct case_outcome *own = all_cases->balanced; own < all_cases->balanced + count;
         own++)
        summary_add(&faster, 100 * (own->best_iops >= 1.25 * own->first_iops));
    virtual_score(findings, count, faster.mean, NAN, "% of cases",
                  "the best placement: 25%% more IOPS");
}

static void report_initial(const struct random_cases *all_cases, json_t *findings)
{
    size_t count = all_cases->scope->initial;
    json_t *table = study_table(findings, "Initial placement of an eighth disk, in %",
                                "Method\tcases with the best datastore\tmean IOPS short of it");

    for (enum variant variant = 0; variant < VARIANT_COUNT; variant++) {
        struct shortfall shortfall = shortfall_of(all_cases->initial, count, variant);

        study_row(table, "sff", variant_names[variant], shortfall.hits_pct.mean,
                  shortfall.pct.mean);
        score(findings, variant, "the best initial placement", count, shortfall.hits_pct.mean, 68,
              "% of cases");
    }
    study_row(table, "sff", "paper", 68.0, NAN);
}

bool basil_study_random(const struct study_options *options, json_t *findings, struct error *error)
{
    const struct scope *scope = &scopes[options->quick];
    AUTO_FREE struct case_outcome *balanced = xcalloc(scope->balanced, sizeof(*balanced));
    AUTO_FREE struct case_outcome *initial = xcalloc(scope->initial, sizeof(*initial));
    struct random_cases all_cases = { options, scope, balanced, initial };

    if (!parallel_for(scope->balanced, balance_case, &all_cases, options->progress, error) ||
        !parallel_for(scope->initial, initial_case, &all_cases, options->progress, error))
        return false;
    report_gains(&all_cases, findings);
    report_against_best(&all_cases, findings);
    report_initial(&all_cases, findings);
    return true;
}
