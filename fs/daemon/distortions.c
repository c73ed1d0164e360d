#include "fs/daemon/distortions.h"

#include <unistd.h>

#include "fs/daemon/operation.h"
#include "fs/host.h"
#include "fs/threads.h"

#define REJOIN_NS (10 * NS_PER_MS)
#define LOOK_PERIOD_NS (10 * NS_PER_MS)

enum { SIGHTINGS_TO_WARN = 3, LONE_WRITES_TO_BLAME = 16 };

struct byte_range distortions_rejoin(const struct operation *operation, enum io_op op,
                                     struct byte_range range, uint64_t size)
{
    struct cut_call *cut = &caller_of(operation->fs, operation->thread)->cut;
    uint64_t file = operation->inode->status.st_ino;
    uint64_t bytes = range.end - range.start;
    struct byte_range timed = range;

    if (cut->file == file && cut->op == op && cut->next_offset == range.start &&
        cut->active_ns >
            MAX(operation->received_ns - REJOIN_NS, operation->fs->distortions.steered_ns))
        timed.start = cut->paid_offset;
    if (bytes < TRANSFER_LIMIT_BYTES && bytes + getpagesize() > TRANSFER_LIMIT_BYTES)
        timed.end = range.start + TRANSFER_LIMIT_BYTES;
    else if (bytes == TRANSFER_LIMIT_BYTES)
        timed.end = timed.start + TRANSFER_LIMIT_BYTES;
    timed.end = MAX(MIN(timed.end, size), timed.start);
    *cut = (struct cut_call){ timed.end > range.end ? file : 0, range.end, timed.end, op,
                              operation->received_ns };
    return timed;
}

void distortions_note_reply(const struct operation *operation)
{
    struct cut_call *cut = &caller_of(operation->fs, operation->thread)->cut;

    if (cut->file && cut->active_ns == operation->received_ns)
        cut->active_ns = operation->replied_ns;
}

void distortions_note_locked(struct operation *operation, bool exclusively)
{
    struct lock_history *lock = &operation->inode->lock;

    operation->holds_lock = true;
    lock->lone_writes = exclusively || lock->holders > 0 ? 0 : lock->lone_writes + 1;
    lock->holders++;
}

/* Where threads take turns, the one that had the file before has had a whole request's time to
 * come back. Appends take turns on any filesystem, and writers may be queued behind one or behind a
 * sync, so a mapping is blamed only after many writes with neither. */
static void look_at_last_holder(const struct operation *operation)
{
    struct distortions *seen = &operation->fs->distortions;
    const struct lock_history *lock = &operation->inode->lock;
    enum inode_wait wait = thread_inode_wait(lock->last_holder);

    if (wait == WAITS_TO_SYNC || (wait != WAITS_NOT && operation->transfer.kind == TRANSFER_SYNC))
        seen->behind_sync++;
    else if (wait != WAITS_NOT && operation->fs->kernel.parallel_writes &&
             lock->lone_writes >= LONE_WRITES_TO_BLAME)
        seen->behind_mapping++;
    seen->next_look_ns = host_now_ns() + LOOK_PERIOD_NS;
}

void distortions_note_unlocking(const struct operation *operation)
{
    struct lock_history *lock = &operation->inode->lock;

    if (--lock->holders == 0 && lock->last_holder && lock->last_holder != operation->thread &&
        operation->timed && host_now_ns() >= operation->fs->distortions.next_look_ns)
        look_at_last_holder(operation);
    lock->last_holder = operation->thread;
}

void distortions_warn(const struct filesystem *fs, json_t *result)
{
    uint64_t peak = 0;
    bool wrote = false;

    for (const struct vm *vm = fs->stack->vms; vm < fs->stack->vms + fs->scenario->vms.count;
         vm++) {
        peak += vm->outstanding.max;
        wrote |= vm->tally.write.bytes > 0;
    }
    if (peak >= fs->kernel.background_limit)
        result_warn(
            result,
            "the kernel lets %u asynchronous requests reach the daemon at once, and the rest "
            "wait unseen; raise /sys/module/fuse/parameters/max_user_bgreq",
            fs->kernel.background_limit);
    if (wrote && !fs->kernel.parallel_writes)
        result_warn(result,
                    "before Linux 6.2, threads that write one file do so one at a time; use "
                    "asynchronous I/O or a newer kernel");
    if (fs->distortions.behind_mapping >= SIGHTINGS_TO_WARN)
        result_warn(result,
                    "threads that wrote a mapped file did so one at a time, and waited unseen in "
                    "the kernel; close what has mapped it, use asynchronous I/O, or attach ext4");
    if (fs->distortions.behind_sync >= SIGHTINGS_TO_WARN)
        result_warn(result,
                    "threads that shared a file waited unseen in the kernel, which runs its fsyncs "
                    "one at a time and apart from its writes; give each thread a file, use "
                    "O_DSYNC, or attach ext4");
}
