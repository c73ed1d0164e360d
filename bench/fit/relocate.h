/* Moving a scenario's document to another folder. */
#pragma once

#include "emul/scenario/node.h"

/* Rewrites the relative paths of a valid scenario so that they name the same files from `new_file`.
 * Where that is NULL they become absolute. */
void relocate_paths(struct node *root, const char *new_file);
