/* Where requests are read to. One whose data a worker still needs stays there, and the next is read
 * behind it, so the timekeeper copies nothing.
 */
#pragma once

#include <linux/fuse.h>

#include "fs/prefault.h"

/* The head of a chunk, which goes back to the stock once it is full and unused. */
struct inbox_chunk {
    unsigned users;
};

/* Invariant: the largest request fits into `chunk` from `offset` on. */
struct inbox {
    struct prefault *prefault;
    struct inbox_chunk *chunk;
    size_t offset;
    const struct fuse_in_header *request; /* the one in hand */
};

void inbox_init(struct inbox *inbox, struct prefault *prefault);

/* Reads the next request, and gives what `read` does. */
ssize_t inbox_receive(struct inbox *inbox, int fd);

/* The request in hand stays in place until the chunk that this gives is released. */
struct inbox_chunk *inbox_keep(struct inbox *inbox);
void inbox_release(struct inbox *inbox, struct inbox_chunk *chunk);
