/* A VM's disk as a loop device with direct I/O, for a true guest filesystem. This needs root.
 * The kernel's list of loop devices is the only record of what is attached.
 */
#pragma once

#include "emul/core/error.h"

struct attach_options {
    const char *filesystem; /* to make; may be NULL */
    const char *at;         /* where to mount it; may be NULL */
    bool force;             /* make it even over data */
};

/* The device's path, which the caller frees. After a failure nothing is attached. */
char *attach_disk(const char *folder, const char *vm, const struct attach_options *options,
                  struct error *error);

/* Unmounts what is mounted from the device, then frees the device. */
bool detach_disk(const char *folder, const char *vm, struct error *error);

/* These take a resolved folder. With `force`, a busy filesystem is unmounted lazily. */
bool has_attached(const char *folder);
bool detach_all(const char *folder, bool force, struct error *error);

/* Says on standard error which attached disks, of one VM or with NULL of all, cannot be released
 * until a stall has ended. */
void warn_of_stalled_guests(const char *folder, const char *only_vm);
