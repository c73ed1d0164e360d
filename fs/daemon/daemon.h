/* The daemon, which serves a mount until it is unmounted or told to stop. One thread, the
 * timekeeper, takes the requests and runs the model. What could hold it up goes to workers.
 */
#pragma once

#include "emul/stack/stack.h"

struct mount_options {
    const char *folder;
    const char *store;        /* as for --store; may be NULL */
    const char *trace_folder; /* may be NULL */
    bool allow_other;
    bool is_thin; /* fallocate takes no room in the store */
};

/* Mounts and serves in this process. `ready`, if given, is called once the disks answer and the
 * round trip is known. The stack has nothing in flight, and afterwards can only be destroyed. */
bool daemon_run(struct stack *stack, const struct mount_options *options,
                void (*ready)(void *context), void *context, struct error *error);
