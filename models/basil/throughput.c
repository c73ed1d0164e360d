#include "models/basil/throughput.h"

#include <math.h>

enum {
    SCAN_LIMIT = 32,       /* the best move is that of this many units, which take turns */
    SWAP_UNIT_LIMIT = 256, /* with more units no swaps are tried, since they cost the square */
};

/* A move must gain this share of the IOPS of an average unit, for each unit that it moves. */
static const double least_gain_share = 0.04;

struct move_search {
    struct move_plan *plan;
    const struct throughput_model *model;
    unsigned homes[CLUSTER_DISK_LIMIT]; /* by unit: where it lay when the search began */
    struct offered_load sums[NOWHERE + 1];
    double iops[NOWHERE + 1];
    double move_cost_iops;
    unsigned scanned; /* units, so far */
};

/* One unit goes to a datastore, and another, if there is one, the opposite way. */
struct move_step {
    struct unit *unit, *other;
    unsigned to;
    double gain_iops;
};

static void add_unit(const struct move_search *search, struct offered_load *sum,
                     const struct unit *unit, unsigned datastore, double sign)
{
    unit_for_each_disk (disk, search->plan, unit)
        throughput_add(search->model, sum, disk, datastore, sign);
}

static bool is_active(const struct move_search *search, const struct unit *unit)
{
    bool found = false;

    unit_for_each_disk (disk, search->plan, unit)
        found |= throughput_outstanding(search->model, disk) > 0;
    return found;
}

static void add_up(struct move_search *search)
{
    const struct move_plan *plan = search->plan;

    memset(search->sums, 0, sizeof(search->sums));
    for (unsigned disk = 0; disk < plan->cluster->disk_count; disk++)
        throughput_add(search->model, &search->sums[plan->where[disk]], disk, plan->where[disk], 1);
    for (unsigned i = 0; i < plan->cluster->datastore_count; i++)
        search->iops[i] = throughput_iops(search->model, i, &search->sums[i]);
}

static double gain_on(const struct move_search *search, unsigned datastore,
                      const struct unit *arriving, const struct unit *leaving)
{
    struct offered_load sum = search->sums[datastore];

    if (arriving)
        add_unit(search, &sum, arriving, datastore, 1);
    if (leaving)
        add_unit(search, &sum, leaving, datastore, -1);
    return throughput_iops(search->model, datastore, &sum) - search->iops[datastore];
}

/* A unit that has moved already can move again at no cost, and moving it back saves its copy. */
static double cost_of(const struct move_search *search, const struct unit *unit, unsigned to)
{
    unsigned home = search->homes[unit - search->plan->units];

    return search->move_cost_iops * ((to != home) - (unit->datastore != home));
}

static void consider(const struct move_search *search, struct move_step step,
                     struct move_step *best)
{
    unsigned from = step.unit->datastore;

    step.gain_iops = gain_on(search, from, step.other, step.unit) +
                     gain_on(search, step.to, step.unit, step.other) -
                     cost_of(search, step.unit, step.to) -
                     (step.other ? cost_of(search, step.other, from) : 0);
    if (step.gain_iops > best->gain_iops && plan_allows(search->plan, step.unit, step.to) &&
        (!step.other || plan_allows(search->plan, step.other, from)))
        *best = step;
}

/* Its `unit` is NULL if no step gains. */
static struct move_step best_step(struct move_search *search)
{
    struct move_plan *plan = search->plan;
    struct move_step best = { .gain_iops = search->move_cost_iops / 100 };

    for (unsigned i = 0; i < plan->unit_count && (i < SCAN_LIMIT || !best.unit); i++) {
        struct unit *unit = &plan->units[search->scanned++ % plan->unit_count];

        for (unsigned to = 0; unit->datastore != NOWHERE && to < plan->cluster->datastore_count;
             to++) {
            if (to != unit->datastore)
                consider(search, (struct move_step){ unit, NULL, to }, &best);
        }
    }
    if (best.unit || plan->unit_count > SWAP_UNIT_LIMIT)
        return best;
    for_each (unit, plan->units, plan->unit_count) {
        for (struct unit *other = plan->units; unit->datastore != NOWHERE && other < unit;
             other++) {
            if (other->datastore != unit->datastore && other->datastore != NOWHERE)
                consider(search, (struct move_step){ unit, other, other->datastore }, &best);
        }
    }
    return best;
}

static void move(struct move_search *search, struct unit *unit, unsigned to)
{
    bool is_home = search->plan->cluster->disks[unit->first_disk].datastore == to;

    plan_move(search->plan, unit, to, unit->reason && !is_home ? unit->reason : "throughput");
}

static void climb(struct move_plan *plan, const struct throughput_model *model)
{
    AUTO_FREE struct move_search *search = xcalloc(1, sizeof(*search));
    double total_iops = 0;
    double loaded = 0;

    search->plan = plan;
    search->model = model;
    add_up(search);
    for (unsigned i = 0; i < plan->cluster->datastore_count; i++)
        total_iops += isnan(search->iops[i]) ? 0 : search->iops[i];
    for_each (unit, plan->units, plan->unit_count) {
        search->homes[unit - plan->units] = unit->datastore;
        loaded += is_active(search, unit);
    }
    search->move_cost_iops = fmax(least_gain_share * total_iops / fmax(loaded, 1), 1e-9);
    for (struct move_step step; (step = best_step(search)).unit; add_up(search)) {
        if (step.other)
            move(search, step.other, step.unit->datastore);
        move(search, step.unit, step.to);
    }
}

/* Among datastores that are not known, an unused one comes before all others, a used one after. */
static double prefer_most_iops(const struct move_plan *plan, const struct unit *unit,
                               unsigned datastore, const void *context)
{
    const struct throughput_model *model = context;
    struct offered_load without = { 0 };

    for (unsigned disk = 0; disk < plan->cluster->disk_count; disk++) {
        if (plan->where[disk] == datastore)
            throughput_add(model, &without, disk, datastore, 1);
    }
    if (!throughput_knows(model, datastore))
        return without.outstanding > 0 ? -1e30 * without.outstanding : INFINITY;

    struct offered_load with = without;

    unit_for_each_disk (disk, plan, unit) {
        if (plan->where[disk] != datastore)
            throughput_add(model, &with, disk, datastore, 1);
    }
    return throughput_iops(model, datastore, &with) - throughput_iops(model, datastore, &without);
}

bool plan_by_throughput(struct move_plan *plan, const struct throughput_model *model, json_t *notes,
                        struct error *error)
{
    bool known[CLUSTER_DATASTORE_LIMIT] = { 0 };
    bool has_new_disks = plan->loads[NOWHERE] > 0;

    for (unsigned datastore = 0; datastore < plan->cluster->datastore_count; datastore++)
        known[datastore] = throughput_knows(model, datastore);
    if (!plan_enforce_rules(plan, prefer_most_iops, model, notes, error))
        return false;
    if (!has_new_disks && !plan_explore(plan, known, NULL))
        climb(plan, model);
    return true;
}
