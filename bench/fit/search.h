/* Finds the parameters' positions that best explain the reference data while staying near the
 * scenario's own.
 *
 * The cost is the residuals' plus the square of each position, so a parameter that has no effect on
 * the residuals stays where it was. A simulation is a little noisy in its parameters, so
 * Gauss-Newton takes its slopes over wide steps. Each setting of the switches is a candidate, and
 * after each round the worse half drops out. The outcome does not depend on the number of cores.
 */
#pragma once

#include "bench/fit/parameters.h"
#include "bench/run/progress.h"

/* Fills in a position for each parameter. False if the budget of simulated events ran out, which
 * leaves the best that it had found. `progress` may be NULL. */
bool search_parameters(const struct fit_parameters *parameters,
                       const struct reference_data *reference, double *positions,
                       struct progress *progress);
