/* The FUSE operations on the content of disks and files. */
#include <errno.h>

#include "fs/daemon/change.h"
#include "fs/daemon/control.h"
#include "fs/daemon/operation.h"
#include "fs/tree/mirror.h"

/* A disk's bytes lie where they are; a file's where its extents say, and its holes nowhere. */
static void time_range(struct operation *operation, enum io_op op, struct byte_range range)
{
    const struct layout *layout = &operation->inode->layout;
    uint64_t start = range.start;
    uint64_t end = range.end;

    if (start == end)
        return;
    if (operation->inode->role == ROLE_DISK) {
        operation_time(operation, op, start, end - start);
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
    } else if (bytes > TRANSFER_LIMIT_BYTES) { /* against `max_read` */
        fuse_reply_err(req, EINVAL);
    } else if (bytes == 0) {
        fuse_reply_buf(req, NULL, 0);
    } else {
        struct operation *operation = operation_begin(req, inode, answer_read);

        if (!file->lock_owner) { /* for the page cache */
            inode->mapping_thread = operation->thread;
            inode->mapping_process = operation->process;
        }
        time_range(operation, IO_READ,
                   distortions_rejoin(operation, IO_READ,
                                      (struct byte_range){ offset, offset + bytes },
                                      inode->status.st_size));
        operation_store(operation, &(struct transfer){ TRANSFER_READ, offset, bytes });
        operation_commit(operation);
    }
}

/* How much of a write there is room for. */
static uint64_t make_room(struct inode *inode, off_t offset, uint64_t bytes)
{
    if (inode->role == ROLE_DISK)
        return bytes_within(inode, offset, bytes);
    if (inode_allocate(inode, offset, bytes))
        return bytes;

    uint64_t done = 0;

    while (done < bytes && inode_allocate(inode, offset + done, 1))
        done = round_up(offset + done + 1, BLOCK_BYTES) - offset;
    return MIN(done, bytes);
}

static void answer_write(struct operation *operation)
{
    fuse_reply_write(operation->req, operation->transfer.done_bytes);
}

/* The kernel follows a cached write under O_SYNC or O_DSYNC with an fsync, but not a direct one. */
static bool is_synchronous(const struct filesystem *fs, const struct inode *inode,
                           const struct fuse_file_info *file)
{
    return (file->flags & O_DSYNC) && !file->writepage && opens_direct(fs, inode, file->flags);
}

/* Nor does a direct write take these bits from a program; the kernel only says whether the writer
 * lacks CAP_FSETID, in a flag that libfuse 3.14 does not pass on. */
static int drop_privileges(fuse_req_t req, struct inode *inode)
{
    const struct fuse_write_in *write = (const void *)(filesystem_of(req)->message->header + 1);
    mode_t bits = S_ISUID | (inode->status.st_mode & S_IXGRP ? S_ISGID : 0);

    if (!(inode->status.st_mode & bits) || !(write->write_flags & FUSE_WRITE_KILL_SUIDGID))
        return 0;

    struct stat status = inode->status;

    status.st_mode &= ~bits;

    int result = mirror_set_status(inode, &inode->status, &status);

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
    struct operation *operation = operation_begin(req, inode, answer_write);
    struct byte_range timed =
        distortions_rejoin(operation, IO_WRITE, (struct byte_range){ offset, offset + bytes },
                           inode->role == ROLE_DISK ? (uint64_t)inode->status.st_size : UINT64_MAX);

    operation->is_synchronous = is_synchronous(operation->fs, inode, file);
    if (file->writepage) { /* it names no thread, but a dying one may be waiting for it */
        operation->thread = inode->mapping_thread;
        operation->process = inode->mapping_process;
    } else {
        distortions_note_locked(operation, appends || (file->flags & O_APPEND));
    }
    inode->layout_changed |= appends && timed.end > timed.start;
    inode_touch(inode);
    time_range(operation, IO_WRITE, timed);
    if (operation->is_synchronous && inode->layout_changed)
        operation_time_journal(operation);
    operation_store(operation, &(struct transfer){ TRANSFER_WRITE, offset, bytes, (char *)data,
                                                   .durable = operation->is_synchronous });
    operation_commit(operation);
}

static void apply_sync(struct change *change)
{
    struct operation *operation = operation_begin(change->req, change->inode, answer_done);

    if (!is_directory(change->inode))
        distortions_note_locked(operation, true);
    if (change->inode->layout_changed)
        operation_time_journal(operation);
    operation_time(operation, IO_FLUSH, 0, 0);
    operation_store(operation, &(struct transfer){ TRANSFER_SYNC });
    operation_commit(operation);
}

static void on_fsync(fuse_req_t req, fuse_ino_t id, UNUSED int data_only,
                     UNUSED struct fuse_file_info *file)
{
    static const struct change_kind kind = { NULL, change_open, apply_sync, .is_quick = true };
    struct inode *inode = inode_of(req, id);

    if (inode->blob || (inode->role == ROLE_TREE && first_name(inode)))
        change_submit(&(struct change){ &kind, req, .inode = inode });
    else
        fuse_reply_err(req, 0);
}

/* Changes a file's extents as fallocate asks. */
static int reshape(struct inode *inode, int mode, off_t offset, off_t length)
{
    off_t end = offset + length;

    if (!inode->blob ||
        (mode & ~(FALLOC_FL_KEEP_SIZE | FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE)))
        return -EOPNOTSUPP;
    if (inode->role != ROLE_TREE)
        return (mode & FALLOC_FL_KEEP_SIZE) || end <= inode->status.st_size ? 0 : -ENOSPC;
    if (!(mode & FALLOC_FL_PUNCH_HOLE))
        return inode_allocate(inode, offset, length) ? 0 : -ENOSPC;
    space_release(&inode->volume->space, &inode->layout, div_up(offset, BLOCK_BYTES),
                  end / BLOCK_BYTES);
    return 0;
}

/* A disk is zeroed as a thin one is, by a discard: mkfs zeroes far more than it will write. */
static void on_fallocate(fuse_req_t req, fuse_ino_t id, int mode, off_t offset, off_t length,
                         UNUSED struct fuse_file_info *file)
{
    struct inode *inode = inode_of(req, id);
    int result = reshape(inode, mode, offset, length);

    if (result < 0) {
        fuse_reply_err(req, -result);
        return;
    }

    struct operation *operation = operation_begin_change(req, inode, answer_done);
    struct transfer transfer = { TRANSFER_RESERVE, offset, length };

    if (mode & ~FALLOC_FL_KEEP_SIZE)
        transfer.kind = (mode & FALLOC_FL_PUNCH_HOLE) || inode->role == ROLE_DISK ? TRANSFER_PUNCH
                                                                                  : TRANSFER_ZERO;
    if (inode->role == ROLE_DISK) {
        transfer.bytes = bytes_within(inode, offset, length);
        if (transfer.kind == TRANSFER_PUNCH)
            time_range(operation, IO_DISCARD,
                       (struct byte_range){ offset, offset + transfer.bytes });
    } else {
        transfer.extends = !(mode & FALLOC_FL_KEEP_SIZE) && offset + length > inode->status.st_size;
    }
    inode_touch(inode);
    if (transfer.bytes > 0)
        operation_store(operation, &transfer);
    operation_commit(operation);
}

void add_data_ops(struct fuse_lowlevel_ops *ops)
{
    ops->read = on_read;
    ops->write = on_write;
    ops->fsync = on_fsync;
    ops->fsyncdir = on_fsync;
    ops->fallocate = on_fallocate;
}
