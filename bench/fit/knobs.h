/* The keys of a datastore that `fit` tunes, and how a point of the search becomes their values. */
#pragma once

#include "bench/fit/evidence.h"

enum { KNOB_LIMIT = 32 };

/* A position counts spreads on a logarithmic scale, from the scenario's own value at 0. A switch is
 * a knob with two values, and is flipped at any other position. */
struct knob {
    const struct knob_row *row;
    const struct key *key;
    bool is_switch;
    int leader;             /* the knob whose changes it follows in proportion, or -1 */
    double start, offset;   /* of its amount; the offset lets a logarithm leave 0 */
    double lowest, highest; /* positions */
};

struct knobs {
    struct node *datastore; /* the scenario's, with its drive spelled out */
    unsigned count;
    struct knob items[KNOB_LIMIT];
};

void knobs_init(struct knobs *knobs, const struct datastore_config *datastore,
                const struct evidence *evidence);
void knobs_destroy(struct knobs *knobs);

/* The datastore's map with the knobs at `positions`. The caller frees it. */
struct node *knobs_apply(const struct knobs *knobs, const double *positions);

/* The least move from `position` that changes a whole number; 0 for other knobs. */
double knob_least_move(const struct knob *knob, double position);

/* [ { "key", "before", "after" } ] for those whose value has changed. */
json_t *knobs_report(const struct knobs *knobs, const double *positions);
