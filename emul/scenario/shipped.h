/* The scenarios and drive profiles that come with diskbed. */
#pragma once

#include "emul/core/error.h"

enum shipped_kind { SHIPPED_SCENARIO, SHIPPED_DRIVE };

/* Below the prefix of the running program or library, else in the source tree, else below the
 * configured prefix. The caller frees it. */
char *shipped_folder(enum shipped_kind kind);

typedef void shipped_visitor(const char *name, const char *path, void *context);

/* In the order of their names. */
void shipped_each(enum shipped_kind kind, shipped_visitor *visit, void *context);

/* The file that a user means by `name`: a path as seen from the file `beside`, if there is such a
 * file, or else a shipped one. The caller frees it. */
char *shipped_resolve(enum shipped_kind kind, const char *name, const char *beside,
                      struct error *error);
