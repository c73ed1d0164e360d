/* What the kernel does to programs' requests before the daemon sees them: undone where that is
 * possible, and otherwise noticed and named in a warning.
 */
#pragma once

#include <jansson.h>

#include "emul/stack/stage.h"

struct filesystem;
struct operation;

/* How often threads were seen to wait for a file's lock, since the last reset. */
struct distortions {
    unsigned behind_mapping, behind_sync;
    int64_t next_look_ns;
};

struct byte_range {
    uint64_t start, end;
};

/* The range that the model is to time for a read or write of a file of `size` bytes.
 *
 * A request has at most 1 MiB of whole pages, so the kernel cuts a call of 1 MiB from an unaligned
 * buffer into a request that is a little short and one for the rest. The first is timed as the
 * whole MiB, and the next from that thread, if it follows on, only for what is left. */
struct byte_range distortions_rejoin(const struct operation *operation, enum io_op op,
                                     struct byte_range range, uint64_t size);

/* A write or a sync has arrived, for which the kernel has locked the file; it is being answered. */
void distortions_note_locked(struct operation *operation, bool exclusively);
void distortions_note_unlocking(const struct operation *operation);

void distortions_warn(const struct filesystem *fs, json_t *result);
