/* Where one thread reads requests to. A request that is still needed stays there, and the next is
 * read behind it, so nothing is copied.
 */
#pragma once

#include <linux/fuse.h>
#include <stdatomic.h>

#include "fs/prefault.h"

/* The head of a chunk, which goes back to the stock with its last user. An inbox is one. */
struct inbox_chunk {
    atomic_uint users;
    struct prefault *prefault;
};

/* A request of the kernel. It lies in a chunk, with its arguments and data behind the header. */
struct message {
    struct work work; /* for a receiver, to pass it on */
    struct filesystem *fs;
    struct inbox_chunk *chunk;
    int64_t received_ns;
    atomic_bool is_kept;
    _Alignas(64) struct fuse_in_header header[];
};

/* Invariant: the largest request fits into the chunk at `message`. */
struct inbox {
    struct inbox_chunk *chunk;
    struct message *message; /* the last that was prepared */
};

void inbox_init(struct inbox *inbox, struct prefault *prefault);

/* Whether so much data waits for the store that no more should be read. */
bool inboxes_are_full(void);

/* The place for the next message, with its header zeroed. It may be that of the one before, unless
 * that was kept. */
struct message *inbox_prepare(struct inbox *inbox);

/* Reads a request to that place, or gives false and sets errno. */
bool message_receive(struct message *message, int fd);

/* The message stays in place until it is released, which any thread may do. */
void message_keep(struct message *message);
void message_release(const struct message *message);
