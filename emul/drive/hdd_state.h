/* The inside of a hard disk, shared by its two parts: hdd.c takes commands and answers them, and
 * hdd_heads.c orders the accesses, times them and reads ahead.
 */
#pragma once

#include "emul/core/pool.h"
#include "emul/core/rng.h"
#include "emul/drive/drive.h"
#include "emul/drive/hdd_buffer.h"

/* One media access. */
struct hdd_access {
    struct list link;
    struct io *io; /* NULL for a cached write, whose command has ended */
    bool is_write;
    struct sectors sectors;
    struct disk_position position;
    int64_t queued_ns;
    int64_t ready_ns; /* a write that started earlier would run out of data */
};

/* The heads read ahead after a read, until the segment is full or they are needed. Nothing is
 * scheduled for this: how far they came is worked out when it matters. It is zeroed when the
 * next access starts.
 */
struct read_ahead {
    struct sectors sectors; /* not in the buffer yet; empty when read-ahead has stopped */
    double offset_ns;       /* stream time minus the present time */
    struct sectors track;   /* under `whole_track`, what the buffer holds from track_read_ns on */
    int64_t track_read_ns;
};

/* Invariants: while an access waits, one is active; cached_writes and cached_sectors count the
 * accesses without a command, waiting or active; while a write is stalled, there is one. */
struct hdd {
    struct drive drive;
    const struct hdd_settings *settings;
    struct platters platters;
    struct hdd_buffer buffer;
    struct rng rng;
    int64_t firmware_free_at_ns, bus_free_at_ns;

    struct pool accesses;
    struct list waiting; /* oldest first */
    unsigned waiting_count;
    struct hdd_access *active;
    int64_t on_track_ns, transfer_from_ns; /* of the active access */
    struct event access_done;
    struct disk_position heads; /* at the end of the last sector that they passed */
    struct read_ahead ahead;

    unsigned cached_writes;
    uint64_t cached_sectors;
    struct list stalled; /* writes without room in the buffer, and flushes, oldest first */
};

static inline int64_t hdd_now_ns(const struct hdd *hdd)
{
    return stage_now_ns(&hdd->drive.stage);
}

static inline uint64_t length_of(struct sectors sectors)
{
    return sectors.end - sectors.first;
}

/* Makes the next waiting access the active one, unless there is one. `ended` fires at its end. */
void heads_start_next(struct hdd *hdd, event_fn *ended);

/* Starts read-ahead behind a read that the heads have just finished. */
void heads_start_read_ahead(struct hdd *hdd, struct sectors read);

/* Whether the buffer can serve a read by now. If so, read-ahead is extended beyond it. */
bool heads_have_read(struct hdd *hdd, struct sectors wanted);
