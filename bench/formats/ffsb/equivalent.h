/* An FFSB profile as synthetic loads, one for each thread group that moves data. */
#pragma once

#include "bench/load/equivalent.h"

bool ffsb_twins(const struct scenario *scenario, const struct vm_config *vm, struct twins *twins,
                struct error *error);
