#include "bench/studies/basil_cases.h"

#include <gsl/gsl_sort.h>

#include "emul/core/rng.h"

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

struct basil_case case_draw(uint64_t seed, int64_t duration_ns)
{
    struct basil_case drawn = { seed, duration_ns };
    struct rng rng = rng_from(seed);

    for (struct case_vm *vm = drawn.vms; vm < drawn.vms + CASE_VMS; vm++) {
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

json_t *case_place(const struct basil_case *drawn, const struct place_options *options,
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

unsigned case_lun_in(const json_t *document, unsigned vm)
{
    AUTO_FREE char *path = xasprintf("placement.vm%u", vm);

    return lun_named(json_at(document, path));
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

bool case_measure(const struct basil_case *drawn, double *iops, struct error *error)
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

bool case_best_iops(const struct basil_case *drawn, unsigned finalists, double *iops,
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
