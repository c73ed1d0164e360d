/* RAID over identical drives: striping (0), mirroring (1), striped mirrors (10), and one or two
 * rotating parities (5, 6). Computing parity takes no time.
 */
#pragma once

#include "emul/scenario/keys.h"
#include "emul/stack/stage.h"

enum raid_level { RAID_0, RAID_1, RAID_5, RAID_6, RAID_10 };

struct raid_config {
    enum raid_level level;
    unsigned drives; /* 0 without RAID */
    uint64_t chunk_bytes;
};

extern const struct key raid_keys[];

bool raid_check(const struct raid_config *config, const struct node *node, struct error *error);

struct geometry raid_geometry(const struct raid_config *config, uint64_t drive_bytes);

/* `drives` must outlive the stage. */
struct stage *raid_create(const struct raid_config *config, struct stage *const *drives);

/* The drive gets no more commands; those that it has still end. Tells whether the array survives.
 * If not, every command fails until raid_heal. */
bool raid_fail(struct stage *stage, unsigned drive);

struct rebuild_order {
    uint64_t bytes;     /* of the array's data, from its start; the rest counts as empty */
    double bytes_per_s; /* the most that is written to the new drive */
    void (*finished)(unsigned drive, void *context);
    void *context;
};

/* Puts a new drive in the place of a failed one and starts to fill it. False, and nothing happens,
 * unless that drive has failed and is not being rebuilt. The array must have survived. */
bool raid_rebuild(struct stage *stage, unsigned drive, const struct rebuild_order *order);

/* Restores all failed drives at once, without a rebuild. */
void raid_heal(struct stage *stage);
