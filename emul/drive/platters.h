/* A hard disk's mechanics: where a sector lies, and how long the heads take to get there.
 *
 * Sectors fill a track, then a cylinder, from the outside in. Each track is skewed by exactly the
 * switch that leads to it, so a stream never loses a turn. One function then describes the layout:
 * the stream time of a sector, at which a read from sector 0 would reach it. A transfer takes the
 * difference of two stream times, and a sector's angle is its stream time modulo a turn.
 *
 * Spare sectors, defects and serpentine layouts are not modelled.
 */
#pragma once

#include "emul/drive/hdd_settings.h"

struct platters {
    const struct hdd_settings *settings;
    double turn_ns;
    double phase_ns;    /* of the spindle at time 0 */
    double cylinder_ns; /* to stream one cylinder and step to the next */
    uint64_t cylinders;

    /* The seek curve, over a share x of the full stroke: x ^ power, or if power is 0,
     * root_share × √x + (1 − root_share) × x. */
    double root_share, power;

    unsigned zone_count;
    struct zone {
        uint64_t first_sector, first_cylinder, track_sectors;
    } zones[HDD_ZONE_LIMIT];
};

struct sectors {
    uint64_t first, end;
};

struct disk_position {
    uint64_t cylinder;
    unsigned head;
    double stream_ns; /* of the sector's start */
    double sector_ns; /* to pass under the head */
};

/* `phase` is the spindle's angle at time 0, in turns. */
void platters_init(struct platters *platters, const struct hdd_settings *settings, double phase);

struct disk_position platters_locate(const struct platters *platters, uint64_t sector);

/* The sectors of the track that holds `sector`. */
struct sectors platters_track_of(const struct platters *platters, uint64_t sector);

/* The first sector that has not passed whole by a stream time. */
uint64_t platters_sector_at(const struct platters *platters, double stream_ns);

/* Seek or head switch, without the wait for the sector. */
double platters_move_ns(const struct platters *platters, const struct disk_position *from,
                        const struct disk_position *to, bool is_write);

/* From `ready_ns`, when the head is on the track, until the sector is under the head. */
double platters_rotation_ns(const struct platters *platters, double ready_ns,
                            const struct disk_position *to);
