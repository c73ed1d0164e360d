/* Making variants of a scenario's document, and saving them. */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/text/files.h"

/* Applies KEY=VALUE as --set does. After a fault it frees `*root` and sets it to NULL, which it and
 * scenario_from pass on; so a series of edits needs no checks in between. */
PRINTF(3) void scenario_set(struct node **root, struct error *error, const char *format, ...);

/* Sets a key of a map to text that is taken as it stands, not as YAML. */
void node_put_text(struct node *map, const char *key, const char *text);

/* Writes a valid scenario after what the output holds, and commits it. Relative paths are rewritten
 * so that they name the same files from the new place. */
bool scenario_save(struct node *root, struct output *output, struct error *error);
