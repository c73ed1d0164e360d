/* Finds the knobs' positions that best explain the evidence while staying near the scenario's own.
 *
 * The cost is the residuals' plus the square of each position, so a knob of which the evidence says
 * nothing stays where it was. A simulation is a little noisy in its parameters, so Gauss-Newton
 * takes its slopes over wide steps. Each setting of the switches is a contender, and after each
 * round the worse half drops out. The outcome does not depend on the number of cores.
 */
#pragma once

#include "bench/fit/knobs.h"
#include "bench/run/progress.h"

/* Fills in a position for each knob. False if the budget of simulated events ran out, which leaves
 * the best that it had found. `progress` may be NULL. */
bool search_knobs(const struct knobs *knobs, const struct evidence *evidence, double *positions,
                  struct progress *progress);
