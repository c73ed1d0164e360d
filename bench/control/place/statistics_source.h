/* Where `place` gets its statistics and makes its moves: a scenario that is run for each
 * measurement, a live mount, or a table of statistics that a user has gathered.
 */
#pragma once

#include "bench/run/run.h"
#include "models/basil/cluster.h"

/* The first member of each kind's own struct. A source owns nothing, and is freed with free(). */
struct statistics_source {
    const char *clock; /* "real" or "virtual"; NULL for a table */

    /* Adds a measurement of the present placement to the cluster, at first with the inventory. */
    bool (*measure)(struct statistics_source *source, struct cluster *cluster, json_t *notes,
                    struct error *error);

    /* Measures each datastore alone, under loads like the cluster's. Optional. */
    bool (*probe)(struct statistics_source *source, struct cluster *cluster, struct error *error);

    /* Makes moves as `advise` lists them, and returns when they are complete. Optional. */
    bool (*move)(struct statistics_source *source, const json_t *moves, struct error *error);
};

/* Moves change the `datastore` keys in `root`, which must outlive the source. Where there are
 * several datastores, a VM without that key is a new disk. Events are left out of the measurements.
 */
struct statistics_source *scenario_source(struct node *root, enum run_clock clock,
                                          struct progress *progress);

/* A measurement is the last `window_ns` of the mount's time, and waits for as much of that as has
 * not passed since the last move. */
struct statistics_source *mount_source(const char *folder, int64_t window_ns, bool moves_at_once,
                                       struct progress *progress);

struct statistics_source *table_source(const char *path);
