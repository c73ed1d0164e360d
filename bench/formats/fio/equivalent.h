/* A fio job file as synthetic loads, one for each clone of each job. */
#pragma once

#include "bench/load/equivalent.h"

bool fio_twins(const struct scenario *scenario, const struct vm_config *vm, struct twins *twins,
               struct error *error);
