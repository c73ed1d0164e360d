#include "fs/loop.h"

#include <liburing.h>
#include <poll.h>

#include "fs/host.h"

enum { RING_ENTRIES = 8 };

/* A completion's user data is the index of a watch. */
struct loop {
    bool has_ring;
    struct io_uring ring;
    struct pollfd watches[LOOP_WATCHES];
    bool armed[LOOP_WATCHES];
};

/* A sandbox may allow the ring but not its use, and a kernel before 5.11 lacks timed waits. */
static bool open_ring(struct io_uring *ring)
{
    struct io_uring_params params = { 0 };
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

struct loop *loop_create(const int fds[LOOP_WATCHES])
{
    struct loop *loop = xcalloc(1, sizeof(*loop));

    for (unsigned i = 0; i < LOOP_WATCHES; i++)
        loop->watches[i] = (struct pollfd){ fds[i], POLLIN };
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

/* A poll fires once, so while requests keep coming the kernel has nobody to notify. */
static void arm_watches(struct loop *loop, unsigned count)
{
    struct io_uring_cqe *completion;

    while (io_uring_peek_cqe(&loop->ring, &completion) == 0) {
        loop->armed[io_uring_cqe_get_data64(completion)] = false;
        io_uring_cqe_seen(&loop->ring, completion);
    }
    for (unsigned i = 0; i < count; i++) {
        if (!loop->armed[i]) {
            struct io_uring_sqe *entry = io_uring_get_sqe(&loop->ring);

            io_uring_prep_poll_add(entry, loop->watches[i].fd, POLLIN);
            io_uring_sqe_set_data64(entry, i);
            loop->armed[i] = true;
        }
    }
}

void loop_wait(struct loop *loop, unsigned count, int64_t timeout_ns)
{
    struct timespec timeout = timespec_of(MAX(timeout_ns, 0));
    struct __kernel_timespec ring_timeout = { timeout.tv_sec, timeout.tv_nsec };
    struct io_uring_cqe *completion;

    if (!loop->has_ring) {
        ppoll(loop->watches, count, timeout_ns == NEVER_NS ? NULL : &timeout, NULL);
        return;
    }
    arm_watches(loop, count);
    io_uring_submit_and_wait_timeout(&loop->ring, &completion, 1,
                                     timeout_ns == NEVER_NS ? NULL : &ring_timeout, NULL);
}
