/* Brings each cache that has `warm: true` to the state that a long run of the workloads would
 * leave, in virtual time. The VC is loaded directly, since filling it by misses takes hours even of
 * virtual time. Then the workloads run until the NVC has been written over twice.
 *
 * Afterwards nothing is in flight and the counters are zero, but destage is still under way.
 */
#pragma once

#include "emul/stack/stack.h"

bool warm_caches(struct stack *stack, struct error *error);
