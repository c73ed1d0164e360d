/* One run of the simulator of Kraft et al. (2011, section 4): recorded arrivals are split, get
 * service times from a MAP, wait under SFQ(D), and share D servers in merged groups.
 */
#pragma once

#include "models/consolidate/consolidate.h"
#include "models/markovian/markovian.h"
#include "models/stats/summary.h"

struct kraft_model {
    const struct consolidation *consolidation;
    double horizon_ns; /* arrivals stop here; a shorter recording starts over */
    struct markovian service_ns[TENANT_LIMIT];
};

/* The replications of one ω. Each summary has a value from each replication. */
struct omega_trial {
    double omega;
    struct summary pieces;                   /* the mean number in the system: the paper's N_sim */
    struct summary latency_ns[TENANT_LIMIT]; /* the VM's mean; 0 where it sent nothing */
    struct tally tallies[TENANT_LIMIT];
};

/* Adds a replication to the trial. It has the same arrivals and service times whatever ω is. */
void kraft_simulate(const struct kraft_model *model, unsigned replication,
                    struct omega_trial *trial);
