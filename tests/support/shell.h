/* Runs commands as a user would, with the built diskbed first on PATH and under a time-out. */
#pragma once

#include "tests/support/test.h"

/* The texts last until the test ends. */
struct outcome {
    int status;
    const char *out, *err;
};

PRINTF(1) struct outcome shell(const char *format, ...);

/* The command must succeed. These give its standard output, as text or as one JSON document. */
PRINTF(1) const char *shell_ok(const char *format, ...);
PRINTF(1) json_t *shell_json(const char *format, ...);

/* The command must exit with `status`, and say `message` on standard error. */
PRINTF(3) void shell_fails(int status, const char *message, const char *format, ...);

/* Skip the test where the host lacks what it needs. */
void need_program(const char *name);
void need_fuse(void);
void need_root(void);
void need_mount_namespace(void);
