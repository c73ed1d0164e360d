/* A scenario's capacities, disk sizes and placement rules, without its device settings. */
#pragma once

#include "emul/scenario/scenario.h"

/* { datastores: { NAME: { capacity_bytes, alignment_bytes } },
 *   vms: { NAME: { size_bytes, affinity, anti_affinity, datastores } } }
 * The last three are the VM's placement rules, and are there only if it has them. */
json_t *scenario_inventory(const struct scenario *scenario);
