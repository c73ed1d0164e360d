/* The moves of one round, and the rules that they keep: capacity, affinity, anti-affinity, the
 * datastores that a disk may lie on, and no return to one that it has left.
 *
 * Disks that must stay together form a unit, and move as one. Room that a move frees is not used
 * in the same round, so the moves can be made in any order, or all at once.
 */
#pragma once

#include "models/basil/modeler.h"

enum { NO_DISK = CLUSTER_DISK_LIMIT };

struct unit {
    unsigned first_disk; /* the others follow by plan.next_disk */
    unsigned datastore;  /* NOWHERE while any disk of it is, or while it is split */
    uint64_t size_bytes;
    double load;
    const char *reason; /* why it moves; NULL while it does not */
};

/* The load that moving it shifts for each byte copied. */
static inline double unit_density(const struct unit *unit)
{
    return unit->load / (double)MAX(unit->size_bytes, 1);
}

struct move_plan {
    const struct cluster *cluster;
    struct workload_model workloads[CLUSTER_DISK_LIMIT];
    struct device_model devices[CLUSTER_DATASTORE_LIMIT];
    struct unit units[CLUSTER_DISK_LIMIT];
    unsigned unit_count;
    unsigned next_disk[CLUSTER_DISK_LIMIT], where[CLUSTER_DISK_LIMIT];
    uint64_t reserved_bytes[NOWHERE + 1]; /* by datastore: for the disks that lie there, or will */
    double loads[NOWHERE + 1];            /* by datastore: of the disks that will lie there */
};

/* A plan without moves. The cluster's samples must be sorted. The caller frees it. */
struct move_plan *plan_create(const struct cluster *cluster, const struct equation *equation);

#define unit_for_each_disk(disk, plan, unit)                                                       \
    for (unsigned disk = (unit)->first_disk; disk != NO_DISK; disk = (plan)->next_disk[disk])

/* Whether the rules let the unit go there for the sake of performance. */
bool plan_allows(const struct move_plan *plan, const struct unit *unit, unsigned datastore);

/* A unit that lies in one place can be moved back there, with no reason. */
void plan_move(struct move_plan *plan, struct unit *unit, unsigned datastore, const char *reason);

/* Whether any disk with a load will lie there. */
bool plan_has_load_on(const struct move_plan *plan, unsigned datastore);

/* A method's preference for the unit on the datastore; the highest wins. */
typedef double preference_fn(const struct move_plan *plan, const struct unit *unit,
                             unsigned datastore, const void *context);

/* Places the new disks, and moves those that break a rule, each where it is preferred. A new disk
 * with no place is an error; a rule that cannot be kept is a warning in `notes`. */
bool plan_enforce_rules(struct move_plan *plan, preference_fn *prefer, const void *context,
                        json_t *notes, struct error *error);

/* Gives one workload to each unused datastore that is not `known`, so that it can be measured.
 * `suits`, if given, says which workloads serve best for that. Tells whether it gave any. */
bool plan_explore(struct move_plan *plan, const bool *known,
                  bool (*suits)(const struct traits *traits));
