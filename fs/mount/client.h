/* Talking to a mount's daemon through the files in .diskbed. */
#pragma once

#include <jansson.h>

#include "emul/core/error.h"

/* Fails, with the mend, unless a daemon serves the folder. */
bool require_mount(const char *folder, struct error *error);

/* The live result. The caller frees it. */
json_t *mount_stats(const char *folder, struct error *error);

/* Sends one command, and gives its answer: a document, or JSON's null. The caller frees it. */
json_t *mount_ask(const char *folder, const char *command, struct error *error);

/* The same, for a command whose answer does not matter. */
bool mount_tell(const char *folder, const char *command, struct error *error);

/* Returns once no rebuild or migration is under way. */
bool mount_await_copies(const char *folder, struct error *error);
