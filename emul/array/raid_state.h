/* The inside of RAID, shared by raid.c, raid_parity.c and raid_failure.c.
 *
 * A stripe is one chunk of every drive, at the same offset on each. Its chunks are numbered as
 * columns: the data in order, then the parities.
 */
#pragma once

#include "emul/array/raid.h"
#include "emul/core/map.h"
#include "emul/core/pool.h"

enum { RAID_DRIVE_LIMIT = 256 };

/* Invariants of the stripes:
 * - A stripe is in `writing` exactly while a write to it is under way.
 * - Its writes form a chain through `successor`, oldest first. Only the oldest has commands at the
 *   drives, and `writing` points at the newest.
 * - A command to a drive lies within the drive, and counts in `queued` until it ends.
 *
 * Invariants of failures:
 * - failed_drives is the number of failures that are present.
 * - Unless `lost`, the other drives hold or can reconstruct every chunk.
 * - A rebuild runs only for a failure that is present, and never while `lost`.
 */
struct raid {
    struct stage stage;
    const struct raid_config *config;
    struct stage *const *drives;
    unsigned data_columns;
    unsigned copies; /* of each chunk, on neighbouring drives */
    struct pool drive_ios, stripe_writes;
    struct map writing; /* from a stripe to the newest write that holds or awaits it */
    unsigned queued[RAID_DRIVE_LIMIT];

    unsigned failed_drives; /* drives that have failed, and are not yet rebuilt */
    bool lost;
    struct drive_failure *failures[RAID_DRIVE_LIMIT]; /* NULL for a drive that has never failed */
};

bool failure_covers(const struct drive_failure *failure, uint64_t offset);

/* Whether the drive lacks what belongs at that offset of it. */
static inline bool is_missing(const struct raid *raid, unsigned drive, uint64_t offset)
{
    return raid->failed_drives > 0 && failure_covers(raid->failures[drive], offset);
}

/* The first of the drives that hold a column. Parity rotates left-symmetrically, as in Linux md:
 * it moves one drive back with each stripe, and the data starts behind it. */
static inline unsigned drive_of(const struct raid *raid, uint64_t stripe, unsigned column)
{
    unsigned drives = raid->config->drives;

    if (raid->stage.geometry.parity_drives == 0)
        return column * raid->copies;
    return (column + drives - stripe % drives) % drives;
}

/* Sends a command to a drive on behalf of `parent`, which counts it in `pending`, takes its error,
 * and ends with the last. Nothing is sent where the drive is missing. */
void raid_send(struct raid *raid, struct io *parent, enum io_op op, unsigned drive, uint64_t offset,
               uint64_t bytes);

/* One of the things that `parent` waits for has ended. */
static inline void raid_part_ended(struct io *parent, int error)
{
    assert(parent->pending > 0);
    if (error)
        parent->error = error;
    if (--parent->pending == 0)
        io_end(parent);
}

/* Ends a command for which nothing had to be sent. */
static inline void raid_end_if_idle(const struct raid *raid, struct io *io)
{
    if (io->pending == 0)
        events_after(raid->stage.events, &io->event, 0, io_end_event);
}

/* Reads what gives the content of a range of a missing drive: another copy, or under parity the
 * same range of as many drives as the stripe has data columns. */
void raid_read_around(struct raid *raid, struct io *parent, unsigned drive, uint64_t offset,
                      uint64_t bytes);

void raid_failures_report(const struct stage *stage, json_t *datastore);

void parity_init(struct raid *raid);
void parity_write(struct raid *raid, struct io *io);
