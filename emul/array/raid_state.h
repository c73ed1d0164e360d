/* The inside of RAID, shared by raid.c and raid_parity.c.
 *
 * A stripe is one chunk of every drive, at the same offset on each. Its chunks are numbered as
 * columns: the data in order, then the parities.
 */
#pragma once

#include "emul/array/raid.h"
#include "emul/core/map.h"
#include "emul/core/pool.h"

enum { RAID_DRIVE_LIMIT = 256 };

/* Invariant: a stripe is in `writing` exactly while a write to it is under way. */
struct raid {
    struct stage stage;
    const struct raid_config *config;
    struct stage *const *drives;
    unsigned data_columns;
    unsigned copies; /* of each chunk, on neighbouring drives */
    struct pool drive_ios, stripe_writes;
    struct map writing; /* from a stripe to the newest write that holds or awaits it */
    unsigned queued[RAID_DRIVE_LIMIT];
};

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
 * and ends with the last. */
void raid_send(struct raid *raid, struct io *parent, enum io_op op, unsigned drive, uint64_t offset,
               uint64_t bytes);

/* One of the things that `parent` waits for has ended. */
static inline void raid_part_ended(struct io *parent, int error)
{
    if (error)
        parent->error = error;
    if (--parent->pending == 0)
        io_end(parent);
}

void parity_init(struct raid *raid);
void parity_write(struct raid *raid, struct io *io);
