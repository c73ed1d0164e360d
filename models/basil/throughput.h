/* Placement for the most IOPS in all, by the outlook. It is not BASIL's, but keeps its rules. */
#pragma once

#include "models/basil/outlook.h"
#include "models/basil/plan.h"

/* New disks and unknown datastores are dealt with first, as by plan_by_balance. Otherwise it makes
 * the best move, or else the best swap, for as long as one is worth its copy. */
bool plan_by_throughput(struct plan *plan, const struct outlook *outlook, json_t *notes,
                        struct error *error);
