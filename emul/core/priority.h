/* The I/O classes of Linux's ionice, which the scheduler serves and the deadline models assign. */
#pragma once

#include <stddef.h>

/* From the highest down. */
enum priority { PRIORITY_REAL_TIME, PRIORITY_BEST_EFFORT, PRIORITY_IDLE, PRIORITY_COUNT };

static const char *const priority_names[] = { "real-time", "best-effort", "idle", NULL };
