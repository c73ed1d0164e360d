/* Load balancing from random placements, and the initial placement of an eighth disk. A case has
 * eight VMs with the workloads of BASIL's table 1 on the datastores of `clariion`, and is measured
 * in virtual time.
 */
#include <gsl/gsl_sort.h>

#include "bench/studies/basil_parts.h"
#include "emul/core/rng.h"
#include "models/stats/summary.h"

enum { CASE_VMS = 8, CASE_LUNS = 3, UNPLACED = CASE_LUNS };
enum { SUBSETS = 1 << CASE_VMS, PLACEMENTS = 6561 };

static const char *const lun_names[CASE_LUNS] = { "lun3", "lun6", "lun9" };

/* Workstation, Exchange, OLTP and web server. */
static const struct kind {
    unsigned least_clients, most_clients, size_kib, read_pct, random_pct;
} kinds[] = {
    { 4, 12, 8, 80, 80 },
    { 4, 16, 4, 67, 100 },
    { 12, 16, 8, 70, 100 },
    { 1, 4, 4, 95, 75 },
};

struct basil_case {
    uint64_t seed;
    int64_t duration_ns; /* of a measurement */
    struct case_vm {
        unsigned kind, clients;
        unsigned lun;
    } vms[CASE_VMS];
};

static struct basil_case case_draw(uint64_t seed, int64_t duration_ns)
{
    struct basil_case drawn = { seed, duration_ns };
    struct rng rng = rng_from(seed);

    for_each (vm, drawn.vms, CASE_VMS) {
        vm->kind = rng_below(&rng, ARRAY_SIZE(kinds));
        vm->clients =
            kinds[vm->kind].least_clients +
            rng_below(&rng, kinds[vm->kind].most_clients - kinds[vm->kind].least_clients + 1);
        vm->lun = rng_below(&rng, CASE_LUNS);
    }
    return drawn;
}

static void add_vm(struct node **root, unsigned number, const struct case_vm *vm, unsigned lun,
                   struct error *error)
{
    const struct kind *kind = &kinds[vm->kind];

    scenario_set(root, error,
                 "vms.vm%u={ size: 10GiB, workload: { clients: %u, size: %uKiB, read: %u%%, "
                 "random: %u%% } }",
                 number, vm->clients, kind->size_kib, kind->read_pct, kind->random_pct);
    if (lun != UNPLACED)
        scenario_set(root, error, "vms.vm%u.datastore=%s", number, lun_names[lun]);
}

/* With a `subset`, those VMs run on every datastore, and the others not at all. Warming clariion's
 * write cache would take a hundred times as long as the run, so it is made small enough to fill
 * within the warm-up. */
static struct node *case_root(const struct basil_case *drawn, unsigned subset, struct error *error)
{
    struct node *root = study_scenario("clariion", drawn->seed, error);

    scenario_set(&root, error, "vms={}");
    for (unsigned vm = 0; vm < CASE_VMS; vm++) {
        if (!subset)
            add_vm(&root, vm, &drawn->vms[vm], drawn->vms[vm].lun, error);
        for (unsigned lun = 0; (subset >> vm & 1) && lun < CASE_LUNS; lun++)
            add_vm(&root, lun * CASE_VMS + vm, &drawn->vms[vm], lun, error);
    }
    scenario_set(&root, error, "duration=%s",
                 TIME_TEXT(subset ? drawn->duration_ns / 4 : drawn->duration_ns));
    scenario_set(&root, error, "warmup=500ms");
    scenario_set(&root, error, "datastores.*.cache.warm=false");
    scenario_set(&root, error, "datastores.*.cache.nonvolatile=1MiB");
    return root;
}

/* The document of `place`, or NULL. */
static json_t *case_place(const struct basil_case *drawn, const struct place_options *options,
                          struct error *error)
{
    return basil_place(case_root(drawn, 0, error), VIRTUAL_CLOCK, options, NULL, error);
}

static unsigned lun_named(const json_t *name)
{
    unsigned lun = 0;

    while (lun + 1 < CASE_LUNS && !same_text(lun_names[lun], json_string_value(name)))
        lun++;
    return lun;
}

static bool measure_luns(const struct basil_case *drawn, unsigned subset, double iops[CASE_LUNS],
                         struct error *error)
{
    AUTO_JSON json_t *result =
        run_document(case_root(drawn, subset, error), VIRTUAL_CLOCK, NULL, error);

    json_for_each_member (name, vm, json_at(result, "vms"))
        iops[lun_named(json_at(vm, "datastore"))] += json_number_at(vm, "all.iops");
    return result != NULL;
}

/* The IOPS of all VMs together. */
static bool case_measure(const struct basil_case *drawn, double *iops, struct error *error)
{
    double by_lun[CASE_LUNS] = { 0 };
    bool done = measure_luns(drawn, 0, by_lun, error);

    *iops = by_lun[0] + by_lun[1] + by_lun[2];
    return done;
}

/* A placement's number has a digit for each VM, in base CASE_LUNS. */
static struct basil_case placed(struct basil_case drawn, size_t placement)
{
    for (unsigned vm = 0; vm < CASE_VMS; vm++, placement /= CASE_LUNS)
        drawn.vms[vm].lun = placement % CASE_LUNS;
    return drawn;
}

/* Of the best of all placements. Datastores do not affect each other, so it is found from short
 * runs of each subset of the VMs on each; the `finalists` best are then measured in full. */
static bool case_best_iops(const struct basil_case *drawn, unsigned finalists, double *iops,
                           struct error *error)
{
    double by_subset[SUBSETS][CASE_LUNS] = { 0 };
    AUTO_FREE double *totals = xcalloc(PLACEMENTS, sizeof(*totals));
    AUTO_FREE size_t *best = xcalloc(finalists, sizeof(*best));

    for (unsigned subset = 1; subset < SUBSETS; subset++) {
        if (!measure_luns(drawn, subset, by_subset[subset], error))
            return false;
    }
    for (size_t placement = 0; placement < PLACEMENTS; placement++) {
        struct basil_case candidate = placed(*drawn, placement);
        unsigned subsets[CASE_LUNS] = { 0 };

        for (unsigned vm = 0; vm < CASE_VMS; vm++)
            subsets[candidate.vms[vm].lun] |= 1U << vm;
        for (unsigned lun = 0; lun < CASE_LUNS; lun++)
            totals[placement] += by_subset[subsets[lun]][lun];
    }
    gsl_sort_largest_index(best, finalists, totals, 1, PLACEMENTS);
    *iops = 0;
    for (unsigned i = 0; i < finalists; i++) {
        struct basil_case finalist = placed(*drawn, best[i]);
        double measured;

        if (!case_measure(&finalist, &measured, error))
            return false;
        *iops = MAX(*iops, measured);
    }
    return true;
}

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
    AUTO_FREE char *path = xasprintf("placement.vm%d", CASE_VMS - 1);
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
        outcome->variants[variant].iops = iops[lun_named(json_at(document, path))];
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

    for_each (outcome, outcomes, count) {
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
    for_each (own, all_cases->balanced, count)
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
