/* The kernel's table of mounts. Reading it touches none of them, so dead ones do no harm. */
#pragma once

#include "emul/core/base.h"

/* Whether the topmost mount on a resolved folder is diskbed's. */
bool is_diskbed_mount(const char *folder);

/* Where a device or one of its partitions was mounted last, or NULL. The caller frees it. */
char *mount_point_of(const char *device);
