#include "models/basil/plan.h"

#include "emul/core/units.h"

static uint64_t room_taken(const struct cluster *cluster, unsigned disk, unsigned datastore)
{
    return round_up(cluster->disks[disk].size_bytes,
                    cluster->datastores[datastore].alignment_bytes);
}

static struct unit *unit_for(struct move_plan *plan, unsigned disk)
{
    const struct cluster_disk *disks = plan->cluster->disks;

    for (unsigned i = 0; disks[disk].affinity && i < plan->unit_count; i++) {
        if (disks[plan->units[i].first_disk].affinity == disks[disk].affinity)
            return &plan->units[i];
    }
    plan->units[plan->unit_count] = (struct unit){ NO_DISK, disks[disk].datastore };
    return &plan->units[plan->unit_count++];
}

struct move_plan *plan_create(const struct cluster *cluster, const struct equation *equation)
{
    struct move_plan *plan = xcalloc(1, sizeof(*plan));

    plan->cluster = cluster;
    model_workloads(cluster, equation, plan->workloads);
    model_devices(cluster, plan->devices);
    for (unsigned disk = 0; disk < cluster->disk_count; disk++) {
        struct unit *unit = unit_for(plan, disk);
        unsigned datastore = plan->where[disk] = cluster->disks[disk].datastore;

        plan->next_disk[disk] = unit->first_disk;
        unit->first_disk = disk;
        unit->size_bytes += cluster->disks[disk].size_bytes;
        unit->load += plan->workloads[disk].load;
        if (unit->datastore != datastore)
            unit->datastore = NOWHERE;
        plan->loads[datastore] += plan->workloads[disk].load;
        if (datastore != NOWHERE)
            plan->reserved_bytes[datastore] += room_taken(cluster, disk, datastore);
    }
    return plan;
}

static bool may_lie_on(const struct cluster_disk *disk, const struct cluster_datastore *datastore)
{
    json_for_each (name, disk->allowed) {
        if (same_text(json_string_value(name), datastore->name))
            return true;
    }
    return !disk->allowed;
}

/* A conflicting disk in the same unit conflicts on every datastore. */
static bool breaks_anti_affinity(const struct move_plan *plan, unsigned disk, unsigned datastore)
{
    const struct cluster_disk *disks = plan->cluster->disks;

    for (unsigned other = 0; disks[disk].anti_affinity && other < plan->cluster->disk_count;
         other++) {
        bool bound = disks[disk].affinity && disks[other].affinity == disks[disk].affinity;

        if (other != disk && disks[other].anti_affinity == disks[disk].anti_affinity &&
            (bound || plan->where[other] == datastore))
            return true;
    }
    return false;
}

/* Whether the unit could lie there, given where the others will. */
static bool plan_fits(const struct move_plan *plan, const struct unit *unit, unsigned datastore)
{
    const struct cluster *cluster = plan->cluster;
    const struct cluster_datastore *host = &cluster->datastores[datastore];
    uint64_t more_bytes = 0;

    unit_for_each_disk (disk, plan, unit) {
        bool arrives =
            cluster->disks[disk].datastore != datastore && plan->where[disk] != datastore;

        if (!may_lie_on(&cluster->disks[disk], host) ||
            breaks_anti_affinity(plan, disk, datastore) || (arrives && host->closed))
            return false;
        more_bytes += arrives ? room_taken(cluster, disk, datastore) : 0;
    }
    return more_bytes == 0 || host->capacity_bytes == 0 ||
           plan->reserved_bytes[datastore] + more_bytes <= host->capacity_bytes;
}

bool plan_allows(const struct move_plan *plan, const struct unit *unit, unsigned datastore)
{
    unit_for_each_disk (disk, plan, unit) {
        const struct cluster_disk *own = &plan->cluster->disks[disk];

        if (own->visited[datastore] && own->datastore != datastore)
            return false;
    }
    return unit->datastore != NOWHERE && plan_fits(plan, unit, datastore);
}

void plan_move(struct move_plan *plan, struct unit *unit, unsigned datastore, const char *reason)
{
    const struct cluster *cluster = plan->cluster;

    unit_for_each_disk (disk, plan, unit) {
        unsigned home = cluster->disks[disk].datastore;
        unsigned from = plan->where[disk];

        if (from != home)
            plan->reserved_bytes[from] -= room_taken(cluster, disk, from);
        if (datastore != home)
            plan->reserved_bytes[datastore] += room_taken(cluster, disk, datastore);
        plan->loads[from] = MAX(plan->loads[from] - plan->workloads[disk].load, 0);
        plan->loads[datastore] += plan->workloads[disk].load;
        plan->where[disk] = datastore;
    }
    unit->datastore = datastore;
    unit->reason = reason;
}

static unsigned loaded_units_on(const struct move_plan *plan, unsigned datastore)
{
    unsigned count = 0;

    for_each (unit, plan->units, plan->unit_count)
        count += unit->datastore == datastore && unit->load > 0;
    return count;
}

bool plan_has_load_on(const struct move_plan *plan, unsigned datastore)
{
    return loaded_units_on(plan, datastore) > 0;
}

/* How many of the unit's disks would have to be copied. */
static unsigned copies_for(const struct move_plan *plan, const struct unit *unit,
                           unsigned datastore)
{
    unsigned count = 0;

    unit_for_each_disk (disk, plan, unit)
        count += plan->where[disk] != datastore && plan->where[disk] != NOWHERE;
    return count;
}

/* NOWHERE if it fits on none. */
static unsigned best_datastore(const struct move_plan *plan, const struct unit *unit,
                               preference_fn *prefer, const void *context)
{
    unsigned best = NOWHERE;
    unsigned least_copies = UINT32_MAX;
    double best_preference = 0;

    for (unsigned datastore = 0; datastore < plan->cluster->datastore_count; datastore++) {
        unsigned copies = copies_for(plan, unit, datastore);

        if (copies > least_copies || !plan_fits(plan, unit, datastore))
            continue;

        double preference = prefer(plan, unit, datastore, context);

        if (copies < least_copies || preference > best_preference) {
            best = datastore;
            least_copies = copies;
            best_preference = preference;
        }
    }
    return best;
}

static bool is_new(const struct move_plan *plan, const struct unit *unit)
{
    bool found = false;

    unit_for_each_disk (disk, plan, unit)
        found |= plan->where[disk] == NOWHERE;
    return found;
}

static bool needs_place(const struct move_plan *plan, const struct unit *unit)
{
    return unit->datastore == NOWHERE || !plan_fits(plan, unit, unit->datastore);
}

/* Units with few choices go first, so that the others do not take their only place. */
static struct unit *most_constrained(struct move_plan *plan, const unsigned *choices)
{
    struct unit *best = NULL;

    for_each (unit, plan->units, plan->unit_count) {
        unsigned own = choices[unit - plan->units];
        unsigned least = best ? choices[best - plan->units] : UINT32_MAX;

        if (own > 0 &&
            (own < least || (best && own == least && unit->size_bytes > best->size_bytes)))
            best = unit;
    }
    return best;
}

bool plan_enforce_rules(struct move_plan *plan, preference_fn *prefer, const void *context,
                        json_t *notes, struct error *error)
{
    AUTO_FREE unsigned *choices = xcalloc(plan->unit_count, sizeof(*choices));

    for_each (unit, plan->units, plan->unit_count) {
        for (unsigned i = 0; i < plan->cluster->datastore_count && needs_place(plan, unit); i++)
            choices[unit - plan->units] += plan_fits(plan, unit, i);
    }
    for (struct unit *unit; (unit = most_constrained(plan, choices));) {
        unsigned datastore = best_datastore(plan, unit, prefer, context);

        choices[unit - plan->units] = 0;
        if (datastore != NOWHERE && needs_place(plan, unit))
            plan_move(plan, unit, datastore, is_new(plan, unit) ? "new disk" : "placement rule");
    }
    for_each (unit, plan->units, plan->unit_count) {
        const char *name = plan->cluster->disks[unit->first_disk].name;

        if (is_new(plan, unit))
            return bad_input(error,
                             "no datastore has room for %s (%s) within the placement rules; "
                             "add one, or loosen them",
                             name, SIZE_TEXT(unit->size_bytes));
        if (needs_place(plan, unit))
            result_warn(notes, "%s breaks a placement rule, and no datastore can take it", name);
    }
    return true;
}

/* The most load for each byte moved, from the datastore with the most load. That datastore keeps
 * a workload. */
static struct unit *pick_trial_unit(struct move_plan *plan, unsigned datastore,
                                    bool (*suits)(const struct traits *traits))
{
    struct unit *best = NULL;
    double best_source_load = 0;

    for_each (unit, plan->units, plan->unit_count) {
        double source_load = plan->loads[unit->datastore];

        if (unit->reason || unit->load == 0 || source_load < best_source_load ||
            (best && source_load == best_source_load && unit_density(unit) <= unit_density(best)) ||
            (suits && !suits(&plan->workloads[unit->first_disk].traits)) ||
            !plan_allows(plan, unit, datastore) || loaded_units_on(plan, unit->datastore) < 2)
            continue;
        best = unit;
        best_source_load = source_load;
    }
    return best;
}

bool plan_explore(struct move_plan *plan, const bool *known,
                  bool (*suits)(const struct traits *traits))
{
    bool gave = false;

    for (unsigned datastore = 0; datastore < plan->cluster->datastore_count; datastore++) {
        if (known[datastore] || plan_has_load_on(plan, datastore))
            continue;

        struct unit *trial = pick_trial_unit(plan, datastore, suits);

        if (!trial && suits)
            trial = pick_trial_unit(plan, datastore, NULL);
        if (trial)
            plan_move(plan, trial, datastore, "to measure the datastore");
        gave |= trial != NULL;
    }
    return gave;
}
