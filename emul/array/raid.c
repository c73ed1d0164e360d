#include <errno.h>

#include "emul/array/raid_state.h"

static const char *const level_names[] = { "0", "1", "5", "6", "10", NULL };

static const struct {
    unsigned least_drives, parity_drives;
} levels[] = {
    [RAID_0] = { 1, 0 }, [RAID_1] = { 2, 0 },  [RAID_5] = { 3, 1 },
    [RAID_6] = { 4, 2 }, [RAID_10] = { 2, 0 },
};

#define KEYS_OF struct raid_config
const struct key raid_keys[] = {
    { KEY("level", KEY_CHOICE, level), .choices = level_names, .fallback = "5",
      .help = "The RAID level" },
    { KEY("drives", KEY_COUNT, drives), .required = true, .min = 1, .max = RAID_DRIVE_LIMIT,
      .help = "The number of drives, parity and mirrors included" },
    { KEY("chunk", KEY_SIZE, chunk_bytes), .fallback = "256KiB", .min = 4 * KiB, .max = 16 * MiB,
      .multiple = 4 * KiB, .help = "The data on one drive before the next takes over" },
    { 0 },
};

bool raid_check(const struct raid_config *config, const struct node *node, struct error *error)
{
    unsigned least = levels[config->level].least_drives;

    if (config->drives > 0 && config->drives < least)
        return node_error(node_near(node, "drives"), error,
                          "%u is too few for RAID %s; write at least %u", config->drives,
                          level_names[config->level], least);
    if (config->level == RAID_10 && config->drives % 2 != 0)
        return node_error(node_near(node, "drives"), error,
                          "RAID 10 pairs its drives; write an even number");
    return true;
}

static unsigned copies_of(const struct raid_config *config)
{
    return config->level == RAID_1 ? config->drives : config->level == RAID_10 ? 2 : 1;
}

static unsigned data_columns_of(const struct raid_config *config)
{
    return config->drives / copies_of(config) - levels[config->level].parity_drives;
}

struct geometry raid_geometry(const struct raid_config *config, uint64_t drive_bytes)
{
    uint64_t stripe_bytes = data_columns_of(config) * config->chunk_bytes;
    uint64_t stripes = MIN(drive_bytes / config->chunk_bytes, UNLIMITED_BYTES / stripe_bytes);

    return (struct geometry){ .capacity_bytes = stripes * stripe_bytes,
                              .drives = config->drives,
                              .chunk_bytes = config->chunk_bytes,
                              .stripe_bytes = stripe_bytes,
                              .parity_drives = levels[config->level].parity_drives };
}

struct drive_io {
    struct io io;
    struct io *parent;
    unsigned drive;
};

static void drive_io_ended(struct io *io, void *context)
{
    struct raid *raid = context;
    struct drive_io *child = container_of(io, struct drive_io, io);
    struct io *parent = child->parent;
    int error = io->error;

    assert(raid->queued[child->drive] > 0);
    raid->queued[child->drive]--;
    pool_give(&raid->drive_ios, child);
    raid_part_ended(parent, error);
}

void raid_send(struct raid *raid, struct io *parent, enum io_op op, unsigned drive, uint64_t offset,
               uint64_t bytes)
{
    if (is_missing(raid, drive, offset))
        return;

    struct drive_io *child = pool_take(&raid->drive_ios);

    assert(offset + bytes <= raid->drives[drive]->geometry.capacity_bytes);
    io_init(&child->io, op, offset, bytes, drive_io_ended, raid);
    child->parent = parent;
    child->drive = drive;
    parent->pending++;
    raid->queued[drive]++;
    stage_submit(raid->drives[drive], &child->io);
}

/* Of the copies that hold the range up to `end`, if any does. Among equals the first, so that a
 * lone stream stays with one drive's read-ahead. */
static unsigned least_busy_copy(const struct raid *raid, unsigned first, uint64_t end)
{
    unsigned best = first;

    for (unsigned drive = first + 1; drive < first + raid->copies; drive++) {
        if (!is_missing(raid, drive, end - 1) &&
            (raid->queued[drive] < raid->queued[best] || is_missing(raid, best, end - 1)))
            best = drive;
    }
    return best;
}

/* Whether a read of the array takes this range of a drive anyway, as part of its own data. */
static bool is_wanted_by(const struct raid *raid, const struct io *read, unsigned drive,
                         uint64_t offset, uint64_t bytes)
{
    const struct geometry *geometry = &raid->stage.geometry;
    uint64_t stripe = offset / geometry->chunk_bytes;
    unsigned column = (drive + stripe) % geometry->drives;
    uint64_t start = stripe * geometry->stripe_bytes + column * geometry->chunk_bytes +
                     offset % geometry->chunk_bytes;

    return column < raid->data_columns && start >= read->offset &&
           start + bytes <= io_end_offset(read);
}

void raid_read_around(struct raid *raid, struct io *parent, unsigned drive, uint64_t offset,
                      uint64_t bytes)
{
    uint64_t stripe = offset / raid->config->chunk_bytes;
    bool mirrored = raid->copies > 1;
    unsigned needed = mirrored ? 1 : raid->data_columns;

    for (unsigned i = 0; needed > 0 && i < (mirrored ? raid->copies : raid->config->drives); i++) {
        unsigned other = mirrored ? drive - drive % raid->copies + i : drive_of(raid, stripe, i);

        if (other == drive || is_missing(raid, other, offset + bytes - 1))
            continue;
        needed--;
        if (mirrored || !is_wanted_by(raid, parent, other, offset, bytes))
            raid_send(raid, parent, IO_READ, other, offset, bytes);
    }
    assert(needed == 0 || raid->lost);
}

static void send_to_copies(struct raid *raid, struct io *io, unsigned first, uint64_t offset,
                           uint64_t bytes)
{
    if (io->op == IO_READ) {
        unsigned drive = least_busy_copy(raid, first, offset + bytes);

        if (is_missing(raid, drive, offset))
            raid_read_around(raid, io, drive, offset, bytes);
        else
            raid_send(raid, io, IO_READ, drive, offset, bytes);
        return;
    }
    for (unsigned drive = first; drive < first + raid->copies; drive++)
        raid_send(raid, io, io->op, drive, offset, bytes);
}

static void send_by_chunk(struct raid *raid, struct io *io)
{
    uint64_t chunk_bytes = raid->config->chunk_bytes;

    if (raid->data_columns == 1) {
        send_to_copies(raid, io, 0, io->offset, io->bytes);
        return;
    }
    for (uint64_t offset = io->offset, bytes; offset < io_end_offset(io); offset += bytes) {
        uint64_t chunk = offset / chunk_bytes;
        uint64_t stripe = chunk / raid->data_columns;
        uint64_t within = offset % chunk_bytes;

        bytes = MIN(chunk_bytes - within, io_end_offset(io) - offset);
        send_to_copies(raid, io, drive_of(raid, stripe, chunk % raid->data_columns),
                       stripe * chunk_bytes + within, bytes);
    }
}

/* Only whole stripes are discarded, since parity must go on matching the rest. */
static void discard_whole_stripes(struct raid *raid, struct io *io)
{
    const struct geometry *geometry = &raid->stage.geometry;
    uint64_t first = div_up(io->offset, geometry->stripe_bytes);
    uint64_t end = io_end_offset(io) / geometry->stripe_bytes;

    for (unsigned drive = 0; first < end && drive < geometry->drives; drive++)
        raid_send(raid, io, IO_DISCARD, drive, first * geometry->chunk_bytes,
                  (end - first) * geometry->chunk_bytes);
}

static void raid_submit(struct stage *stage, struct io *io)
{
    struct raid *raid = container_of(stage, struct raid, stage);

    io_enter(io, PLACE_DRIVES, stage_now_ns(stage));
    io->pending = 0;
    if (raid->lost) {
        io->error = -EIO;
    } else if (io->op == IO_FLUSH) {
        for (unsigned drive = 0; drive < stage->geometry.drives; drive++)
            raid_send(raid, io, IO_FLUSH, drive, 0, 0);
    } else if (io->op == IO_DISCARD) {
        discard_whole_stripes(raid, io);
    } else if (io->op == IO_WRITE && stage->geometry.parity_drives > 0) {
        parity_write(raid, io);
    } else {
        send_by_chunk(raid, io);
    }
    raid_end_if_idle(raid, io);
}

static void raid_destroy(struct stage *stage)
{
    struct raid *raid = container_of(stage, struct raid, stage);

    pool_destroy(&raid->drive_ios);
    pool_destroy(&raid->stripe_writes);
    map_destroy(&raid->writing);
    for (unsigned i = 0; i < stage->geometry.drives; i++)
        free(raid->failures[i]);
    free(raid);
}

struct stage *raid_create(const struct raid_config *config, struct stage *const *drives)
{
    static const struct stage_ops ops = { .submit = raid_submit,
                                          .report = raid_failures_report,
                                          .destroy = raid_destroy };
    struct raid *raid = xcalloc(1, sizeof(*raid));

    raid->stage = stage_above(drives[0], &ops);
    raid->stage.geometry = raid_geometry(config, drives[0]->geometry.capacity_bytes);
    raid->config = config;
    raid->drives = drives;
    raid->data_columns = data_columns_of(config);
    raid->copies = copies_of(config);
    raid->drive_ios = POOL_OF(struct drive_io);
    parity_init(raid);
    return &raid->stage;
}
