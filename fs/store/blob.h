/* The content of one disk or file, which reads as zero wherever nothing was written.
 *
 * Transfers that conflict take effect in the order in which they were started. One that is small
 * and cannot block is done on the spot, if none is ahead of it; any other by a worker.
 */
#pragma once

#include "fs/workers.h"

/* More than this is left to a worker. Copying it takes some 10 µs. */
#define SMALL_TRANSFER_BYTES (64 * KiB)

enum transfer_kind {
    TRANSFER_READ,
    TRANSFER_WRITE,
    TRANSFER_SYNC,
    TRANSFER_PUNCH,   /* zeroes the range, and frees its room */
    TRANSFER_RESERVE, /* takes room for the range, so that no write there lacks it */
    TRANSFER_ZERO,    /* zeroes the range, and takes room for it */
    TRANSFER_RESIZE,  /* to `offset` bytes */
    TRANSFER_TOUCH,   /* gives a file of the host the time `modified` */
    TRANSFER_CLOSE,   /* for blob_destroy */
};

/* It and its data must stay in place until `ended` is called, on the timekeeper, which may be
 * within the call that starts it. */
struct transfer {
    enum transfer_kind kind;
    uint64_t offset, bytes;
    char *data; /* a read may point it to other memory that holds the answer */
    void (*ended)(struct transfer *transfer);
    bool durable; /* a write ends only when it would outlast a crash of the host */
    bool extends; /* the file grows to the end of the range, as a write's always does */
    struct timespec modified;

    uint64_t done_bytes;
    int error; /* 0 or -errno; a write that fails may have done some bytes */
    struct blob *blob;
    struct work work;
};

/* Each gives 0 or -errno. Those that move data go on from `done_bytes`, and advance it. */
struct blob_ops {
    /* On the timekeeper: does what it can of a read or write without blocking or faulting. */
    void (*try_move)(struct blob *blob, struct transfer *transfer);

    /* Whether a transfer of any other kind is quick enough for the timekeeper. */
    bool (*is_quick)(const struct blob *blob, const struct transfer *transfer);

    int (*move)(struct blob *blob, struct transfer *transfer);
    int (*sync)(struct blob *blob); /* this and the rest may be NULL, for nothing to do */
    int (*punch)(struct blob *blob, uint64_t offset, uint64_t bytes);
    int (*reserve)(struct blob *blob, uint64_t offset, uint64_t bytes);
    int (*resize)(struct blob *blob, uint64_t bytes);
    void (*close)(struct blob *blob);

    /* On the timekeeper, beside any transfer. */
    uint64_t (*allocated_bytes)(const struct blob *blob);

    bool is_concurrent; /* several threads may be in the same blob */
};

/* The first member of an allocation, which is freed with it. */
struct blob {
    const struct blob_ops *ops;
    struct store *store;
    int fd;           /* of a file; else -1 */
    unsigned pending; /* transfers that are with the workers */
    struct work_order order;
    struct transfer closing;
};

void blob_init(struct blob *blob, const struct blob_ops *ops, struct store *store, int fd);

void blob_start(struct blob *blob, struct transfer *transfer);

/* With no transfer under way. Its room may become free only later, but a transfer that lacks room
 * waits for that. */
void blob_destroy(struct blob *blob);

static inline uint64_t blob_allocated_bytes(const struct blob *blob)
{
    return blob->ops->allocated_bytes ? blob->ops->allocated_bytes(blob) : 0;
}
