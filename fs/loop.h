/* Where the timekeeper waits, for readable descriptors or a time-out: in io_uring, whose polls stay
 * armed from one wait to the next, or where that is forbidden in ppoll.
 */
#pragma once

#include "emul/core/base.h"

enum { LOOP_WATCHES = 3 };

struct loop;

/* DISKBED_NO_URING=1 forces ppoll. */
struct loop *loop_create(const int fds[LOOP_WATCHES]);
void loop_destroy(struct loop *loop);

const char *loop_name(const struct loop *loop);

/* Sleeps until one of the first `count` descriptors is readable, a signal comes, or the time is up;
 * NEVER_NS is no time-out. It may return sooner. */
void loop_wait(struct loop *loop, unsigned count, int64_t timeout_ns);
