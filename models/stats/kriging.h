/* Interpolation between scattered values that lie around 0, such as what a fit leaves unexplained.
 *
 * It is simple kriging on the nearest points, with a correlation of exp(-distance / length). Along
 * a line that is close to joining the dots, so it does not overshoot, and far from all points it
 * returns to 0.
 */
#pragma once

#include "emul/core/base.h"

enum { KRIGING_DIMENSIONS = 6 };

struct kriging_point {
    double place[KRIGING_DIMENSIONS]; /* those not in use are 0 */
    double value;
};

struct kriging {
    struct kriging_point *points;
    size_t count;
    double length;
    double noise; /* its variance beside the signal's; at least KRIGING_LEAST_NOISE */
};

#define KRIGING_LEAST_NOISE 1e-4

/* Sets the length and the noise that best predict each point from the others. */
void kriging_tune(struct kriging *kriging);

double kriging_at(const struct kriging *kriging, const double *place);
