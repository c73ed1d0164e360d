/* What registering a scheduler and a drive model have in common. Each int is 0, or a negative errno
 * value with last_error set. */
#pragma once

#include "emul/library/call.h"
#include "emul/scenario/keys.h"

/* Comes first: under an unknown version, no other member of the struct may be read. */
int check_abi_version(const char *kind, unsigned version);

struct registration {
    const char *kind, *name; /* as "scheduler" and "round-robin" */
    const struct diskbed_key *keys;
    const char *const *reserved_keys; /* ends with NULL */
    size_t settings_bytes, state_bytes;
    size_t settings_offset; /* of the plugin's settings, in the struct that the keys fill */
};

/* Checks the name, the sizes and the keys, and makes the key table, which the caller owns. */
int registration_prepare(const struct registration *registration, struct key **keys);

/* Has the plugin's optional `check` judge its settings, which `node` gave. */
bool check_settings(const char *(*check)(const void *settings), const void *settings,
                    const struct node *node, struct error *error);
