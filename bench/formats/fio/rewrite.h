/* The job file that fio gets in place of the user's. It is written from the plan, so no path of the
 * user's is in it: files lie in the folder `tree`, and logs beside the job file.
 */
#pragma once

#include "bench/formats/fio/plan.h"

/* Writes job.fio into `folder`, with a copy of each iolog that it replays. `disk` is the VM's, as
 * seen from there. Times are multiplied by the scenario's time_scale, and rates divided. */
bool fio_rewrite(struct fio_plan *plan, const char *folder, const char *disk,
                 const struct scenario *scenario, struct error *error);
