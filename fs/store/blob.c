#include "fs/store/blob.h"

#include <errno.h>
#include <sys/stat.h>

#include "fs/host.h"
#include "fs/store/store.h"

/* The kernel's word that a removed file is forgotten may trail a program's next request. */
#define FORGET_DELAY_NS (2 * NS_PER_MS)

static bool is_read_or_write(const struct transfer *transfer)
{
    return transfer->kind == TRANSFER_READ || transfer->kind == TRANSFER_WRITE;
}

/* A sync covers only writes that have ended, as on a device. The host's filesystem does the writes
 * of one file one at a time anyway, but for their syncs. */
static bool conflict(const struct work *earlier, const struct work *later)
{
    const struct transfer *a = container_of(earlier, struct transfer, work);
    const struct transfer *b = container_of(later, struct transfer, work);

    if (!a->blob->ops->is_concurrent)
        return true;
    if (a->kind == TRANSFER_SYNC || b->kind == TRANSFER_SYNC)
        return false;
    if (!is_read_or_write(a) || !is_read_or_write(b))
        return true;
    if (a->kind == b->kind && !a->durable && !b->durable)
        return a->kind == TRANSFER_WRITE;
    return a->offset < b->offset + b->bytes && b->offset < a->offset + a->bytes;
}

void blob_init(struct blob *blob, const struct blob_ops *ops, struct store *store, int fd)
{
    *blob = (struct blob){ ops, store, fd };
    work_order_init(&blob->order, conflict);
}

/* Room is taken before anything is zeroed, so that a lack of it changes no data. */
static int change_range(struct blob *blob, struct transfer *transfer)
{
    const struct blob_ops *ops = blob->ops;
    bool reserves = transfer->kind != TRANSFER_PUNCH && ops->reserve && !blob->store->is_thin;
    int result = reserves ? ops->reserve(blob, transfer->offset, transfer->bytes) : 0;

    if (result == 0 && transfer->kind != TRANSFER_RESERVE && ops->punch) {
        result = ops->punch(blob, transfer->offset, transfer->bytes);
        if (result == 0 && reserves)
            result = ops->reserve(blob, transfer->offset, transfer->bytes);
    }
    if (result == 0 && transfer->extends && blob->fd >= 0)
        result = ops->resize(blob, transfer->offset + transfer->bytes);
    transfer->done_bytes = result == 0 ? transfer->bytes : 0;
    return result;
}

static int perform(struct blob *blob, struct transfer *transfer)
{
    const struct blob_ops *ops = blob->ops;

    switch (transfer->kind) {
    case TRANSFER_READ:
    case TRANSFER_WRITE:
        return ops->move(blob, transfer);
    case TRANSFER_SYNC:
        return ops->sync ? ops->sync(blob) : 0;
    case TRANSFER_RESIZE: /* only a file of the host has a size of its own to grow */
        return ops->resize && (!transfer->extends || blob->fd >= 0)
                   ? ops->resize(blob, transfer->offset)
                   : 0;
    case TRANSFER_TOUCH:
        return futimens(blob->fd,
                        (struct timespec[]){ { .tv_nsec = UTIME_OMIT }, transfer->modified }) == 0
                   ? 0
                   : -errno;
    case TRANSFER_CLOSE:
        if (ops->close)
            ops->close(blob);
        atomic_fetch_sub(&blob->store->closing, 1);
        return 0;
    default:
        return change_range(blob, transfer);
    }
}

/* A program that removes a file counts on its room at once. */
static void await_closing(const struct store *store)
{
    enum { TRIES = 2500 };

    for (int tries = 0; tries == 0 || (tries < TRIES && atomic_load(&store->closing) > 0); tries++)
        host_sleep(FORGET_DELAY_NS);
}

static void run_transfer(struct work *work)
{
    struct transfer *transfer = container_of(work, struct transfer, work);

    transfer->error = perform(transfer->blob, transfer);
    if (transfer->error == -ENOSPC) {
        await_closing(transfer->blob->store);
        transfer->error = perform(transfer->blob, transfer);
    }
}

static void transfer_done(struct work *work)
{
    struct transfer *transfer = container_of(work, struct transfer, work);

    transfer->blob->pending--;
    transfer->ended(transfer);
}

static bool try_on_the_spot(struct blob *blob, struct transfer *transfer)
{
    if (!is_read_or_write(transfer))
        return blob->ops->is_quick(blob, transfer) && perform(blob, transfer) == 0;
    blob->ops->try_move(blob, transfer);
    return transfer->done_bytes == transfer->bytes;
}

void blob_start(struct blob *blob, struct transfer *transfer)
{
    if (blob->pending == 0 && try_on_the_spot(blob, transfer)) {
        transfer->ended(transfer);
        return;
    }
    transfer->blob = blob;
    transfer->work =
        (struct work){ run_transfer, transfer_done, &blob->order,
                       is_read_or_write(transfer) && transfer->bytes <= SMALL_TRANSFER_BYTES
                           ? THREAD_PROMPT
                           : THREAD_BULK };
    blob->pending++;
    workers_submit(blob->store->workers, &transfer->work);
}

static void free_blob(struct transfer *closing)
{
    free(container_of(closing, struct blob, closing));
}

void blob_destroy(struct blob *blob)
{
    assert(blob->pending == 0);
    atomic_fetch_add(&blob->store->closing, 1);
    blob->closing = (struct transfer){ TRANSFER_CLOSE, .ended = free_blob };
    blob_start(blob, &blob->closing);
}
