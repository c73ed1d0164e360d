#include "emul/vmm/merger.h"

static uint64_t edge_key(enum io_op op, uint64_t offset)
{
    return offset * 2 + (op == IO_WRITE);
}

static void remember(struct merger *merger, struct command *command)
{
    const struct io *io = &command->io;

    if (command->indexed || !moves_data(io->op))
        return;
    map_put(&merger->by_start, edge_key(io->op, io->offset), command);
    map_put(&merger->by_end, edge_key(io->op, io_end_offset(io)), command);
    command->indexed = true;
}

static void forget_edge(struct map *map, uint64_t key, const struct command *command)
{
    struct command *holder = map_take(map, key);

    if (holder && holder != command)
        map_put(map, key, holder);
}

void merger_forget(struct merger *merger, struct command *command)
{
    const struct io *io = &command->io;

    if (!command->indexed)
        return;
    forget_edge(&merger->by_start, edge_key(io->op, io->offset), command);
    forget_edge(&merger->by_end, edge_key(io->op, io_end_offset(io)), command);
    command->indexed = false;
}

static struct command *neighbour(const struct map *map, uint64_t offset,
                                 const struct command *command, uint64_t limit_bytes)
{
    struct command *other = map_get(map, edge_key(command->io.op, offset));

    if (!other || other->queue != command->queue ||
        other->io.bytes + command->io.bytes > limit_bytes)
        return NULL;
    return other;
}

static struct command *either_neighbour(const struct merger *merger, const struct command *command,
                                        uint64_t limit_bytes)
{
    struct command *before = neighbour(&merger->by_end, command->io.offset, command, limit_bytes);

    return before ? before
                  : neighbour(&merger->by_start, io_end_offset(&command->io), command, limit_bytes);
}

static void join(struct merger *merger, struct command *older, struct command *newer)
{
    merger_forget(merger, older);
    merger_forget(merger, newer);
    older->io.offset = MIN(older->io.offset, newer->io.offset);
    older->io.bytes += newer->io.bytes;
    older->last_piece->next_piece = newer;
    older->last_piece = newer->last_piece;
    remember(merger, older);
    merger->merges++;
}

bool merger_absorb(struct merger *merger, struct command *command, uint64_t limit_bytes)
{
    /* Most commands find their queue empty and leave it at once; they are spared the maps. */
    if (list_is_empty(&command->queue->waiting) || !moves_data(command->io.op))
        return false;
    remember(merger, first_waiting(command->queue));

    struct command *host = either_neighbour(merger, command, limit_bytes);

    if (!host) {
        remember(merger, command);
        return false;
    }
    join(merger, host, command);

    /* It may have closed the gap between two. */
    struct command *other = either_neighbour(merger, host, limit_bytes);

    if (other) {
        struct command *newer = other->arrival_order > host->arrival_order ? other : host;

        list_remove(&newer->io.link);
        join(merger, newer == other ? host : other, newer);
    }
    return true;
}

void merger_destroy(struct merger *merger)
{
    map_destroy(&merger->by_start);
    map_destroy(&merger->by_end);
}
