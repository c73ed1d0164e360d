/* Makes a drive of any model slower in all that it does.
 *
 * While the drive is slow, its commands go to a replica, a second instance whose timeline runs
 * slower than the stack's. So seeks, transfers and garbage collection all stretch alike, and the
 * drive's own queueing is kept. The replica has a buffer of its own, which starts empty.
 */
#pragma once

#include "emul/drive/drive.h"

struct slow_drive;

/* Takes over the operations of `drive`, so that the stages above need not know, and is destroyed
 * with it. A drive that is never slowed thus pays nothing. */
struct slow_drive *slow_drive_wrap(struct stage *drive, const struct drive_config *config,
                                   uint64_t seed);

/* A factor of 1 brings the drive itself back. */
void slow_drive_set(struct slow_drive *slow, double factor);
