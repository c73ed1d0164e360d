/* PriDyn at work on a stack: it measures each VM on the datastores with `scheduler: pridyn`, has
 * models/pridyn plan, and sets the priorities as `diskbed ctl` would.
 *
 * It looks whenever a job starts or ends, and then plans afresh from the priorities that the user
 * has set. Between such moments it looks at least every `interval`, and builds on its last plan.
 */
#pragma once

#include "emul/stack/jobs.h"

enum {
    STEWARD_JOB_LIMIT = 64
}; /* on a datastore; planning takes their number to the third power */

struct steward;

/* It belongs to `jobs`. */
struct steward *steward_attach(struct jobs *jobs);

/* `changed` is called after each look that has changed a priority. */
void steward_listen(struct steward *steward, void (*changed)(void *context), void *context);

/* Sets a VM's priority as its user would: PriDyn starts from it. */
void steward_set_base(struct steward *steward, unsigned vm, enum priority priority);
