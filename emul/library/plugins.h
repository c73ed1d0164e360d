/* Loads the files of `--plugin`. Only the program does; the shared library has no such code. */
#pragma once

#include "emul/core/error.h"

/* Before any thread or daemon starts, which then find what it has registered. */
bool plugin_load(const char *path, struct error *error);

/* Differs when a loaded file has changed. 0 without plugins. */
uint64_t plugins_fingerprint(void);
