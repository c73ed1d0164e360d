/* Measures what FUSE adds to a request on this host, and tells the mount's daemon. */
#pragma once

#include "emul/core/error.h"

/* A probe reads as much as a typical request, since copying that is part of the round trip. */
enum { PROBE_BYTES = 4096 };

bool probe_round_trip(const char *folder, struct error *error);
