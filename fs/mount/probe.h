/* Measures what FUSE adds to a request on this host, and tells the mount's daemon. */
#pragma once

#include "emul/core/error.h"

bool probe_round_trip(const char *folder, struct error *error);
