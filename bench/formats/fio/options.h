/* The options of fio that diskbed knows, and what becomes of each. Any other is refused, so a later
 * fio's new ways to name a path or run a command are too.
 */
#pragma once

#include "emul/core/error.h"

enum fio_role {
    /* fio gets these as they are. */
    FIO_MODELLED,   /* `simulate` does the same, or names the values that it cannot */
    FIO_NEUTRAL,    /* it changes no request */
    FIO_UNMODELLED, /* `simulate` names it */
    FIO_UNSCALED,   /* likewise; and it holds a time or a rate, which time_scale leaves alone */

    FIO_REWRITTEN, /* each job gets it anew: a target, a name, or a time that is scaled */
    FIO_LOG,       /* it names an output file, which goes into the task's folder */

    /* fio does not get these. */
    FIO_OVERRIDDEN, /* the result needs it at diskbed's own value */
    FIO_HOST,       /* it would tune or depend on the author's machine; the result says so */
};

/* The option's own name, where `typed` may be an alias. It lasts for ever. Fails for an option that
 * is unknown or refused. */
bool fio_option_find(const char *typed, const char **name, enum fio_role *role,
                     struct error *error);

struct fio_engine {
    const char *name;
    bool is_asynchronous; /* it keeps `iodepth` requests out */
    bool moves_data;
};

/* NULL for one that does not work on files, or would load a library. */
const struct fio_engine *fio_engine_find(const char *name, struct error *error);
