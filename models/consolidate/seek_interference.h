/* Extra seek time when several VMs share hard disks. The disks seek between the VMs' data, a
 * sequential stream must be repositioned after other requests, and a stream with a queued request
 * delays the other VMs. No recording of a VM alone shows any of this.
 */
#pragma once

#include "models/consolidate/inference.h"

/* Adds these effects to the variants, and sets the uncertainties that they cause. The shapes must
 * be chosen, and `no_queueing` and `one_pool` set. `all` has each VM's scores for the drives. */
void add_seek_interference(const struct consolidation *consolidation, const struct fit_scores *all,
                           struct inference *inferred);
