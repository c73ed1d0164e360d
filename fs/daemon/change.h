/* A request that changes a tree, or opens a file in it. In a folder store the host's filesystem has
 * to follow, which may take long, so a worker does that. A tree's changes take turns: each sees the
 * tree that the one before has left, and no name changes while a worker reads it.
 */
#pragma once

#include "fs/daemon/filesystem.h"

struct change;

struct change_kind {
    /* Optional. Gives 0 or -errno, and may set `inode`. */
    int (*check)(struct change *change);

    /* Makes the change in the store, or gives -errno. It may run on a worker. */
    int (*mirror)(struct change *change);

    /* Makes it in the tree, and sees to the reply. */
    void (*apply)(struct change *change);

    bool is_quick; /* `mirror` does not wait for the host's journal */
};

/* Each kind uses what it needs. */
struct change {
    const struct change_kind *kind;
    fuse_req_t req;
    struct inode *parent, *new_parent;
    const char *text, *new_text; /* the latter is also a symbolic link's target */
    struct inode *inode;         /* held from the check to the end; may be NULL */
    unsigned flags;
    struct stat status, old_status;
    struct name *name;
    struct blob *opened;   /* by `mirror`; the inode has it before `apply` */
    enum thread_role role; /* of the worker; the check may set it */

    int result;
    int64_t received_ns;
    struct list link;
    struct work work;
};

/* It copies the change and its texts. A failure is answered here. */
void change_submit(const struct change *given);

/* A `mirror` that opens the inode's content, unless that is open. */
int change_open(struct change *change);
