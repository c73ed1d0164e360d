/* Two threads that read the kernel's requests in the timekeeper's place, while large writes share
 * the mount with another VM. The kernel copies a write's data within the call that reads it, for
 * hundreds of µs, and nobody can tell beforehand what the next request is. So while one receiver
 * copies, the other takes what comes meanwhile, and the timekeeper stays free to reply. Passing a
 * request on costs a wake-up, so at other times the timekeeper reads for itself.
 *
 * Invariant: the requests for one file reach the timekeeper in the kernel's order.
 */
#pragma once

#include "fs/daemon/inbox.h"

enum { RECEIVERS = 2 };

struct receivers {
    int poll_fd, stop_fd;
    unsigned running;
    atomic_bool stopping;
    atomic_int timekeeper_core; /* where it last went to sleep */
    bool is_closed;
    int64_t large_write_ns; /* when the last one came */
    struct receiver {
        struct filesystem *fs;
        struct work work;
        struct inbox inbox;
        _Atomic(struct message *) in_hand; /* from before its read until it is passed on */
    } members[RECEIVERS];
};

void receivers_init(struct receivers *receivers);
void receivers_destroy(struct receivers *receivers); /* once they have stopped */

/* Starts or stops them, as the request that has just been served suggests. */
void receivers_adapt(struct filesystem *fs, const struct message *message);

/* Stops them for good. Draining the workers then serves what they have read. */
void receivers_close(struct receivers *receivers);
