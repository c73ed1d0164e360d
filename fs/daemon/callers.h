/* The threads that send requests. One that is killed does not wait for the model.
 *
 * Programs expect no EINTR from a disk, so other signals change nothing. The kernel tells of a
 * thread's first signal only, and of none for asynchronous requests, so the callers of requests
 * that have waited long are looked up.
 */
#pragma once

#include <sys/types.h>

#include "emul/core/events.h"
#include "emul/core/map.h"
#include "emul/stack/stage.h"
#include "fs/workers.h"

enum { CALLER_SLOTS = 4096 };

/* What is remembered of a thread, until another takes its slot. */
struct caller {
    pid_t thread, process;
    struct cut_call { /* see distortions_rejoin */
        uint64_t file, next_offset, paid_offset;
        enum io_op op;
        int64_t active_ns; /* when its last piece came, or was answered */
    } cut;
};

struct callers {
    struct caller slots[CALLER_SLOTS];
    struct event timer;
    struct work work;
    bool working;
    struct map suspects; /* from the thread; the work's own while it is under way */
    int64_t work_ns;     /* the CPU time that it took */
};

struct filesystem;

struct caller *caller_of(struct filesystem *fs, pid_t thread);

/* An operation has begun to wait. */
void callers_watch(struct filesystem *fs);
