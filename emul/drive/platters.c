#include "emul/drive/platters.h"

#include <math.h>

/* Between two uniform points of a unit line, the distance x has E[x^p] = 2 / ((p + 1)(p + 2)):
 * 8/15 for the root of an arm that accelerates, 1/3 for the line of one that coasts. Real drives
 * lie between the two, and a mix then has the data sheet's average. Elsewhere a power has it. */
static void fit_seek_curve(struct platters *platters)
{
    const struct seek_times *seek = &platters->settings->seek;

    if (seek->full_ns == seek->track_ns)
        return;

    double mean =
        (double)(seek->average_ns - seek->track_ns) / (double)(seek->full_ns - seek->track_ns);

    platters->root_share = (mean - 1.0 / 3) / (8.0 / 15 - 1.0 / 3);
    if (platters->root_share < 0 || platters->root_share > 1)
        platters->power = (sqrt(1 + 8 / mean) - 3) / 2;
}

/* Track sizes and capacity hold as given; the number of cylinders follows from them. */
static void lay_out_zones(struct platters *platters)
{
    const struct hdd_settings *settings = platters->settings;
    double outer = settings->sectors_per_track.outer;
    double inner = settings->sectors_per_track.inner;
    uint64_t sectors = settings->capacity_bytes / SECTOR_BYTES;
    double cylinders = (double)sectors / settings->heads / ((outer + inner) / 2);
    unsigned count = (unsigned)fmin(settings->zones, ceil(cylinders));
    struct zone zone = { 0 };

    for (unsigned i = 0; i < count && zone.first_sector < sectors; i++) {
        uint64_t next_cylinder = llround(cylinders * (i + 1) / count);

        zone.track_sectors =
            llround(outer + (inner - outer) * (count > 1 ? i / (count - 1.0) : 0.5));
        platters->zones[platters->zone_count++] = zone;
        zone.first_sector +=
            (next_cylinder - zone.first_cylinder) * settings->heads * zone.track_sectors;
        zone.first_cylinder = next_cylinder;
    }
    platters->cylinders = platters_locate(platters, sectors - 1).cylinder + 1;
}

static double track_ns(const struct platters *platters)
{
    return platters->turn_ns + (double)platters->settings->head_switch_ns;
}

void platters_init(struct platters *platters, const struct hdd_settings *settings, double phase)
{
    *platters = (struct platters){ .settings = settings, .turn_ns = 60e9 / settings->rpm };
    platters->phase_ns = phase * platters->turn_ns;
    platters->cylinder_ns = settings->heads * track_ns(platters) +
                            (double)(settings->seek.track_ns - settings->head_switch_ns);
    fit_seek_curve(platters);
    lay_out_zones(platters);
}

static const struct zone *zone_of(const struct platters *platters, uint64_t sector)
{
    const struct zone *zone = platters->zones;

    for (unsigned i = 1; i < platters->zone_count; i++)
        zone += platters->zones[i].first_sector <= sector;
    return zone;
}

struct sectors platters_track_of(const struct platters *platters, uint64_t sector)
{
    const struct zone *zone = zone_of(platters, sector);
    uint64_t first = sector - (sector - zone->first_sector) % zone->track_sectors;

    return (struct sectors){ first, MIN(first + zone->track_sectors,
                                        platters->settings->capacity_bytes / SECTOR_BYTES) };
}

struct disk_position platters_locate(const struct platters *platters, uint64_t sector)
{
    const struct zone *zone = zone_of(platters, sector);
    uint64_t track = (sector - zone->first_sector) / zone->track_sectors;
    uint64_t on_track = (sector - zone->first_sector) % zone->track_sectors;
    struct disk_position position = { .cylinder =
                                          zone->first_cylinder + track / platters->settings->heads,
                                      .head = track % platters->settings->heads,
                                      .sector_ns =
                                          platters->turn_ns / (double)zone->track_sectors };

    position.stream_ns = (double)position.cylinder * platters->cylinder_ns +
                         position.head * track_ns(platters) + (double)on_track * position.sector_ns;
    return position;
}

uint64_t platters_sector_at(const struct platters *platters, double stream_ns)
{
    unsigned heads = platters->settings->heads;
    uint64_t cylinder = (uint64_t)(fmax(stream_ns, 0) / platters->cylinder_ns);
    double in_cylinder_ns = fmax(0, stream_ns - (double)cylinder * platters->cylinder_ns);
    unsigned head = (unsigned)fmin(in_cylinder_ns / track_ns(platters), heads - 1);
    double turns = fmin(1, (in_cylinder_ns - head * track_ns(platters)) / platters->turn_ns);
    const struct zone *zone = platters->zones;

    for (unsigned i = 1; i < platters->zone_count; i++)
        zone += platters->zones[i].first_cylinder <= cylinder;
    return zone->first_sector +
           ((cylinder - zone->first_cylinder) * heads + head) * zone->track_sectors +
           (uint64_t)(turns * (double)zone->track_sectors + 1e-3);
}

double platters_move_ns(const struct platters *platters, const struct disk_position *from,
                        const struct disk_position *to, bool is_write)
{
    const struct hdd_settings *settings = platters->settings;
    const struct seek_times *seek = &settings->seek;
    int64_t distance = llabs((int64_t)to->cylinder - (int64_t)from->cylinder);

    if (distance == 0)
        return from->head == to->head ? 0 : (double)settings->head_switch_ns;

    double x = (double)(distance - 1) / (double)MAX((int64_t)platters->cylinders - 2, 1);
    double shape = platters->power > 0
                       ? pow(x, platters->power)
                       : platters->root_share * sqrt(x) + (1 - platters->root_share) * x;

    return (double)(seek->track_ns + (is_write ? seek->write_settle_ns : 0)) +
           (double)(seek->full_ns - seek->track_ns) * shape;
}

double platters_rotation_ns(const struct platters *platters, double ready_ns,
                            const struct disk_position *to)
{
    /* Times are rounded to nanoseconds, which must not cost a head that is just in time a turn. */
    const double slack_ns = 20;
    double turns = (to->stream_ns - platters->phase_ns - ready_ns + slack_ns) / platters->turn_ns;

    return (turns - floor(turns)) * platters->turn_ns - slack_ns;
}
