/* Limits on a scenario as a whole, where values that are each in range would exhaust the host. */
#pragma once

#include "emul/scenario/scenario.h"

enum {
    TOTAL_DRIVE_LIMIT = 4096,
    TOTAL_COMMAND_LIMIT = 1 << 22, /* that synthetic clients keep out, once requests are split */
};

/* The disks have been placed. */
bool totals_check(const struct scenario *scenario, struct error *error);
