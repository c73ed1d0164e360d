#include "fs/daemon/inbox.h"

#include <unistd.h>

#include "fs/store/store.h"

#define MESSAGE_LIMIT_BYTES (TRANSFER_LIMIT_BYTES + 4 * KiB)

enum { ALIGNMENT = 64 };

static void take_chunk(struct inbox *inbox)
{
    struct inbox_chunk *touched = prefault_take(inbox->prefault);

    inbox->chunk = touched ? touched : prefault_take_fresh(inbox->prefault);
    inbox->chunk->users = 0;
    inbox->offset = ALIGNMENT;
}

void inbox_init(struct inbox *inbox, struct prefault *prefault)
{
    inbox->prefault = prefault;
    take_chunk(inbox);
}

ssize_t inbox_receive(struct inbox *inbox, int fd)
{
    void *buffer = (char *)inbox->chunk + inbox->offset;

    inbox->request = buffer;
    return read(fd, buffer, MESSAGE_LIMIT_BYTES);
}

struct inbox_chunk *inbox_keep(struct inbox *inbox)
{
    struct inbox_chunk *chunk = inbox->chunk;

    chunk->users++;
    inbox->offset += round_up(inbox->request->len, ALIGNMENT);
    if (inbox->offset + MESSAGE_LIMIT_BYTES > CHUNK_BYTES)
        take_chunk(inbox);
    return chunk;
}

void inbox_release(struct inbox *inbox, struct inbox_chunk *chunk)
{
    if (--chunk->users > 0)
        return;
    if (chunk == inbox->chunk)
        inbox->offset = ALIGNMENT;
    else
        prefault_give(inbox->prefault, chunk);
}
