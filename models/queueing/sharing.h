/* Several VMs on one flow-equivalent server, with think times and arrival rates.
 *
 * A request takes its own time on an idle device, plus a wait that is the same for all. The wait is
 * such that the VMs' shares of the device, each one's throughput over what it would get with as
 * many requests there and all of them its own, add up to 1. For like VMs that never pause, all of
 * this is exact.
 */
#pragma once

#include "models/fits.h"
#include "models/queueing/surface.h"

/* A hypervisor that lets `depth` requests at the device, and shares them out by weight. */
struct fair_queue {
    double depth;              /* 0 where requests go on in the order they came */
    double request_cost_bytes; /* it charges a request this much plus its size */
};

#define USUAL_REQUEST_COST_BYTES (64.0 * KiB)

/* `notes` may be NULL. It fails if arrivals at a rate outrun the device. */
bool share_device(const struct surface *surface, struct fair_queue fair,
                  const struct demand *demands, size_t count, struct forecast *forecasts,
                  json_t *notes, struct error *error);

/* Whether a fair queue would serve these VMs any differently. */
bool are_alike(const struct demand *demands, size_t count);

/* What best explains the table's runs of unlike VMs. `runs` gets their number, and `goodness` how
 * well their latencies are met. */
struct fair_queue learn_sharing(const struct surface *surface, const struct measurements *table,
                                unsigned *runs, struct goodness *goodness);
