/* A Postmark configuration: commands as typed at its prompt. */
#pragma once

#include "emul/core/error.h"

enum { POSTMARK_RUN_LIMIT = 1000 };

struct postmark_script {
    /* Numeric settings and `run` alone, with what `load` names put in its place. It holds no
     * location, no file for a report and no `quit`. */
    char *text;
    unsigned run_count;                        /* at least 1 */
    unsigned transactions[POSTMARK_RUN_LIMIT]; /* of each run */
};

/* `room_bytes` is what the files may take. The caller frees the text, after a failure too. */
bool postmark_script_load(struct postmark_script *script, const char *path, uint64_t room_bytes,
                          struct error *error);
