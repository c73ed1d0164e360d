/* Independent jobs on all cores, for work in virtual time. */
#pragma once

#include "bench/run/progress.h"
#include "emul/core/error.h"

typedef bool parallel_job(void *context, size_t index, struct error *error);

/* Runs jobs 0 to count - 1, starting them in that order, and returns when all have ended. After a
 * failure it starts no more, and gives the error of the lowest index. `progress` may be NULL. */
bool parallel_for(size_t count, parallel_job *job, void *context, struct progress *progress,
                  struct error *error);
