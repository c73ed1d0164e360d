/* What the kernel does to programs' requests before the daemon sees them: undone where that is
 * possible, and otherwise noticed and named in a warning.
 */
#pragma once

#include <jansson.h>

#include "emul/stack/stage.h"

struct filesystem;
struct operation;

struct distortions {
    unsigned behind_mapping,
        behind_sync; /* threads seen to wait for a file's lock, since the reset */
    int64_t next_look_ns;
    int64_t steered_ns; /* when the last action came */
};

struct byte_range {
    uint64_t start, end;
};

/* The range that the model is to time for a read or write of a file of `size` bytes.
 *
 * A request has at most 1 MiB of whole pages, so the kernel cuts a call of 1 MiB from an unaligned
 * buffer into a request that is a little short and one for the rest. The first is timed as the
 * whole MiB, and the next from that thread, if it follows on at once, only for what is left. */
struct byte_range distortions_rejoin(const struct operation *operation, enum io_op op,
                                     struct byte_range range, uint64_t size);

/* A write or a sync has arrived, for which the kernel has locked the file; it is being answered. */
void distortions_note_locked(struct operation *operation, bool exclusively);
void distortions_note_unlocking(const struct operation *operation);

void distortions_note_reply(const struct operation *operation);

void distortions_warn(const struct filesystem *fs, json_t *result);
