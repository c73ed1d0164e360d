/* Changes to a scenario's document from outside its file. */
#pragma once

#include "emul/scenario/node.h"

/* Applies "vms.db.weight=4". The value is YAML, and `null` removes the key. Maps along the path
 * are made as needed, and `*` stands for every VM or datastore. */
bool override_apply(struct node *root, const char *assignment, struct error *error);
