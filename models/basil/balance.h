/* BASIL's load balancer (section 5 and algorithm 1 of Gulati et al. 2010). */
#pragma once

#include "models/basil/plan.h"

/* Equation 5, as the plan leaves it. The datastore must have a model. */
double normalized_load(const struct move_plan *plan, unsigned datastore);

/* The normalized loads' standard deviation over their mean, among the datastores with a model. */
double imbalance_of(const struct move_plan *plan);

/* A round does the first of these that is due. New disks go to the least normalized load. Each
 * unused datastore with no model gets one workload. Disks move until the imbalance is at most
 * `threshold`, or no move lowers it. */
bool plan_by_balance(struct move_plan *plan, double threshold, json_t *notes, struct error *error);
