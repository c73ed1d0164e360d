#include "fs/loop.h"

#include <liburing.h>
#include <poll.h>
#include <sys/uio.h>
#include <unistd.h>

#include "fs/host.h"

enum { RING_ENTRIES = 256, COMPLETION_ENTRIES = 8192, WATCH_COUNT = 2 };

#define PUNCH_HOLE (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE)

/* A completion's user data is a transfer, or the index of a watch. */
struct loop {
    bool has_ring;
    struct io_uring ring;
    struct pollfd watches[WATCH_COUNT];
    bool armed[WATCH_COUNT];
    unsigned pending;
};

/* A sandbox may allow the ring but not its use, and a kernel before 5.11 lacks timed waits. */
static bool open_ring(struct io_uring *ring)
{
    struct io_uring_params params = { .flags = IORING_SETUP_CQSIZE,
                                      .cq_entries = COMPLETION_ENTRIES };
    const char *forbidden = getenv("DISKBED_NO_URING");

    if ((forbidden && same_text(forbidden, "1")) ||
        io_uring_queue_init_params(RING_ENTRIES, ring, &params) < 0)
        return false;
    io_uring_prep_nop(io_uring_get_sqe(ring));
    if ((params.features & IORING_FEAT_EXT_ARG) && io_uring_submit_and_wait(ring, 1) == 1) {
        io_uring_cq_advance(ring, 1);
        return true;
    }
    io_uring_queue_exit(ring);
    return false;
}

struct loop *loop_create(int first_fd, int second_fd)
{
    struct loop *loop = xcalloc(1, sizeof(*loop));

    loop->watches[0] = (struct pollfd){ first_fd, POLLIN };
    loop->watches[1] = (struct pollfd){ second_fd, POLLIN };
    loop->has_ring = open_ring(&loop->ring);
    return loop;
}

void loop_destroy(struct loop *loop)
{
    if (loop && loop->has_ring)
        io_uring_queue_exit(&loop->ring);
    free(loop);
}

const char *loop_name(const struct loop *loop)
{
    return loop->has_ring ? "io_uring" : "poll";
}

unsigned loop_pending(const struct loop *loop)
{
    return loop->pending;
}

static struct io_uring_sqe *next_entry(struct loop *loop)
{
    struct io_uring_sqe *entry;

    while (!(entry = io_uring_get_sqe(&loop->ring)))
        io_uring_submit(&loop->ring);
    return entry;
}

static void submit_rest(struct loop *loop, struct transfer *transfer)
{
    struct io_uring_sqe *entry = next_entry(loop);
    uint64_t offset = transfer->offset + transfer->done_bytes;
    uint64_t bytes = transfer->bytes - transfer->done_bytes;

    if (transfer->kind == TRANSFER_READ)
        io_uring_prep_read(entry, transfer->fd, transfer->data + transfer->done_bytes, bytes,
                           offset);
    else if (transfer->kind == TRANSFER_WRITE)
        io_uring_prep_write(entry, transfer->fd, transfer->data + transfer->done_bytes, bytes,
                            offset);
    else if (transfer->kind == TRANSFER_SYNC)
        io_uring_prep_fsync(entry, transfer->fd, 0);
    else
        io_uring_prep_fallocate(entry, transfer->fd, PUNCH_HOLE, (off_t)offset, (off_t)bytes);
    if (transfer->durable)
        entry->rw_flags = RWF_DSYNC;
    io_uring_sqe_set_data(entry, transfer);
    io_uring_submit(&loop->ring);
}

static ssize_t do_rest(const struct transfer *transfer)
{
    off_t offset = (off_t)(transfer->offset + transfer->done_bytes);
    uint64_t bytes = transfer->bytes - transfer->done_bytes;
    ssize_t result;

    if (transfer->kind == TRANSFER_READ)
        result = pread(transfer->fd, transfer->data + transfer->done_bytes, bytes, offset);
    else if (transfer->kind == TRANSFER_WRITE)
        result =
            pwritev2(transfer->fd, &(struct iovec){ transfer->data + transfer->done_bytes, bytes },
                     1, offset, transfer->durable ? RWF_DSYNC : 0);
    else if (transfer->kind == TRANSFER_SYNC)
        result = fsync(transfer->fd);
    else
        result = fallocate(transfer->fd, PUNCH_HOLE, offset, (off_t)bytes);
    return result < 0 ? -errno : result;
}

/* For filesystems without holes. Blocks that read as zero stay as they are. */
static int write_zeroes(const struct transfer *transfer)
{
    static const char zeroes[64 * KiB];
    char block[sizeof(zeroes)];

    for (uint64_t done = 0; done < transfer->bytes;) {
        off_t offset = (off_t)(transfer->offset + done);
        ssize_t count =
            pread(transfer->fd, block, MIN(sizeof(block), transfer->bytes - done), offset);

        if (count > 0 && memcmp(block, zeroes, count) != 0)
            count = pwrite(transfer->fd, zeroes, count, offset);
        if (count <= 0)
            return count < 0 ? -errno : 0;
        done += count;
    }
    return 0;
}

/* Takes in what one system call gave, and tells whether the transfer is over. */
static bool absorb(struct transfer *transfer, ssize_t result)
{
    if (result == -EINTR)
        return false;
    if (result == -EOPNOTSUPP && transfer->kind == TRANSFER_ZERO)
        result = write_zeroes(transfer);
    if (result < 0 || (result == 0 && transfer->kind == TRANSFER_WRITE)) {
        transfer->error = result < 0 ? (int)result : -ENOSPC;
        return true;
    }
    if (result == 0 && transfer->kind == TRANSFER_READ)
        memset(transfer->data + transfer->done_bytes, 0, transfer->bytes - transfer->done_bytes);
    transfer->done_bytes = result == 0 ? transfer->bytes : transfer->done_bytes + result;
    return transfer->done_bytes == transfer->bytes;
}

void loop_start(struct loop *loop, struct transfer *transfer, int fd)
{
    transfer->fd = fd;
    if (loop->has_ring) {
        loop->pending++;
        submit_rest(loop, transfer);
        return;
    }
    while (!absorb(transfer, do_rest(transfer)))
        continue;
    transfer->ended(transfer);
}

void loop_reap(struct loop *loop)
{
    struct io_uring_cqe *completion;

    /* A kernel that is short of memory refuses a submission, and leaves it in the ring. */
    if (loop->has_ring && io_uring_sq_ready(&loop->ring) > 0)
        io_uring_submit(&loop->ring);
    while (loop->has_ring && io_uring_peek_cqe(&loop->ring, &completion) == 0) {
        uint64_t tag = io_uring_cqe_get_data64(completion);
        struct transfer *transfer = io_uring_cqe_get_data(completion);
        int result = completion->res;

        io_uring_cqe_seen(&loop->ring, completion);
        if (tag < WATCH_COUNT) {
            loop->armed[tag] = false;
        } else if (absorb(transfer, result)) {
            loop->pending--;
            transfer->ended(transfer);
        } else {
            submit_rest(loop, transfer);
        }
    }
}

void loop_wait(struct loop *loop, int64_t timeout_ns)
{
    struct timespec timeout = timespec_of(MAX(timeout_ns, 0));
    struct __kernel_timespec ring_timeout = { timeout.tv_sec, timeout.tv_nsec };
    struct io_uring_cqe *completion;

    if (!loop->has_ring) {
        ppoll(loop->watches, WATCH_COUNT, timeout_ns == NEVER_NS ? NULL : &timeout, NULL);
        return;
    }
    /* A poll fires once, so while requests keep coming the kernel has nobody to notify. */
    for (unsigned i = 0; i < WATCH_COUNT; i++) {
        if (!loop->armed[i]) {
            struct io_uring_sqe *entry = next_entry(loop);

            io_uring_prep_poll_add(entry, loop->watches[i].fd, POLLIN);
            io_uring_sqe_set_data64(entry, i);
            loop->armed[i] = true;
        }
    }
    io_uring_submit_and_wait_timeout(&loop->ring, &completion, 1,
                                     timeout_ns == NEVER_NS ? NULL : &ring_timeout, NULL);
}
