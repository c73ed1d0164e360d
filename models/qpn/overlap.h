/* Better parameters for the same net, which follow the load.
 *
 * The published net is one server of fixed speed, so reads and writes always take each other's
 * time. On a real device they partly overlap, as on a duplex link or when a cache takes the writes.
 * Here a side's latency lies between that of its threads alone and that of one queue for all; the
 * mixed runs say where. The service times and the weights are then those that give these latencies.
 */
#pragma once

#include "models/qpn/storage.h"
#include "models/queueing/surface.h"
#include "models/stats/regression.h"

struct overlap {
    const struct surface *alone; /* fitted to runs of one side; must outlive this */
    struct regression trends[SIDES];
    struct kriging misses[SIDES];
};

void overlap_fit(struct overlap *overlap, const struct surface *alone, const struct mix *runs,
                 size_t count);
void overlap_destroy(struct overlap *overlap); /* takes a zeroed one too */

/* The shapes of the service times are those of `services`. */
struct storage_net overlap_net(const struct overlap *overlap, const struct delay *services,
                               const struct mix *mix);
