/* The closed networks of Noorshams et al. (MASCOTS 2013), figures 6, 8 and 10:
 *
 *   clients -> cache -> clients           clients -> cache -> RAID, on a miss -> clients
 *
 * Each station is a load-dependent FCFS server with gamma service times. It is flow-equivalent: it
 * works at the speed that gives a request the station's measured time under that load.
 */
#pragma once

#include "models/predictor.h"

struct station_times {
    double cache_ms, raid_ms; /* of one visit */
};

struct closed_network {
    struct station_times (*times_under)(const void *context, const struct demand *demand);
    const void *context;
    double miss_share; /* 0 without a RAID station */
    double shape;      /* of the gamma distribution */
};

/* The VMs of a question as one. It fails unless they differ in their numbers of clients and their
 * spans alone, and have no rate. `who` needs that, as "the published method". */
bool pool_demands(const struct question *question, const char *who, struct demand *pooled,
                  struct error *error);

/* SOLVER_BEST is MVA where that is exact, and otherwise simulation. */
bool network_solve(const struct closed_network *network, const struct question *question,
                   const struct demand *pooled, struct forecast *forecasts, json_t *notes,
                   struct error *error);
