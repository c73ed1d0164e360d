/* Reading and writing threads that share a device: what the Petri net is calibrated on, and asked.
 */
#pragma once

#include "models/measurements.h"

enum side { READS, WRITES, SIDES };

/* A side without threads is all 0. Threads are counted at the device, and may be fractional. */
struct mix {
    struct mix_side {
        double threads, size_bytes, random_share, latency_ms;
    } sides[SIDES];
    double span_bytes; /* of all VMs */
};

static inline double side_share(const struct demand *demand, enum side side)
{
    return side == READS ? demand->read_share : 1 - demand->read_share;
}

/* Over the demand's requests, of a figure that is given for each side. */
static inline double mean_of_sides(const struct demand *demand, const double *values)
{
    return side_share(demand, READS) * values[READS] + side_share(demand, WRITES) * values[WRITES];
}

static inline double mix_threads(const struct mix *mix)
{
    return mix->sides[READS].threads + mix->sides[WRITES].threads;
}

static inline bool has_both_sides(const struct mix *mix)
{
    return mix->sides[READS].threads > 0 && mix->sides[WRITES].threads > 0;
}

/* Adds threads to a side, whose other figures become the means over its threads. */
void mix_add(struct mix *mix, enum side side, const struct demand *demand, double threads);

/* That many threads of one side alone, on the whole span. */
struct demand mix_alone(const struct mix *mix, enum side side, double threads);

/* The run of `count` rows, if it has both reads and writes. The clients of a VM that sends both are
 * shared out by Little's law. Where its row has no read and write latencies the two are taken to be
 * equal, and `*guessed` counts that. */
bool mix_of_run(const struct measurement *rows, size_t count, struct mix *mix, unsigned *guessed);
