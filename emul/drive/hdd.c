/* A hard disk's firmware: it takes commands, answers from the buffer where it can, and sends the
 * heads to the waiting access that they can reach soonest, with a credit for age.
 */
#include "emul/core/pool.h"
#include "emul/core/rng.h"
#include "emul/drive/drive.h"
#include "emul/drive/hdd_buffer.h"
#include "emul/drive/platters.h"

/* Work for the heads. */
struct access {
    struct list link;
    struct io *io; /* NULL for a cached write, whose command has ended */
    bool is_write;
    struct sectors sectors;
    struct spot spot;
    int64_t queued_ns;
};

/* The heads read on after a read, until the segment is full or they are needed. Nothing is
 * scheduled for this: how far they came is worked out when it matters. */
struct read_ahead {
    struct sectors sectors; /* not in the buffer yet; empty when the heads rest */
    double offset_ns;       /* stream time minus the time of day */
};

/* Invariants: while an access waits, one is active; cached_writes and cached_sectors count the
 * accesses without a command, waiting or active; while a write is stalled, there is one. */
struct hdd {
    struct drive drive;
    const struct hdd_settings *settings;
    struct platters platters;
    struct hdd_buffer buffer;
    int64_t firmware_free_at_ns, bus_free_at_ns;

    struct pool accesses;
    struct list waiting; /* oldest first */
    struct access *active;
    int64_t transfer_from_ns; /* of the active access */
    struct event access_done;
    struct spot heads; /* at the end of the last sector that they passed */
    struct read_ahead ahead;

    unsigned cached_writes;
    uint64_t cached_sectors;
    struct list stalled; /* writes without room in the buffer, and flushes, oldest first */
};

static void start_next_access(struct hdd *hdd);

static int64_t now_ns(const struct hdd *hdd)
{
    return stage_now_ns(&hdd->drive.stage);
}

static struct sectors sectors_of(const struct io *io)
{
    return (struct sectors){ io->offset / SECTOR_BYTES, div_up(io_end_offset(io), SECTOR_BYTES) };
}

static uint64_t length_of(struct sectors sectors)
{
    return sectors.end - sectors.first;
}

static struct spot end_of_sector(const struct hdd *hdd, uint64_t sector)
{
    struct spot spot = platters_locate(&hdd->platters, sector);

    spot.stream_ns += spot.sector_ns;
    return spot;
}

/* The data crosses the bus from `from_ns` on, and the command ends after that. */
static void answer(struct hdd *hdd, struct io *io, int64_t from_ns)
{
    int64_t bus_ns = transfer_ns(io->bytes, hdd->settings->bus_bytes_per_s);
    int64_t crossed_ns = reserve(&hdd->bus_free_at_ns, from_ns, bus_ns);

    events_at(hdd->drive.stage.events, &io->event, MAX(crossed_ns, now_ns(hdd)), io_end_event);
}

static void catch_up_read_ahead(struct hdd *hdd)
{
    struct sectors *ahead = &hdd->ahead.sectors;

    if (length_of(*ahead) == 0)
        return;

    uint64_t reached =
        platters_sector_at(&hdd->platters, (double)now_ns(hdd) + hdd->ahead.offset_ns);

    reached = MIN(reached, ahead->end);
    if (reached > ahead->first) {
        hdd_buffer_store(&hdd->buffer, (struct sectors){ ahead->first, reached });
        hdd->heads = end_of_sector(hdd, reached - 1);
        ahead->first = reached;
    }
}

/* Reads on until a segment's worth lies ahead of the reader. */
static void aim_read_ahead(struct hdd *hdd, uint64_t reader_sector)
{
    uint64_t end = MIN(reader_sector + hdd->buffer.segment_sectors,
                       hdd->drive.stage.geometry.capacity_bytes / SECTOR_BYTES);

    hdd->ahead.sectors.end = MAX(hdd->ahead.sectors.end, end);
}

/* Whether read-ahead under way is about to bring the rest of a read. */
static bool rides_read_ahead(struct hdd *hdd, const struct access *access)
{
    struct sectors ahead = hdd->ahead.sectors;
    struct sectors wanted = access->sectors;

    if (access->is_write || length_of(ahead) == 0 || wanted.first >= ahead.end ||
        wanted.end <= ahead.first)
        return false;
    return wanted.first == ahead.first ||
           (wanted.first > ahead.first && access->spot.cylinder == hdd->heads.cylinder &&
            access->spot.head == hdd->heads.head) ||
           (wanted.first < ahead.first &&
            hdd_buffer_holds(&hdd->buffer, (struct sectors){ wanted.first, ahead.first }));
}

/* Until the access's first sector is under the head. On the back of read-ahead that may be past. */
static double positioning_ns(struct hdd *hdd, const struct access *access)
{
    double now = (double)now_ns(hdd);

    if (rides_read_ahead(hdd, access))
        return access->spot.stream_ns - hdd->ahead.offset_ns - now;

    /* The skew leaves a stream no time to settle, and it needs none. */
    bool streams_on = fabs(access->spot.stream_ns - hdd->heads.stream_ns) <=
                      (double)hdd->settings->seek.track_ns + 1;
    double move_ns = platters_move_ns(&hdd->platters, &hdd->heads, &access->spot,
                                      access->is_write && !streams_on);

    return move_ns + platters_rotation_ns(&hdd->platters, now + move_ns, &access->spot);
}

static void enqueue(struct hdd *hdd, struct io *io, bool cached)
{
    struct access *access = pool_take(&hdd->accesses);

    access->io = cached ? NULL : io;
    access->is_write = io->op == IO_WRITE;
    access->sectors = sectors_of(io);
    access->spot = platters_locate(&hdd->platters, access->sectors.first);
    access->queued_ns = now_ns(hdd);
    list_append(&hdd->waiting, &access->link);
}

/* A cached write that the sectors continue or rewrite, with room for them in its segment. */
static struct access *cached_write_to_extend(const struct hdd *hdd, struct sectors sectors)
{
    list_for_each (link, &hdd->waiting) {
        struct access *access = container_of(link, struct access, link);

        if (!access->io && sectors.first >= access->sectors.first &&
            sectors.first <= access->sectors.end &&
            sectors.end <=
                MAX(access->sectors.end, access->sectors.first + hdd->buffer.segment_sectors))
            return access;
    }
    return NULL;
}

/* Takes a write into the buffer and answers it, if there is room. */
static bool cache_write(struct hdd *hdd, struct io *io)
{
    struct sectors sectors = sectors_of(io);
    struct access *access = cached_write_to_extend(hdd, sectors);
    uint64_t growth = length_of(sectors);

    if (access)
        growth = MAX(access->sectors.end, sectors.end) - access->sectors.end;
    if (hdd->cached_sectors + growth > hdd->buffer.count * hdd->buffer.segment_sectors ||
        (!access && hdd->cached_writes == hdd->buffer.count))
        return false;
    if (access) {
        access->sectors.end += growth;
    } else {
        enqueue(hdd, io, true);
        hdd->cached_writes++;
    }
    hdd->cached_sectors += growth;
    hdd_buffer_store(&hdd->buffer, sectors);
    answer(hdd, io, now_ns(hdd));
    return true;
}

/* A flush holds back later writes, so the buffer does run empty. */
static void admit_stalled(struct hdd *hdd)
{
    while (!list_is_empty(&hdd->stalled)) {
        struct io *io = list_first(&hdd->stalled, struct io, link);

        if (io->op == IO_FLUSH ? hdd->cached_writes > 0 : !cache_write(hdd, io))
            return;
        list_remove(&io->link);
        if (io->op == IO_FLUSH)
            answer(hdd, io, now_ns(hdd));
    }
}

static void access_ended(struct event *event)
{
    struct hdd *hdd = container_of(event, struct hdd, access_done);
    struct access *access = hdd->active;

    hdd->active = NULL;
    gauge_set(&hdd->drive.busy, now_ns(hdd), 0);
    if (access->io) {
        hdd_buffer_store(&hdd->buffer, access->sectors);
        /* A write's data crossed the bus while it waited; a read's follows the heads. */
        answer(hdd, access->io, access->is_write ? access->queued_ns : hdd->transfer_from_ns);
    } else {
        hdd->cached_writes--;
        hdd->cached_sectors -= length_of(access->sectors);
    }
    if (!access->is_write && hdd->settings->read_ahead) {
        hdd->ahead = (struct read_ahead){ { access->sectors.end, access->sectors.end },
                                          hdd->heads.stream_ns - (double)now_ns(hdd) };
        aim_read_ahead(hdd, access->sectors.end);
    }
    pool_give(&hdd->accesses, access);
    admit_stalled(hdd);
    start_next_access(hdd);
}

static struct access *nearest_access(struct hdd *hdd, double *its_positioning_ns)
{
    struct access *best = NULL;
    double best_score = INFINITY;
    unsigned commands = 0;

    list_for_each (link, &hdd->waiting) {
        struct access *access = container_of(link, struct access, link);

        if (access->io && ++commands > hdd->settings->queue_depth) {
            if (hdd->cached_writes == 0)
                break;
            continue;
        }

        double positioning = positioning_ns(hdd, access);
        double score =
            positioning - hdd->settings->ageing * (double)(now_ns(hdd) - access->queued_ns);

        if (score < best_score) {
            best = access;
            best_score = score;
            *its_positioning_ns = positioning;
        }
    }
    return best;
}

static void start_next_access(struct hdd *hdd)
{
    double positioning = 0;

    if (hdd->active)
        return;
    catch_up_read_ahead(hdd);
    hdd->active = nearest_access(hdd, &positioning);
    if (!hdd->active)
        return;

    struct access *access = hdd->active;

    list_remove(&access->link);
    hdd->ahead.sectors.end = hdd->ahead.sectors.first;
    hdd->heads = end_of_sector(hdd, access->sectors.end - 1);
    hdd->transfer_from_ns = now_ns(hdd) + llround(fmax(0, positioning));
    gauge_set(&hdd->drive.busy, now_ns(hdd), 1);
    events_after(hdd->drive.stage.events, &hdd->access_done,
                 llround(fmax(0, positioning + hdd->heads.stream_ns - access->spot.stream_ns)),
                 access_ended);
}

static void take_read(struct hdd *hdd, struct io *io)
{
    struct sectors sectors = sectors_of(io);

    catch_up_read_ahead(hdd);
    if (!hdd_buffer_holds(&hdd->buffer, sectors)) {
        enqueue(hdd, io, false);
        return;
    }

    struct sectors ahead = hdd->ahead.sectors;

    /* A reader that follows the heads makes room for them to go on. */
    if (length_of(ahead) > 0 && sectors.end <= ahead.first &&
        sectors.end + hdd->buffer.segment_sectors > ahead.end)
        aim_read_ahead(hdd, sectors.end);
    answer(hdd, io, now_ns(hdd));
}

static bool is_cacheable(const struct hdd *hdd, const struct io *write)
{
    return hdd->settings->write_cache &&
           length_of(sectors_of(write)) <= hdd->buffer.count * hdd->buffer.segment_sectors;
}

static void decoded(struct event *event)
{
    struct io *io = io_of_event(event);
    struct hdd *hdd = io->holder;

    if (io->op == IO_DISCARD) {
        io_end(io);
        return;
    }
    if (io->op == IO_READ) {
        take_read(hdd, io);
    } else if (io->op == IO_WRITE && !is_cacheable(hdd, io)) {
        enqueue(hdd, io, false);
    } else {
        list_append(&hdd->stalled, &io->link);
        admit_stalled(hdd);
    }
    start_next_access(hdd);
}

static void hdd_submit(struct stage *stage, struct io *io)
{
    struct hdd *hdd = container_of(stage, struct hdd, drive.stage);

    drive_receive(&hdd->drive, io);
    events_at(stage->events, &io->event,
              reserve(&hdd->firmware_free_at_ns, now_ns(hdd), hdd->settings->overhead_ns), decoded);
}

static void hdd_destroy(struct stage *stage)
{
    struct hdd *hdd = container_of(stage, struct hdd, drive.stage);

    pool_destroy(&hdd->accesses);
    free(hdd);
}

static struct stage *hdd_create(const void *untyped, struct events *events, uint64_t seed)
{
    static const struct stage_ops ops = { hdd_submit, drive_report, drive_reset, hdd_destroy };
    const struct hdd_settings *settings = untyped;
    struct hdd *hdd = xcalloc(1, sizeof(*hdd));
    struct rng rng = rng_from(seed);

    drive_init(&hdd->drive, &ops, events, settings->capacity_bytes, 1);
    hdd->settings = settings;
    platters_init(&hdd->platters, settings, rng_unit(&rng));
    hdd_buffer_init(&hdd->buffer, settings);
    hdd->accesses = POOL_OF(struct access);
    list_init(&hdd->waiting);
    list_init(&hdd->stalled);
    return &hdd->drive.stage;
}

const struct drive_model hdd_model = {
    .name = "hdd",
    .help = "A hard disk with seeks, rotation, zones, a buffer and a command queue",
    .keys = hdd_keys,
    .settings_bytes = sizeof(struct hdd_settings),
    .complete = hdd_complete,
    .create = hdd_create,
};
