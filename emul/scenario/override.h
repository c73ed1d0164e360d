/* Changes to a scenario's document from outside its file. */
#pragma once

#include "emul/scenario/node.h"

/* Applies "vms.db.weight=4". The value is YAML, and `null` removes the key. Maps along the path
 * are made as needed, and `*` stands for every VM or datastore. */
bool override_apply(struct node *root, const char *assignment, struct error *error);

/* How much of a dotted path is its first key. Names may hold dots, so the longest key that the map
 * has wins over the next dot. */
size_t override_first_key_length(const struct node *map, const char *path);
