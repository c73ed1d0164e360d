/* What company does to drives with heads. They seek between the VMs' disks, a stream loses its
 * place under them, and a stream that has its next request waiting keeps them from the others.
 * No recording of a VM alone has any of this in it.
 */
#pragma once

#include "models/consolidate/evidence.h"
#include "models/consolidate/learnt.h"

/* Adds these to the outlooks, whose shapes are chosen and whose `blind` and `one_pool` are known,
 * and notes the doubts that come of them. `all` is of the drives' lane, one for each VM. */
void allow_for_arms(const struct consolidation *consolidation, const struct evidence *all,
                    struct learnt *learnt);
