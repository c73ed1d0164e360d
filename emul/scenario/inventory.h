/* What an administrator knows of a scenario without looking inside its datastores. */
#pragma once

#include "emul/scenario/scenario.h"

/* { datastores: { NAME: { capacity_bytes, alignment_bytes } },
 *   vms: { NAME: { size_bytes, affinity, anti_affinity, datastores } } }
 * The last three are the VM's placement rules, and are there only if it has them. */
json_t *scenario_inventory(const struct scenario *scenario);
