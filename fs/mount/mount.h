/* Starting and ending mounts. */
#pragma once

#include <sys/types.h>

#include "fs/daemon/daemon.h"

/* Makes the folder if need be, clears a mount whose daemon has died, and gives the resolved path.
 * The caller frees it. */
char *prepare_mount_folder(const char *folder, struct error *error);

/* Starts a daemon that lives on by itself, and returns once the disks answer. The daemon has a copy
 * of the stack; the caller still frees its own. */
bool mount_detached(struct stack *stack, const struct mount_options *options, struct error *error);

/* Releases what is attached, unmounts, and waits until the daemon has written its files and left.
 * With `force` it does so even while files are open. */
bool unmount(const char *folder, bool force, struct error *error);

/* A mount in a new temporary folder, whose daemon ends with us. */
struct scratch_mount {
    char *root;   /* free for the caller's own files, and removed at the end */
    char *folder; /* root/mnt */
    pid_t daemon; /* 0 until it runs */
    int report_fd;
};

bool scratch_mount_init(struct scratch_mount *mount, struct error *error);

/* The options' folder is not used. */
bool scratch_mount_start(struct scratch_mount *mount, struct stack *stack,
                         struct mount_options options, struct error *error);

/* Unmounts, whatever is open, and removes the folder. It fails if the daemon did. */
bool scratch_mount_end(struct scratch_mount *mount, struct error *error);
