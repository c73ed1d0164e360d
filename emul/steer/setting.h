/* Changes to the live keys of a running stack, written as for --set: "vms.db.weight=4".
 * `*` stands for every VM or datastore, and the value `null` for the key's default.
 */
#pragma once

#include "emul/stack/stack.h"

bool setting_check(const struct scenario *scenario, const char *assignment, struct error *error);

/* The assignment must have passed the check. */
void setting_apply(struct stack *stack, const char *assignment);
