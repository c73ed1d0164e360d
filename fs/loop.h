/* Where the daemon waits: for readable descriptors, a time-out, and I/O on files. It uses io_uring,
 * or where that is forbidden ppoll, with file I/O done on the spot.
 */
#pragma once

#include "emul/core/base.h"

enum transfer_kind { TRANSFER_READ, TRANSFER_WRITE, TRANSFER_SYNC, TRANSFER_ZERO };

/* One I/O on stored data. It and its data must stay in place until `ended` is called, which may be
 * within the call that starts it. A read past the end gives zeroes. */
struct transfer {
    enum transfer_kind kind;
    uint64_t offset, bytes;
    char *data;
    void (*ended)(struct transfer *transfer);
    bool durable; /* a write ends only when it would outlast a crash of the host */

    uint64_t done_bytes;
    int error; /* 0 or -errno; a write that fails may have done some bytes */
    int fd;
};

struct loop;

/* The two descriptors are those that loop_wait watches. DISKBED_NO_URING=1 forces ppoll. */
struct loop *loop_create(int first_fd, int second_fd);
void loop_destroy(struct loop *loop);

const char *loop_name(const struct loop *loop);

void loop_start(struct loop *loop, struct transfer *transfer, int fd);

/* How many transfers have not ended. */
unsigned loop_pending(const struct loop *loop);

/* Ends the transfers that are done, without waiting. */
void loop_reap(struct loop *loop);

/* Sleeps until a descriptor is readable, a transfer is done, a signal comes, or the time is up;
 * NEVER_NS is no time-out. It may return sooner. */
void loop_wait(struct loop *loop, int64_t timeout_ns);
