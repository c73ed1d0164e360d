#include "models/basil/balance.h"

#include <math.h>

#include "models/stats/summary.h"

enum {
    START_LIMIT = 16,  /* greedy passes of the subset sum */
    PARTNER_LIMIT = 8, /* the most and the least loaded datastores that are tried in pairs */
};

/* Subsets that leave gaps within this of each other are equally good, and less data wins. */
static const double slack = 0.05;

static bool has_model(const struct move_plan *plan, unsigned datastore)
{
    return plan->devices[datastore].fit != FIT_NONE;
}

double normalized_load(const struct move_plan *plan, unsigned datastore)
{
    return plan->loads[datastore] / plan->devices[datastore].performance;
}

double imbalance_of(const struct move_plan *plan)
{
    struct summary loads = { 0 };

    for (unsigned datastore = 0; datastore < plan->cluster->datastore_count; datastore++) {
        if (has_model(plan, datastore))
            summary_add(&loads, normalized_load(plan, datastore));
    }
    return loads.mean > 0 ? sqrt(loads.squares / (double)loads.count) / loads.mean : 0;
}

/* The choice of what to move between two datastores. */
struct pair_move {
    struct move_plan *plan;
    unsigned from, to;
    struct unit **candidates; /* the most load for each byte first */
    unsigned count;
};

struct subset {
    double gap;
    uint64_t bytes;
};

static int compare_densities(const void *untyped_a, const void *untyped_b)
{
    const struct unit *a = *(struct unit *const *)untyped_a;
    const struct unit *b = *(struct unit *const *)untyped_b;

    return COMPARE(unit_density(b), unit_density(a)) ?: COMPARE(a, b);
}

/* The imbalance of just the two datastores, if that much more load were moved. */
static double gap_after(const struct pair_move *transfer, double load)
{
    const struct move_plan *plan = transfer->plan;
    double from = (plan->loads[transfer->from] - load) / plan->devices[transfer->from].performance;
    double to = (plan->loads[transfer->to] + load) / plan->devices[transfer->to].performance;

    return from + to > 0 ? fabs(from - to) / (from + to) : 0;
}

static bool narrows_gap(const struct pair_move *transfer, const struct unit *unit)
{
    return !unit->reason && gap_after(transfer, unit->load) < gap_after(transfer, 0) &&
           plan_allows(transfer->plan, unit, transfer->to);
}

/* Moves candidate `start`, and then each other that narrows the gap, until that is small. */
static struct subset move_greedily(const struct pair_move *transfer, unsigned start)
{
    uint64_t bytes = 0;

    for (unsigned turn = 0; turn <= transfer->count; turn++) {
        struct unit *unit = transfer->candidates[turn == 0 ? start : turn - 1];

        if ((turn == 0 || gap_after(transfer, 0) > slack) && narrows_gap(transfer, unit)) {
            plan_move(transfer->plan, unit, transfer->to, "balance");
            bytes += MAX(unit->size_bytes, 1);
        }
    }
    return (struct subset){ gap_after(transfer, 0), bytes };
}

static void undo_moves(const struct pair_move *transfer)
{
    for (unsigned i = 0; i < transfer->count; i++) {
        if (transfer->candidates[i]->reason)
            plan_move(transfer->plan, transfer->candidates[i], transfer->from, NULL);
    }
}

/* Subset sum is NP-complete, so like the paper this takes the best of several greedy passes. */
static unsigned best_start(const struct pair_move *transfer)
{
    unsigned starts = MIN(transfer->count, START_LIMIT);
    struct subset subsets[START_LIMIT] = { 0 };
    unsigned best = 0;

    for (unsigned i = 0; i < starts; i++) {
        subsets[i] = move_greedily(transfer, i * transfer->count / starts);
        undo_moves(transfer);
        best = subsets[i].gap < subsets[best].gap ? i : best;
    }

    double acceptable_gap = subsets[best].gap + slack;

    for (unsigned i = 0; i < starts; i++) {
        if (subsets[i].gap <= acceptable_gap && subsets[i].bytes < subsets[best].bytes)
            best = i;
    }
    return best * transfer->count / starts;
}

/* PairWiseRecommendMigration. Tells whether it lowered the imbalance; if not, nothing has moved. */
static bool balance_pair(struct move_plan *plan, unsigned from, unsigned to)
{
    double before = imbalance_of(plan);
    AUTO_FREE struct unit **candidates = xcalloc(plan->unit_count, sizeof(struct unit *));
    struct pair_move transfer = { plan, from, to, candidates };

    for_each (unit, plan->units, plan->unit_count) {
        if (unit->datastore == from && narrows_gap(&transfer, unit))
            candidates[transfer.count++] = unit;
    }
    if (transfer.count == 0)
        return false;
    qsort(candidates, transfer.count, sizeof(struct unit *), compare_densities);
    move_greedily(&transfer, best_start(&transfer));
    if (imbalance_of(plan) < before * (1 - 1e-6))
        return true;
    undo_moves(&transfer);
    return false;
}

struct ranked_datastore {
    unsigned datastore;
    double load;
};

static int compare_ranks(const void *untyped_a, const void *untyped_b)
{
    const struct ranked_datastore *a = untyped_a;
    const struct ranked_datastore *b = untyped_b;

    return COMPARE(b->load, a->load) ?: COMPARE(a->datastore, b->datastore);
}

/* From the most loaded datastore to the least. Where that pair has no useful move, algorithm 1
 * would never end; this tries the next pairs, and then stops. */
static bool balance_step(struct move_plan *plan)
{
    struct ranked_datastore ranks[CLUSTER_DATASTORE_LIMIT];
    unsigned count = 0;

    for (unsigned datastore = 0; datastore < plan->cluster->datastore_count; datastore++) {
        if (has_model(plan, datastore))
            ranks[count++] =
                (struct ranked_datastore){ datastore, normalized_load(plan, datastore) };
    }
    qsort(ranks, count, sizeof(*ranks), compare_ranks);
    for (unsigned high = 0; high < MIN(count, PARTNER_LIMIT); high++) {
        for (unsigned low = count - 1; low > high && low + PARTNER_LIMIT >= count; low--) {
            if (balance_pair(plan, ranks[high].datastore, ranks[low].datastore))
                return true;
        }
    }
    return false;
}

/* A datastore without a model takes one new disk. Where nothing is known, the loads are evened. */
static double prefer_least_loaded(const struct move_plan *plan, UNUSED const struct unit *unit,
                                  unsigned datastore, UNUSED const void *context)
{
    static const double unknown_slope = 1e30;

    return has_model(plan, datastore) ? -normalized_load(plan, datastore)
                                      : -unknown_slope * plan->loads[datastore];
}

bool plan_by_balance(struct move_plan *plan, double threshold, json_t *notes, struct error *error)
{
    bool known[CLUSTER_DATASTORE_LIMIT] = { 0 };
    bool has_new_disks = plan->loads[NOWHERE] > 0;

    for (unsigned datastore = 0; datastore < plan->cluster->datastore_count; datastore++) {
        known[datastore] = has_model(plan, datastore);
        if (!known[datastore] && plan_has_load_on(plan, datastore))
            result_warn(notes,
                        "%s is left out of the balance while %s: BASIL takes no model from such "
                        "periods; try --method throughput",
                        plan->cluster->datastores[datastore].name, plan->devices[datastore].lack);
    }
    if (!plan_enforce_rules(plan, prefer_least_loaded, NULL, notes, error))
        return false;
    if (has_new_disks || plan_explore(plan, known, suits_device_model))
        return true;
    while (imbalance_of(plan) > threshold && balance_step(plan))
        continue;
    return true;
}
