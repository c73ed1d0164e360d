/* Blobs that are files of the host, in a folder store. */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include "fs/store/store.h"

static int result_of(int status)
{
    return status < 0 ? -errno : 0;
}

/* One system call's worth. Many kernels let nothing else have the core while they copy, so that is
 * kept small; but a durable write would then be synced piece by piece. */
static int move_some(struct blob *blob, struct transfer *transfer, int flags)
{
    uint64_t left = transfer->bytes - transfer->done_bytes;
    struct iovec part = { transfer->data + transfer->done_bytes,
                          transfer->durable ? left : MIN(left, SMALL_TRANSFER_BYTES) };
    off_t offset = (off_t)(transfer->offset + transfer->done_bytes);
    bool reads = transfer->kind == TRANSFER_READ;
    ssize_t count = (reads ? preadv2 : pwritev2)(blob->fd, &part, 1, offset, flags);

    if (count < 0)
        return errno == EINTR ? 0 : -errno;
    if (count == 0 && (!reads || (flags & RWF_NOWAIT)))
        return -ENOSPC;
    if (count == 0) /* past the end */
        memset(part.iov_base, 0, left);
    transfer->done_bytes += count == 0 ? left : (uint64_t)count;
    return 0;
}

/* Only a read from the host's page cache is sure to be quick. */
static void file_try_move(struct blob *blob, struct transfer *transfer)
{
    if (transfer->kind == TRANSFER_READ && transfer->bytes <= SMALL_TRANSFER_BYTES)
        move_some(blob, transfer, RWF_NOWAIT);
}

static bool file_is_quick(UNUSED const struct blob *blob, UNUSED const struct transfer *transfer)
{
    return false;
}

static int file_move(struct blob *blob, struct transfer *transfer)
{
    int result = 0;

    while (result == 0 && transfer->done_bytes < transfer->bytes)
        result = move_some(blob, transfer, transfer->durable ? RWF_DSYNC : 0);
    return result;
}

static int file_sync(struct blob *blob)
{
    return result_of(fsync(blob->fd));
}

/* For filesystems without holes. Blocks that read as zero stay as they are. */
static int write_zeroes(int fd, uint64_t start, uint64_t bytes)
{
    static const char zeroes[64 * KiB];
    char block[sizeof(zeroes)];

    for (uint64_t done = 0; done < bytes;) {
        off_t offset = (off_t)(start + done);
        ssize_t count = pread(fd, block, MIN(sizeof(block), bytes - done), offset);

        if (count > 0 && memcmp(block, zeroes, count) != 0)
            count = pwrite(fd, zeroes, count, offset);
        if (count <= 0)
            return result_of((int)count);
        done += count;
    }
    return 0;
}

static int file_punch(struct blob *blob, uint64_t offset, uint64_t bytes)
{
    int result = result_of(fallocate(blob->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                     (off_t)offset, (off_t)bytes));

    return result == -EOPNOTSUPP ? write_zeroes(blob->fd, offset, bytes) : result;
}

/* ext4 keeps what it got of a request that fails, and would be left full, so what cannot fit is not
 * tried. A filesystem that cannot reserve has only this check. */
static int file_reserve(struct blob *blob, uint64_t offset, uint64_t bytes)
{
    struct statvfs backing;
    struct stat status;

    if (fstatvfs(blob->fd, &backing) == 0 && backing.f_blocks > 0 &&
        fstat(blob->fd, &status) == 0 &&
        bytes > backing.f_bavail * backing.f_frsize + status.st_blocks * SECTOR_BYTES)
        return -ENOSPC;

    int result = result_of(fallocate(blob->fd, FALLOC_FL_KEEP_SIZE, (off_t)offset, (off_t)bytes));

    return result == -EOPNOTSUPP ? 0 : result;
}

static int file_resize(struct blob *blob, uint64_t bytes)
{
    return result_of(ftruncate(blob->fd, (off_t)bytes));
}

static void file_close(struct blob *blob)
{
    close(blob->fd);
}

/* An empty file may own a block for its attributes; only data counts. The search for it would wait
 * for a write that is under way. */
static uint64_t file_allocated_bytes(const struct blob *blob)
{
    struct stat status;

    if (blob->pending == 0 && lseek(blob->fd, 0, SEEK_DATA) < 0 && errno == ENXIO)
        return 0;
    return fstat(blob->fd, &status) == 0 ? status.st_blocks * SECTOR_BYTES : 0;
}

struct blob *blob_of_file(struct store *store, int fd)
{
    static const struct blob_ops ops = { .try_move = file_try_move,
                                         .is_quick = file_is_quick,
                                         .move = file_move,
                                         .sync = file_sync,
                                         .punch = file_punch,
                                         .reserve = file_reserve,
                                         .resize = file_resize,
                                         .close = file_close,
                                         .allocated_bytes = file_allocated_bytes,
                                         .is_concurrent = true };
    struct blob *blob = xcalloc(1, sizeof(*blob));

    keep_access_time(fd);
    blob_init(blob, &ops, store, fd);
    return blob;
}

/* The kernel grants it to the file's owner and to root. */
void keep_access_time(int fd)
{
    fcntl(fd, F_SETFL, O_NOATIME);
}
