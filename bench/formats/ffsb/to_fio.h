/* The reads and writes of an FFSB profile as a fio job file, for a host without FFSB. */
#pragma once

#include <stdio.h>

#include "bench/formats/equivalent.h"

/* Writes a job for each of the profile's synthetic equivalents. fio picks the direction of each
 * request, where FFSB picks that of each operation; their shares are the same. */
void ffsb_write_fio(const struct synthetic_equivalents *equivalents, int64_t warmup_ns,
                    FILE *stream);
