/* The FUSE operations on the content of disks and files. */
#include <errno.h>

#include "fs/daemon/control.h"
#include "fs/daemon/operation.h"
#include "fs/tree/mirror.h"

/* The kernel's answers to OPEN and CREATE. libfuse 3.14 cannot set the flag for parallel writes, so
 * they are built here; the layout is fixed by the protocol. */
#include <linux/fuse.h>

#ifndef FOPEN_PARALLEL_DIRECT_WRITES
#define FOPEN_PARALLEL_DIRECT_WRITES (1 << 6)
#endif

/* Direct I/O, so that the page cache hides nothing from the model. A kernel before 6.6 refuses to
 * share a mapping of such a file; there, a tree's file that is opened as programs open what they
 * mean to map goes through the page cache. */
static uint32_t open_flags_for(const struct filesystem *fs, const struct inode *inode, int flags)
{
    bool may_be_mapped = inode->role == ROLE_TREE && (flags & (O_ACCMODE | O_DIRECT)) == O_RDWR;

    if (may_be_mapped && !fs->kernel.direct_mmap)
        return 0;
    return FOPEN_DIRECT_IO | FOPEN_PARALLEL_DIRECT_WRITES;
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
                  .open_flags = open_flags_for(filesystem_of(req), inode, flags) } };
    int result = created ? fuse_reply_buf(req, (char *)&reply, sizeof(reply))
                         : fuse_reply_buf(req, (char *)&reply.open, sizeof(reply.open));

    if (result != 0) {
        handle_destroy(handle);
        return;
    }
    inode->users++;
    inode->lookups += created;
}

static void on_open(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);
    int result = inode->role == ROLE_TREE ? mirror_open(inode) : 0;

    if (result < 0)
        fuse_reply_err(req, -result);
    else
        reply_opened(req, inode, file->flags, control_open(filesystem_of(req), inode), false);
}

static void on_release(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);

    handle_destroy(handle_of(file));
    inode->users--;
    inode_settle(inode);
    fuse_reply_err(req, 0);
}

/* A disk's bytes lie where they are; a file's where its extents say, and its holes nowhere. */
static void time_range(struct operation *operation, enum io_op op, uint64_t start, uint64_t bytes)
{
    const struct layout *layout = &operation->inode->layout;
    uint64_t end = start + bytes;

    if (operation->inode->role == ROLE_DISK) {
        operation_time(operation, op, start, bytes);
        return;
    }
    for (size_t i = layout_find(layout, start / BLOCK_BYTES);
         i < layout->count && layout->extents[i].file_block * BLOCK_BYTES < end; i++) {
        const struct extent *extent = &layout->extents[i];
        uint64_t base = extent->file_block * BLOCK_BYTES;
        uint64_t from = MAX(start, base);
        uint64_t until = MIN(end, base + extent->run.length * BLOCK_BYTES);

        operation_time(operation, op, extent->run.start * BLOCK_BYTES + from - base, until - from);
    }
}

static uint64_t bytes_within(const struct inode *inode, off_t offset, uint64_t bytes)
{
    return MIN(bytes, (uint64_t)MAX(inode->status.st_size - offset, 0));
}

static void answer_read(struct operation *operation)
{
    fuse_reply_buf(operation->req, operation->transfer.data, operation->transfer.bytes);
}

static void on_read(fuse_req_t req, fuse_ino_t id, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);
    uint64_t bytes = bytes_within(inode, offset, size);

    if (!inode->blob) {
        control_read(req, inode, handle_of(file), size, offset);
    } else if (bytes == 0) {
        fuse_reply_buf(req, NULL, 0);
    } else {
        struct operation *operation = operation_begin(req, inode, answer_read);

        time_range(operation, IO_READ, offset, bytes);
        operation_store(operation, TRANSFER_READ, offset, bytes, NULL);
        operation_commit(operation);
    }
}

static bool allocate(struct inode *inode, uint64_t offset, uint64_t bytes)
{
    uint64_t blocks = inode->layout.blocks;
    bool fits = space_allocate(&inode->volume->space, &inode->layout, offset / BLOCK_BYTES,
                               div_up(offset + bytes, BLOCK_BYTES));

    inode->layout_changed |= inode->layout.blocks != blocks;
    return fits;
}

/* How much of a write there is room for. */
static uint64_t make_room(struct inode *inode, off_t offset, uint64_t bytes)
{
    if (inode->role == ROLE_DISK)
        return bytes_within(inode, offset, bytes);
    if (allocate(inode, offset, bytes))
        return bytes;

    uint64_t done = 0;

    while (done < bytes && allocate(inode, offset + done, 1))
        done = round_up(offset + done + 1, BLOCK_BYTES) - offset;
    return MIN(done, bytes);
}

static void answer_write(struct operation *operation)
{
    fuse_reply_write(operation->req, operation->transfer.done_bytes);
}

/* The kernel keeps truncation away from a write past the end, but from no other. */
static void answer_append(struct operation *operation)
{
    struct inode *inode = operation->inode;
    off_t end = (off_t)(operation->transfer.offset + operation->transfer.done_bytes);

    inode->status.st_size = MAX(inode->status.st_size, end);
    answer_write(operation);
}

/* The kernel follows a cached write under O_SYNC or O_DSYNC with an fsync, but not a direct one. */
static bool is_synchronous(const struct filesystem *fs, const struct inode *inode,
                           const struct fuse_file_info *file)
{
    return (file->flags & O_DSYNC) && !file->writepage && open_flags_for(fs, inode, file->flags);
}

/* Nor does a direct write take these bits from a program, as any other write but root's does. */
static int drop_privileges(fuse_req_t req, struct inode *inode)
{
    struct stat status = inode->status;

    status.st_mode &= ~(S_ISUID | (status.st_mode & S_IXGRP ? S_ISGID : 0));
    if (fuse_req_ctx(req)->uid == 0 || status.st_mode == inode->status.st_mode)
        return 0;

    int result = mirror_set_status(inode, &status);

    if (result < 0)
        return result;
    inode->status = status;
    fuse_lowlevel_notify_inval_inode(filesystem_of(req)->session, (uintptr_t)inode, -1, 0);
    return 0;
}

static void on_write(fuse_req_t req, fuse_ino_t id, const char *data, size_t size, off_t offset,
                     struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);

    if (!inode->blob) {
        control_write(req, inode, handle_of(file), data, size);
        return;
    }

    int result = drop_privileges(req, inode);
    uint64_t bytes = result < 0 ? 0 : make_room(inode, offset, size);

    if (bytes == 0) {
        fuse_reply_err(req, result < 0 ? -result : ENOSPC);
        return;
    }

    bool appends = bytes_within(inode, offset, bytes) < bytes;
    struct operation *operation =
        operation_begin(req, inode, appends ? answer_append : answer_write);

    operation->is_synchronous = is_synchronous(operation->fs, inode, file);
    inode->layout_changed |= appends;
    inode_touch(inode);
    time_range(operation, IO_WRITE, offset, bytes);
    if (operation->is_synchronous && inode->layout_changed)
        operation_time_journal(operation);
    operation_store(operation, TRANSFER_WRITE, offset, bytes, data);
    operation_commit(operation);
}

static void on_fsync(fuse_req_t req, fuse_ino_t id, UNUSED int data_only,
                     UNUSED struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);
    bool is_stored = inode->role == ROLE_DISK ||
                     (inode->role == ROLE_TREE && (inode->blob || first_name(inode)));
    int result = is_stored ? mirror_open(inode) : 0;

    if (!is_stored || result < 0) {
        fuse_reply_err(req, -result);
        return;
    }

    struct operation *operation = operation_begin(req, inode, answer_done);

    if (inode->layout_changed)
        operation_time_journal(operation);
    operation_time(operation, IO_FLUSH, 0, 0);
    operation_store(operation, TRANSFER_SYNC, 0, 0, NULL);
    operation_commit(operation);
}

/* Changes a file's extents and size as fallocate asks. */
static int reshape_file(struct inode *inode, int mode, off_t offset, off_t length)
{
    off_t end = offset + length;

    if (mode & FALLOC_FL_PUNCH_HOLE)
        space_release(&inode->volume->space, &inode->layout, div_up(offset, BLOCK_BYTES),
                      end / BLOCK_BYTES);
    else if (!allocate(inode, offset, length))
        return -ENOSPC;
    if (!(mode & FALLOC_FL_KEEP_SIZE) && end > inode->status.st_size) {
        int result = inode->blob->ops->resize(inode->blob, end);

        if (result < 0)
            return result;
        inode->status.st_size = end;
    }
    return 0;
}

static int reshape(struct inode *inode, int mode, off_t offset, off_t length)
{
    if (!inode->blob ||
        (mode & ~(FALLOC_FL_KEEP_SIZE | FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE)))
        return -EOPNOTSUPP;
    if (inode->role == ROLE_TREE)
        return reshape_file(inode, mode, offset, length);
    return (mode & FALLOC_FL_KEEP_SIZE) || offset + length <= inode->status.st_size ? 0 : -ENOSPC;
}

static void on_fallocate(fuse_req_t req, fuse_ino_t id, int mode, off_t offset, off_t length,
                         UNUSED struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);
    int result = reshape(inode, mode, offset, length);

    if (result < 0) {
        fuse_reply_err(req, -result);
        return;
    }

    struct operation *operation = operation_begin(req, inode, answer_done);
    uint64_t zeroed_bytes = mode & ~FALLOC_FL_KEEP_SIZE ? bytes_within(inode, offset, length) : 0;

    inode_touch(inode);
    operation->has_happened = inode->role == ROLE_TREE;
    if (inode->role == ROLE_TREE)
        operation_time_journal(operation);
    else if (zeroed_bytes > 0)
        operation_time(operation, IO_DISCARD, offset, zeroed_bytes);
    if (zeroed_bytes > 0)
        operation_store(operation, TRANSFER_ZERO, offset, zeroed_bytes, NULL);
    operation_commit(operation);
}

/* Without lock and flush operations, the kernel keeps locks itself and skips the flush. */
void add_data_ops(struct fuse_lowlevel_ops *ops)
{
    ops->open = on_open;
    ops->release = on_release;
    ops->read = on_read;
    ops->write = on_write;
    ops->fsync = on_fsync;
    ops->fsyncdir = on_fsync;
    ops->fallocate = on_fallocate;
}
