/* One run of the simulator of Kraft et al. (2011, section 4): recorded arrivals are split, get
 * service times from a MAP, wait under SFQ(D), and share D servers in merged groups.
 */
#pragma once

#include "models/consolidate/consolidate.h"
#include "models/markovian/markovian.h"

struct kraft_model {
    const struct consolidation *consolidation;
    unsigned servers;
    uint64_t split_bytes;
    double horizon_ns; /* arrivals stop here; a shorter recording starts over */
    struct markovian service_ns[TENANT_LIMIT];
};

struct kraft_run {
    double mean_pieces;              /* in the system, over the horizon: the paper's N_sim */
    double latency_ns[TENANT_LIMIT]; /* means; 0 for a VM that sent nothing */
};

/* Adds each VM's requests to its tally, unless `tallies` is NULL. A replication has the same
 * arrivals and service times whatever `omega`. */
struct kraft_run kraft_simulate(const struct kraft_model *model, double omega, unsigned replication,
                                struct tally *tallies);
