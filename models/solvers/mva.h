/* Exact mean value analysis of a closed product-form network with one class of clients. */
#pragma once

#include "emul/core/base.h"

/* Up to here no probability that matters is too small for a long double. */
enum { MVA_CLIENT_LIMIT = 4096 };

/* With n clients present it serves speeds[n - 1] times as fast as with one. Without `speeds` it is
 * a delay, where nobody waits. */
struct mva_station {
    double demand; /* service time by visits; above 0 */
    const double *speeds;
};

/* Cycles of the clients in a unit of time. */
double mva_throughput(const struct mva_station *stations, size_t count, unsigned clients);
