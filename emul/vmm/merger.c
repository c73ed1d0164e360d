#include "emul/vmm/merger.h"

/* Most queues are short, and looking through a few commands is cheaper than keeping a map. */
enum { UNINDEXED_LIMIT = 8 };

enum edge { START, END };

static uint64_t edge_key(enum io_op op, uint64_t offset, enum edge edge)
{
    return offset * 4 + (op == IO_WRITE ? 2 : 0) + edge;
}

static bool is_indexed(const struct command *command)
{
    return command->queue->indexed && moves_data(command->io.op);
}

static void remember(struct merger *merger, struct command *command)
{
    const struct io *io = &command->io;

    if (!is_indexed(command))
        return;
    map_put(&merger->edges, edge_key(io->op, io->offset, START), command);
    map_put(&merger->edges, edge_key(io->op, io_end_offset(io), END), command);
}

static void forget_edge(struct map *map, uint64_t key, const struct command *command)
{
    struct command *holder = map_take(map, key);

    if (holder && holder != command)
        map_put(map, key, holder);
}

static void forget(struct merger *merger, const struct command *command)
{
    const struct io *io = &command->io;

    if (!is_indexed(command))
        return;
    map_prefetch(&merger->edges, edge_key(io->op, io_end_offset(io), END));
    forget_edge(&merger->edges, edge_key(io->op, io->offset, START), command);
    forget_edge(&merger->edges, edge_key(io->op, io_end_offset(io), END), command);
}

void merger_forget(struct merger *merger, struct command *command)
{
    forget(merger, command);
    if (list_is_empty(&command->queue->waiting))
        command->queue->indexed = false;
}

static bool can_join(const struct command *a, const struct command *b, uint64_t limit_bytes)
{
    return (a->io.offset == io_end_offset(&b->io) || b->io.offset == io_end_offset(&a->io)) &&
           a->io.op == b->io.op && moves_data(a->io.op) && a->queue == b->queue &&
           a->io.bytes + b->io.bytes <= limit_bytes;
}

static struct command *find_in_map(const struct merger *merger, const struct command *command,
                                   uint64_t limit_bytes)
{
    const struct io *io = &command->io;
    struct command *before = map_get(&merger->edges, edge_key(io->op, io->offset, END));
    struct command *after = map_get(&merger->edges, edge_key(io->op, io_end_offset(io), START));

    if (before && can_join(before, command, limit_bytes))
        return before;
    return after && can_join(after, command, limit_bytes) ? after : NULL;
}

static struct command *find_neighbour(struct merger *merger, const struct command *command,
                                      uint64_t limit_bytes)
{
    struct vm_queue *queue = command->queue;
    unsigned seen = 0;

    if (queue->indexed)
        return find_in_map(merger, command, limit_bytes);
    for (struct list *link = queue->waiting.prev; link != &queue->waiting; link = link->prev) {
        struct command *other = container_of(link, struct command, io.link);

        if (can_join(other, command, limit_bytes))
            return other;
        seen++;
    }
    if (seen >= UNINDEXED_LIMIT) {
        queue->indexed = true;
        list_for_each (link, &queue->waiting)
            remember(merger, container_of(link, struct command, io.link));
    }
    return NULL;
}

static void join(struct merger *merger, struct command *older, struct command *newer)
{
    forget(merger, older);
    forget(merger, newer);
    older->io.offset = MIN(older->io.offset, newer->io.offset);
    older->io.bytes += newer->io.bytes;
    older->last_piece->next_piece = newer;
    older->last_piece = newer->last_piece;
    remember(merger, older);
    merger->merges++;
}

bool merger_absorb(struct merger *merger, struct command *command, uint64_t limit_bytes)
{
    if (command->queue->indexed) {
        const struct io *io = &command->io;

        map_prefetch(&merger->edges, edge_key(io->op, io->offset, START));
        map_prefetch(&merger->edges, edge_key(io->op, io_end_offset(io), END));
    }

    struct command *merged = find_neighbour(merger, command, limit_bytes);

    if (!merged) {
        remember(merger, command);
        return false;
    }
    join(merger, merged, command);

    /* The merged command may now be adjacent to another. */
    struct command *other = find_neighbour(merger, merged, limit_bytes);

    if (other) {
        struct command *newer = other->arrival_order > merged->arrival_order ? other : merged;

        list_remove(&newer->io.link);
        join(merger, newer == other ? merged : other, newer);
    }
    return true;
}
