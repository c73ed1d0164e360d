/* Writes under parity. Each stripe of a write first reads what it needs to compute the parity, in
 * whichever way takes fewer reads, and then writes data and parity:
 *
 *   read-modify-write   reads the old data that it overwrites, and the old parity
 *   reconstruct-write   reads the data that it does not overwrite; for a full stripe, nothing
 *
 * A missing drive rules out each way that would read it. If that is both, the stripe's old data is
 * worked out from the other drives. With no parity left, nothing is read.
 *
 * Writes to one stripe run one after another, in the order they came.
 */
#include "emul/array/raid_state.h"
#include "emul/core/invariant.h"

/* The part of a write that lies in one stripe. */
struct stripe_write {
    struct io phase; /* ends when the reads have, and again when the writes have */
    struct raid *raid;
    struct io *parent;
    uint64_t stripe;
    uint64_t start, end; /* within the stripe's data */
    struct stripe_write *successor;
};

/* Bytes within a chunk. */
struct chunk_range {
    uint64_t start, end;
};

void parity_init(struct raid *raid)
{
    raid->stripe_writes = POOL_OF(struct stripe_write);
}

static bool is_empty(struct chunk_range extent)
{
    return extent.start >= extent.end;
}

static struct chunk_range written_in(const struct stripe_write *write, unsigned column)
{
    uint64_t chunk_bytes = write->raid->config->chunk_bytes;
    uint64_t base = column * chunk_bytes;

    return (struct chunk_range){ CLAMP(write->start, base, base + chunk_bytes) - base,
                                 CLAMP(write->end, base, base + chunk_bytes) - base };
}

/* A band that crosses a chunk's edge is at least a chunk long, so it changes all parity. */
static struct chunk_range parity_extent(const struct stripe_write *write)
{
    uint64_t chunk_bytes = write->raid->config->chunk_bytes;
    unsigned column = write->start / chunk_bytes;

    if (write->end > (column + 1) * chunk_bytes)
        return (struct chunk_range){ 0, chunk_bytes };
    return written_in(write, column);
}

/* What a reconstruct-write must read of a data column. */
static struct chunk_range unwritten_in(const struct stripe_write *write, unsigned column)
{
    struct chunk_range parity = parity_extent(write);
    struct chunk_range written = written_in(write, column);

    if (is_empty(written))
        return parity;
    if (written.start > parity.start)
        return (struct chunk_range){ parity.start, written.start };
    return (struct chunk_range){ written.end, parity.end };
}

static void send_extent(struct stripe_write *write, enum io_op op, unsigned column,
                        struct chunk_range extent)
{
    struct raid *raid = write->raid;

    if (!is_empty(extent))
        raid_send(raid, &write->phase, op, drive_of(raid, write->stripe, column),
                  write->stripe * raid->config->chunk_bytes + extent.start,
                  extent.end - extent.start);
}

static void send_data_and_parity(struct stripe_write *write, enum io_op op)
{
    const struct raid *raid = write->raid;

    for (unsigned column = 0; column < raid->config->drives; column++)
        send_extent(write, op, column,
                    column < raid->data_columns ? written_in(write, column) : parity_extent(write));
}

/* A short write across a chunk's edge changes the end of the parity and its start, but not what
 * lies between. It is taken as two bands, side by side; any other write is one. */
static void for_each_band(struct stripe_write *write, void (*send)(struct stripe_write *write))
{
    uint64_t chunk_bytes = write->raid->config->chunk_bytes;
    uint64_t first = write->start;
    uint64_t edge = round_up(first + 1, chunk_bytes);
    uint64_t end = write->end;

    if (end > edge && end - first < chunk_bytes) {
        write->end = edge;
        send(write);
        write->start = edge;
        write->end = end;
    }
    send(write);
    write->start = first;
}

static void send_writes(struct stripe_write *write)
{
    send_data_and_parity(write, IO_WRITE);
}

static void start(struct stripe_write *write);

static void writes_ended(struct io *phase, void *context)
{
    struct stripe_write *write = context;
    struct raid *raid = write->raid;
    struct io *parent = write->parent;
    int error = phase->error;

    assert((map_get(&raid->writing, write->stripe) == write) == !write->successor);
    if (write->successor)
        start(write->successor);
    else
        map_take(&raid->writing, write->stripe);
    pool_give(&raid->stripe_writes, write);
    raid_part_ended(parent, error);
}

static void reads_ended(struct io *phase, void *context)
{
    phase->ended = writes_ended;
    for_each_band(context, send_writes);
    raid_end_if_idle(((struct stripe_write *)context)->raid, phase);
}

/* What each way of computing the parity would read. */
struct read_costs {
    struct read_cost {
        unsigned reads;
        bool blocked; /* one of them is of a missing drive */
    } modify, reconstruct;
    unsigned parities; /* that are not missing */
    unsigned missing_drive;
};

static void add_read(struct read_cost *cost, struct chunk_range extent, bool missing)
{
    cost->reads += !is_empty(extent);
    cost->blocked |= missing && !is_empty(extent);
}

static struct read_costs read_costs_of(const struct stripe_write *write)
{
    const struct raid *raid = write->raid;
    uint64_t offset = write->stripe * raid->config->chunk_bytes;
    struct read_costs costs = { 0 };

    for (unsigned column = 0; column < raid->config->drives; column++) {
        bool missing = raid->failed_drives > 0 &&
                       is_missing(raid, drive_of(raid, write->stripe, column), offset);

        if (missing)
            costs.missing_drive = drive_of(raid, write->stripe, column);
        if (column < raid->data_columns) {
            add_read(&costs.modify, written_in(write, column), missing);
            add_read(&costs.reconstruct, unwritten_in(write, column), missing);
        } else {
            costs.parities += !missing;
        }
    }
    costs.modify.reads += costs.parities;
    return costs;
}

static void send_reads(struct stripe_write *write)
{
    struct raid *raid = write->raid;
    struct read_costs costs = read_costs_of(write);

    if (costs.parities == 0)
        return;
    if (costs.modify.blocked && costs.reconstruct.blocked) {
        struct chunk_range extent = parity_extent(write);

        raid_read_around(raid, &write->phase, costs.missing_drive,
                         write->stripe * raid->config->chunk_bytes + extent.start,
                         extent.end - extent.start);
    } else if (costs.reconstruct.blocked ||
               (!costs.modify.blocked && costs.modify.reads <= costs.reconstruct.reads)) {
        send_data_and_parity(write, IO_READ);
    } else {
        for (unsigned column = 0; column < raid->data_columns; column++)
            send_extent(write, IO_READ, column, unwritten_in(write, column));
    }
}

static void start(struct stripe_write *write)
{
    assert(!write->phase.ended); /* it has not started before */
    io_init(&write->phase, IO_WRITE, 0, 0, reads_ended, write);
    write->phase.pending = 0;
    for_each_band(write, send_reads);
    if (write->phase.pending == 0)
        io_end(&write->phase);
}

void parity_write(struct raid *raid, struct io *io)
{
    uint64_t stripe_bytes = raid->stage.geometry.stripe_bytes;

    for (uint64_t stripe = io->offset / stripe_bytes; stripe * stripe_bytes < io_end_offset(io);
         stripe++) {
        uint64_t base = stripe * stripe_bytes;
        struct stripe_write *write = pool_take(&raid->stripe_writes);
        struct stripe_write *predecessor = map_get(&raid->writing, stripe);

        write->raid = raid;
        write->parent = io;
        write->stripe = stripe;
        write->start = MAX(io->offset, base) - base;
        write->end = MIN(io_end_offset(io) - base, stripe_bytes);
        write->successor = NULL;
        DEBUG_ONLY(write->phase.ended = NULL);
        assert(write->start < write->end);
        assert(!predecessor || (predecessor->stripe == stripe && !predecessor->successor));
        io->pending++;
        map_put(&raid->writing, stripe, write);
        if (predecessor)
            predecessor->successor = write;
        else
            start(write);
    }
}
