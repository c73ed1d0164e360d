/* The PriDyn controller. It measures each VM on the datastores with `scheduler: pridyn`, has
 * models/pridyn plan, and sets the priorities as `diskbed ctl` would.
 *
 * It reviews them whenever a job starts or ends, and then plans afresh from the priorities that the
 * user has set. Between such moments it reviews them at least every `interval`, and builds on its
 * last plan.
 */
#pragma once

#include "emul/stack/jobs.h"

/* On a datastore. The time for planning grows with the cube of their number. */
enum { PRIDYN_JOB_LIMIT = 64 };

struct pridyn_controller;

/* It belongs to `jobs`. */
struct pridyn_controller *pridyn_attach(struct jobs *jobs);

/* `changed` is called after each review that has changed a priority. */
void pridyn_listen(struct pridyn_controller *pridyn, void (*changed)(void *context), void *context);

/* Sets a VM's priority as its user would: PriDyn starts from it. */
void pridyn_set_base(struct pridyn_controller *pridyn, unsigned vm, enum priority priority);
