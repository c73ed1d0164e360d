/* For run.c: the run on each clock. The real one knows no listener. */
#pragma once

#include "bench/run/run.h"

json_t *run_in_real_time(const struct scenario *scenario, const struct run_options *options,
                         struct error *error);
json_t *run_in_virtual_time(const struct scenario *scenario, const struct run_options *options,
                            struct error *error);
