/* Moves a VM's disk to another datastore while the VM runs.
 *
 * The hypervisor reads the disk from the source and writes it to the destination, front to back,
 * competing at each as one more VM of weight 1. The VM stays on the source, and its writes to what
 * has been copied go to both. When the copy is complete, the VM's next request goes to the
 * destination. Only time is modelled: the data stays in its store.
 */
#pragma once

#include "emul/stack/stack.h"

/* Migrating a VM to where it is cancels a copy under way. */
bool migration_start(struct stack *stack, struct vm *vm, struct datastore *destination,
                     double bytes_per_s, struct error *error);

/* Without a copy. Requests in flight end on the old datastore. */
bool migrate_at_once(struct stack *stack, struct vm *vm, struct datastore *destination,
                     struct error *error);

/* For a write that has just gone to the source. It waits for the destination too, if need be. */
void migration_mirror(struct migration *migration, struct request *write);

/* Adds "migration": { to, done_pct } to a VM's result while a copy is under way. */
void migration_report(const struct migration *migration, json_t *vm);

void migration_destroy(struct migration *migration); /* takes NULL too */
