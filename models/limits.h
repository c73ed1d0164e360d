/* Predictions for VMs with an IOPS limit in the hypervisor, which models of a device do not cover.
 */
#pragma once

#include "models/predictor.h"

/* Like model_predict, with the most IOPS of each demand, or 0 for no limit. A VM that would exceed
 * its limit gets just that, and its latency includes the wait for its turn. */
bool model_predict_limited(const struct model *model, const struct question *question,
                           const double *limits_iops, struct forecast *forecasts, json_t *notes,
                           struct error *error);
