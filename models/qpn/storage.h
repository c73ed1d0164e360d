/* The net of Noorshams et al. (2014), figures 5 and 6:
 *
 *   Read clients  -> Waiting reads  \                         / Read clients
 *                                    schedule -> Storage -> -
 *   Write clients -> Waiting writes /    ^                  | \ Write clients
 *                                        +--- Scheduler <---+
 *
 * The Scheduler's one token lets one request be served at a time, and the two modes of `schedule`
 * have the read and the write weight.
 */
#pragma once

#include "models/qpn/mixes.h"
#include "models/solvers/net.h"

struct storage_net {
    struct delay services[SIDES]; /* in ms */
    double weight_ratio;          /* read over write */
};

/* Sets the mix's latencies to the net's exact means for threads that never pause. Both sides then
 * always wait, so they are served in the ratio of their weights. */
void storage_solve(const struct storage_net *storage, struct mix *mix);

/* The same by simulation, for whole numbers of clients that may think. */
bool storage_simulate(const struct storage_net *storage, const unsigned *clients,
                      const double *think_ms, struct estimate *latencies_ms, struct error *error);
