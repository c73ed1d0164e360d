/* The FUSE operations that open and close files. */
#include "fs/daemon/change.h"
#include "fs/daemon/control.h"

/* The kernel's answers to OPEN and CREATE. libfuse 3.14 cannot set the flag for parallel writes, so
 * they are built here; the layout is fixed by the protocol. */
#include <linux/fuse.h>

#ifndef FOPEN_PARALLEL_DIRECT_WRITES
#define FOPEN_PARALLEL_DIRECT_WRITES (1 << 6)
#endif

/* Direct I/O, so that the page cache hides nothing from the model. A kernel before 6.6 refuses to
 * share a mapping of such a file; there, a tree's file that is opened as programs open what they
 * mean to map goes through the page cache. */
bool opens_direct(const struct filesystem *fs, const struct inode *inode, int flags)
{
    return fs->kernel.direct_mmap || inode->role != ROLE_TREE ||
           (flags & (O_ACCMODE | O_DIRECT)) != O_RDWR;
}

/* With no attribute time-out, the kernel asks again for what it has not been told here. */
static struct fuse_entry_out entry_for(const struct inode *inode)
{
    const struct stat *status = &inode->status;

    return (struct fuse_entry_out){ .nodeid = (uintptr_t)inode,
                                    .entry_valid = (uint64_t)CACHE_SECONDS,
                                    .attr = { .ino = status->st_ino,
                                              .mode = status->st_mode,
                                              .nlink = status->st_nlink,
                                              .uid = status->st_uid,
                                              .gid = status->st_gid,
                                              .blksize = status->st_blksize } };
}

void reply_opened(fuse_req_t req, struct inode *inode, int flags, struct handle *handle,
                  bool created)
{
    struct {
        struct fuse_entry_out entry;
        struct fuse_open_out open;
    } reply = { entry_for(inode),
                { .fh = (uintptr_t)handle,
                  .open_flags = opens_direct(filesystem_of(req), inode, flags)
                                    ? FOPEN_DIRECT_IO | FOPEN_PARALLEL_DIRECT_WRITES
                                    : 0 } };
    int result = created ? fuse_reply_buf(req, (char *)&reply, sizeof(reply))
                         : fuse_reply_buf(req, (char *)&reply.open, sizeof(reply.open));

    if (result != 0) {
        handle_destroy(handle);
        return;
    }
    inode->users++;
    inode->lookups += created;
}

static void apply_open(struct change *change)
{
    reply_opened(change->req, change->inode, (int)change->flags, NULL, false);
}

static void on_open(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    static const struct change_kind kind = { NULL, change_open, apply_open, .is_quick = true };
    struct inode *inode = inode_of(req, id);

    if (inode->role == ROLE_TREE)
        change_submit(&(struct change){ &kind, req, .inode = inode, .flags = file->flags });
    else
        reply_opened(req, inode, file->flags, control_open(filesystem_of(req), inode), false);
}

static void on_release(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    handle_destroy(handle_of(file));
    inode_release(inode_of(req, id));
    fuse_reply_err(req, 0);
}

/* Without lock and flush operations, the kernel keeps locks itself and skips the flush. */
void add_open_ops(struct fuse_lowlevel_ops *ops)
{
    ops->open = on_open;
    ops->release = on_release;
}
