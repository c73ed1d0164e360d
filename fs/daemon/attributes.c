/* The FUSE operation that changes a file's size, owner, mode and times. */
#include <time.h>

#include "fs/daemon/change.h"
#include "fs/daemon/operation.h"
#include "fs/tree/mirror.h"

/* A disk ignores truncation, as a block device does, so that dd and cp can write to it. */
static bool truncates(const struct change *change)
{
    return (change->flags & FUSE_SET_ATTR_SIZE) && change->inode->role == ROLE_TREE;
}

/* `given` has the time of the change as its st_ctim. */
static struct stat changed_status(struct stat status, const struct stat *given, unsigned which)
{
    status.st_ctim = given->st_ctim;
    if (which & FUSE_SET_ATTR_MODE)
        status.st_mode = (status.st_mode & S_IFMT) | (given->st_mode & 07777);
    if (which & FUSE_SET_ATTR_UID)
        status.st_uid = given->st_uid;
    if (which & FUSE_SET_ATTR_GID)
        status.st_gid = given->st_gid;
    if (which & FUSE_SET_ATTR_ATIME)
        status.st_atim = which & FUSE_SET_ATTR_ATIME_NOW ? status.st_ctim : given->st_atim;
    if (which & FUSE_SET_ATTR_MTIME)
        status.st_mtim = which & FUSE_SET_ATTR_MTIME_NOW ? status.st_ctim : given->st_mtim;
    return status;
}

static int note_status(struct change *change)
{
    change->old_status = change->inode->status;
    clock_gettime(CLOCK_REALTIME, &change->status.st_ctim);
    return 0;
}

static int mirror_status(struct change *change)
{
    struct stat status = changed_status(change->old_status, &change->status, change->flags);
    int result = truncates(change) ? change_open(change) : 0;

    return result < 0 ? result : mirror_set_status(change->inode, &change->old_status, &status);
}

static void answer_status(struct operation *operation)
{
    struct stat status = inode_status(operation->inode);

    fuse_reply_attr(operation->req, &status, CACHE_SECONDS);
}

/* Writes that the store has yet to do would overwrite the time that it has just been given. */
static void apply_status(struct change *change)
{
    struct inode *inode = change->inode;
    struct operation *operation = operation_begin_change(change->req, inode, answer_status);
    off_t size = change->status.st_size;

    if (truncates(change))
        inode_touch(inode);
    inode->status = changed_status(inode->status, &change->status, change->flags);
    if (truncates(change))
        operation_store(operation, &(struct transfer){ TRANSFER_RESIZE, size,
                                                       .extends = size > inode->status.st_size });
    else if ((change->flags & FUSE_SET_ATTR_MTIME) && is_mirrored(inode) && inode->blob)
        operation_store(operation,
                        &(struct transfer){ TRANSFER_TOUCH, .modified = inode->status.st_mtim });
    operation_commit(operation);
}

static void on_setattr(fuse_req_t req, fuse_ino_t id, struct stat *given, int which,
                       UNUSED struct fuse_file_info *file)
{
    static const struct change_kind kind = { note_status, mirror_status, apply_status };

    change_submit(&(struct change){ &kind, req, .inode = inode_of(req, id), .flags = which,
                                    .status = *given });
}

void add_attribute_ops(struct fuse_lowlevel_ops *ops)
{
    ops->setattr = on_setattr;
}
