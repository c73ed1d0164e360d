/* The net's parameters as Noorshams et al. (2014) find them: one service time for reads and one for
 * writes, and a ratio of weights that depends on the ratio of threads.
 */
#pragma once

#include "models/predictor.h"
#include "models/qpn/storage.h"

struct weights {
    struct delay services[SIDES];
    double intercept, slope; /* ln(weight ratio) = intercept + slope ln(thread ratio) */
    struct mix workload;     /* the one size, pattern and span that they hold for */
};

/* Takes the workload that most mixed runs have. `pure` are pooled runs of reads or writes alone.
 * It adds to the model's "fits". */
bool weights_fit(struct weights *weights, const struct measurements *pure, const struct mix *runs,
                 size_t run_count, json_t *model, struct error *error);

struct storage_net weights_net(const struct weights *weights, const struct mix *mix);

/* Whether each side that `mix` has sends the requests of `workload`, on about its span. */
bool has_workload(const struct mix *mix, const struct mix *workload);

json_t *mix_json(const struct mix *mix);
bool mix_load(struct mix *mix, const json_t *list, struct error *error);

json_t *weights_json(const struct weights *weights);
bool weights_load(struct weights *weights, const json_t *object, struct error *error);
