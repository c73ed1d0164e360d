#include "emul/drive/hdd_settings.h"

#include <math.h>

/* Large drives grow by more platters and narrower tracks; none streams much faster than this. */
#define FASTEST_BYTES_PER_S 260e6

static bool parse_track_sizes(struct node *node, void *field, struct error *error)
{
    static const struct key sectors = { .type = KEY_COUNT, .min = 8, .max = 100000 };
    struct track_sizes *sizes = field;
    bool is_pair = node->kind == NODE_LIST;

    if (is_pair && node->count != 2)
        return node_error(node, error, "this takes two numbers; write [outer, inner]");
    if (!key_parse(&sectors, is_pair ? node->children[0] : node, &sizes->outer, error) ||
        !key_parse(&sectors, is_pair ? node->children[1] : node, &sizes->inner, error))
        return false;
    if (sizes->inner > sizes->outer)
        return node_error(node, error, "the outer track is the longer; write [%u, %u]",
                          sizes->inner, sizes->outer);
    return true;
}

#define KEYS_OF struct seek_times
static const struct key seek_keys[] = {
    { KEY("average", KEY_TIME, average_ns), .required = true, .min = NS_PER_US, .max = NS_PER_S,
      .help = "The mean between two random cylinders" },
    { KEY("track", KEY_TIME, track_ns), .min = 1, .max = NS_PER_S,
      .help = "To the next cylinder; an eighth of `average` if left out" },
    { KEY("full", KEY_TIME, full_ns), .min = 1, .max = NS_PER_S,
      .help = "Across all cylinders; twice `average` if left out" },
    { KEY("write_settle", KEY_TIME, write_settle_ns), .max = NS_PER_S,
      .help = "What a write adds to each seek" },
    { 0 },
};
#undef KEYS_OF

static const char *const order_names[] = { "positioning", "elevator", NULL };

#define KEYS_OF struct hdd_settings
const struct key hdd_keys[] = {
    { KEY("rpm", KEY_NUMBER, rpm), .required = true, .min = 100, .max = 1e6,
      .help = "Revolutions a minute" },
    { KEY("capacity", KEY_SIZE, capacity_bytes), .required = true, .min = MiB,
      .help = "The size of the drive" },
    { KEY("seek", KEY_SECTION, seek), .keys = seek_keys, .required = true,
      .help = "Three points of the seek curve" },
    { KEY("heads", KEY_COUNT, heads), .fallback = "4", .min = 1, .max = 64,
      .help = "Recording surfaces" },
    { KEY("sectors_per_track", KEY_CUSTOM, sectors_per_track), .parse = parse_track_sizes,
      .help = "`[outer, inner]`, in 512-byte sectors; follows from the capacity if left out" },
    { KEY("transfer_rate", KEY_BANDWIDTH, media_bytes_per_s), .min = 1e3,
      .help = "Of the outer track; it overrides `sectors_per_track`" },
    { KEY("cylinders", KEY_COUNT, cylinders), .min = 1, .max = 1e7,
      .help = "Gives the track size where the two keys above are left out" },
    { KEY("zones", KEY_COUNT, zones), .fallback = "16", .min = 1, .max = HDD_ZONE_LIMIT,
      .help = "Steps from the outer track size to the inner" },
    { KEY("head_switch", KEY_TIME, head_switch_ns), .min = 1, .max = NS_PER_S,
      .help = "To another track of the cylinder; 80% of `seek.track` if left out" },
    { KEY("overhead", KEY_TIME, overhead_ns), .live = true, .max = NS_PER_S,
      .help = "The firmware's time for each command" },
    { KEY("write_overhead", KEY_TIME, write_overhead_ns), .live = true, .max = NS_PER_S,
      .help = "What a write adds to `overhead`" },
    { KEY("access_overhead", KEY_TIME, access_overhead_ns), .live = true, .max = NS_PER_S,
      .help = "The heads' idle time before each access that continues no stream" },
    { KEY("retries", KEY_SHARE, retry_share), .max = 0.5,
      .help = "How often the heads miss their sector, and wait another turn" },
    { KEY("bandwidth", KEY_BANDWIDTH, bus_bytes_per_s), .live = true, .fallback = "300MB/s",
      .min = 1e3, .help = "Of the drive's interface" },
    { KEY("overlap", KEY_BOOL, overlap), .fallback = "true",
      .help = "Data crosses the interface while the heads move it, and not before or after" },
    { KEY("buffer", KEY_SIZE, buffer_bytes), .fallback = "8MiB", .max = 4 * GiB,
      .help = "For read-ahead and cached writes" },
    { KEY("segments", KEY_COUNT, segments), .min = 1, .max = HDD_SEGMENT_LIMIT,
      .help =
          "Parts of the buffer, one for each run of sectors; if left out, up to 32 of a track" },
    { KEY("read_ahead", KEY_BOOL, read_ahead), .fallback = "true",
      .help = "After a read, fill its segment while nothing else waits" },
    { KEY("whole_track", KEY_BOOL, whole_track), .fallback = "false",
      .help = "Read-ahead takes the read's track, before and after it, in place of what follows" },
    { KEY("write_cache", KEY_BOOL, write_cache), .fallback = "false",
      .help = "End a write once it is in the buffer" },
    { KEY("order", KEY_CHOICE, order), .choices = order_names, .fallback = "positioning",
      .help = "Serve the access with the shortest positioning time, or sweep up the offsets" },
    { KEY("queue_depth", KEY_COUNT, queue_depth), .fallback = "32", .min = 1, .max = 1024,
      .help = "The oldest commands, among which the drive picks the next" },
    { KEY("plan_ahead", KEY_COUNT, plan_ahead), .max = 1024,
      .help = "Accesses whose order is fixed in advance, so that newer ones cannot overtake" },
    { KEY("ageing", KEY_NUMBER, ageing), .fallback = "0.02", .max = 1000,
      .help = "A command's wait, times this, is taken off its positioning time" },
    { 0 },
};

static bool complete_seek(struct seek_times *seek, const struct node *node, struct error *error)
{
    if (seek->track_ns == 0)
        seek->track_ns = seek->average_ns / 8;
    if (seek->full_ns == 0)
        seek->full_ns = 2 * seek->average_ns;

    bool is_flat = seek->track_ns == seek->average_ns && seek->average_ns == seek->full_ns;

    if (!is_flat && (seek->track_ns >= seek->average_ns || seek->average_ns >= seek->full_ns))
        return node_error(node, error, "the times are %s, %s and %s; make track < average < full",
                          TIME_TEXT(seek->track_ns), TIME_TEXT(seek->average_ns),
                          TIME_TEXT(seek->full_ns));
    return true;
}

/* Drives of all generations have about 60 times as many cylinders as sectors on a track, and an
 * outer track about 1.7 times as long as the inner. */
static void derive_track_sizes(struct hdd_settings *settings)
{
    const double outer = 1.26;
    double surface_sectors = (double)settings->capacity_bytes / SECTOR_BYTES / settings->heads;
    double sectors_per_byte_per_s = 60 / settings->rpm / SECTOR_BYTES / outer;
    double mean = fmin(sqrt(surface_sectors / 60), FASTEST_BYTES_PER_S * sectors_per_byte_per_s);

    if (settings->media_bytes_per_s > 0)
        mean = settings->media_bytes_per_s * sectors_per_byte_per_s;
    else if (settings->cylinders)
        mean = surface_sectors / settings->cylinders;
    mean = fmin(fmax(mean, 16), 75000);
    settings->sectors_per_track =
        (struct track_sizes){ lround(mean * outer), lround(mean * (2 - outer)) };
}

bool hdd_complete(struct drive_config *config, struct error *error)
{
    struct hdd_settings *settings = config->settings;

    if (!complete_seek(&settings->seek, node_near(config->map, "seek"), error))
        return false;
    if (settings->sectors_per_track.outer == 0 || settings->media_bytes_per_s > 0)
        derive_track_sizes(settings);

    uint64_t track_bytes = settings->sectors_per_track.outer * SECTOR_BYTES;

    settings->media_bytes_per_s = (double)track_bytes * settings->rpm / 60;
    if (settings->segments == 0)
        settings->segments = CLAMP(settings->buffer_bytes / track_bytes, 1, 32);
    if (settings->head_switch_ns == 0)
        settings->head_switch_ns = settings->seek.track_ns * 4 / 5;
    settings->capacity_bytes = round_down(settings->capacity_bytes, SECTOR_BYTES);
    config->capacity_bytes = settings->capacity_bytes;
    return true;
}
