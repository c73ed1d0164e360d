/* --report FILE. A command only lists FLAG_REPORT, and prints its document through call_print. */
#pragma once

#include "tools/command.h"

/* Both do nothing without the flag. The first finds a bad path before the command runs for hours;
 * the second comes after its output, so that a failure loses no result. */
bool report_flag_check(const struct call *call, struct error *error);
bool report_flag_write(const struct call *call, struct error *error);
