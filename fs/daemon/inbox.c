#include "fs/daemon/inbox.h"

#include <unistd.h>

#include "fs/host.h"
#include "fs/store/store.h"

#define MESSAGE_LIMIT_BYTES (TRANSFER_LIMIT_BYTES + 4 * KiB)

enum { ALIGNMENT = _Alignof(struct message) };

#define HELD_LIMIT_BYTES (256 * MiB)

static atomic_uint held_chunks;

bool inboxes_are_full(void)
{
    return atomic_load(&held_chunks) * CHUNK_BYTES > HELD_LIMIT_BYTES;
}

static void take_chunk(struct inbox *inbox, struct prefault *prefault)
{
    struct inbox_chunk *touched = prefault_take(prefault);

    inbox->chunk = touched ? touched : prefault_take_fresh(prefault);
    inbox->chunk->prefault = prefault;
    atomic_init(&inbox->chunk->users, 1);
    atomic_fetch_add(&held_chunks, 1);
}

static struct message *place_at(struct inbox *inbox, size_t offset)
{
    inbox->message = (struct message *)((char *)inbox->chunk + offset);
    *inbox->message = (struct message){ .chunk = inbox->chunk };
    *inbox->message->header = (struct fuse_in_header){ 0 };
    return inbox->message;
}

void inbox_init(struct inbox *inbox, struct prefault *prefault)
{
    take_chunk(inbox, prefault);
    place_at(inbox, ALIGNMENT);
}

static void release(struct inbox_chunk *chunk)
{
    if (atomic_fetch_sub(&chunk->users, 1) > 1)
        return;
    atomic_fetch_sub(&held_chunks, 1);
    prefault_give(chunk->prefault, chunk);
}

struct message *inbox_prepare(struct inbox *inbox)
{
    struct inbox_chunk *chunk = inbox->chunk;
    const struct message *last = inbox->message;
    size_t offset = (const char *)last - (char *)chunk;

    if (atomic_load(&chunk->users) == 1)
        return place_at(inbox, ALIGNMENT);
    if (atomic_load(&last->is_kept))
        offset += round_up(offsetof(struct message, header) + last->header->len, ALIGNMENT);
    if (offset + sizeof(*last) + MESSAGE_LIMIT_BYTES <= CHUNK_BYTES)
        return place_at(inbox, offset);
    take_chunk(inbox, chunk->prefault);
    release(chunk);
    return place_at(inbox, ALIGNMENT);
}

bool message_receive(struct message *message, int fd)
{
    if (read(fd, message->header, MESSAGE_LIMIT_BYTES) < 0)
        return false;
    message->received_ns = host_now_ns();
    return true;
}

void message_keep(struct message *message)
{
    atomic_store(&message->is_kept, true);
    atomic_fetch_add(&message->chunk->users, 1);
}

void message_release(const struct message *message)
{
    release(message->chunk);
}
