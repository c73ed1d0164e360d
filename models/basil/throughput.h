/* Placement for the most IOPS in all, by the throughput model. It is not part of BASIL, but keeps
 * the same placement rules.
 */
#pragma once

#include "models/basil/plan.h"
#include "models/basil/throughput_model.h"

/* New disks and unknown datastores are dealt with first, as by plan_by_balance. Otherwise it makes
 * the best move, or else the best swap, for as long as one is worth its copy. */
bool plan_by_throughput(struct move_plan *plan, const struct throughput_model *model, json_t *notes,
                        struct error *error);
