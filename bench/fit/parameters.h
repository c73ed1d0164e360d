/* The keys of a datastore that `fit` tunes, and how a point of the search becomes their values. */
#pragma once

#include "bench/fit/reference.h"

enum { PARAMETER_LIMIT = 32 };

/* At position p a parameter has the scenario's own value times spread^p, where its spread is the
 * factor by which that value may well be off. A switch is a parameter with two values, and is
 * flipped at any other position. */
struct fit_parameter {
    const struct parameter_row *row;
    const struct key *key;
    bool is_switch;
    int leader;             /* the parameter whose changes it follows in proportion, or -1 */
    double start, offset;   /* of its amount; the offset lets a logarithm leave 0 */
    double lowest, highest; /* positions */
};

struct fit_parameters {
    struct node *datastore; /* the scenario's, with its drive spelled out; the caller frees it */
    unsigned count;
    struct fit_parameter items[PARAMETER_LIMIT];
};

void parameters_init(struct fit_parameters *parameters, const struct datastore_config *datastore,
                     const struct reference_data *reference);

/* The datastore's map with the parameters at `positions`. The caller frees it. */
struct node *parameters_apply(const struct fit_parameters *parameters, const double *positions);

/* The least move from `position` that changes a whole number; 0 for other parameters. */
double parameter_least_move(const struct fit_parameter *parameter, double position);

/* [ { "key", "before", "after" } ] for those whose value has changed. */
json_t *parameters_report(const struct fit_parameters *parameters, const double *positions);
