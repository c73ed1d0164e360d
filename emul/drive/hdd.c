/* A hard disk's firmware: it takes commands, answers from the buffer where it can, holds cached
 * writes, and queues the rest for the heads.
 */
#include "emul/drive/hdd_state.h"

static struct sectors sectors_of(const struct io *io)
{
    return (struct sectors){ io->offset / SECTOR_BYTES, div_up(io_end_offset(io), SECTOR_BYTES) };
}

/* When the command's data has crossed the bus, if it may start at `from_ns`. */
static int64_t reserve_bus(struct hdd *hdd, const struct io *io, int64_t from_ns)
{
    return reserve(&hdd->bus_free_at_ns, from_ns,
                   transfer_ns(io->bytes, hdd->settings->bus_bytes_per_s));
}

/* The command ends once its data has crossed the bus. */
static void end_command(struct hdd *hdd, struct io *io, int64_t from_ns)
{
    int64_t transferred_ns = reserve_bus(hdd, io, from_ns);

    events_at(hdd->drive.stage.events, &io->event, MAX(transferred_ns, hdd_now_ns(hdd)),
              io_end_event);
}

static void enqueue(struct hdd *hdd, struct io *io, bool cached)
{
    struct hdd_access *access = pool_take(&hdd->accesses);

    access->io = cached ? NULL : io;
    access->is_write = io->op == IO_WRITE;
    access->sectors = sectors_of(io);
    access->position = platters_locate(&hdd->platters, access->sectors.first);
    access->queued_ns = hdd_now_ns(hdd);
    access->ready_ns = 0;
    if (access->is_write && !cached) {
        access->ready_ns = reserve_bus(hdd, io, hdd_now_ns(hdd));
        if (hdd->settings->overlap)
            access->ready_ns -=
                llround((double)length_of(access->sectors) * access->position.sector_ns);
    }
    list_append(&hdd->waiting, &access->link);
    hdd->waiting_count++;
}

/* A cached write that the sectors continue or rewrite, with room for them in its segment. */
static struct hdd_access *cached_write_to_extend(const struct hdd *hdd, struct sectors sectors)
{
    list_for_each (link, &hdd->waiting) {
        struct hdd_access *access = container_of(link, struct hdd_access, link);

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
    struct hdd_access *access = cached_write_to_extend(hdd, sectors);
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
    end_command(hdd, io, hdd_now_ns(hdd));
    return true;
}

/* A flush holds back later writes, so that the buffer empties. */
static void admit_stalled(struct hdd *hdd)
{
    while (!list_is_empty(&hdd->stalled)) {
        struct io *io = list_first(&hdd->stalled, struct io, link);

        if (io->op == IO_FLUSH ? hdd->cached_writes > 0 : !cache_write(hdd, io))
            return;
        list_remove(&io->link);
        if (io->op == IO_FLUSH)
            end_command(hdd, io, hdd_now_ns(hdd));
    }
}

static void access_ended(struct event *event)
{
    struct hdd *hdd = container_of(event, struct hdd, access_done);
    struct hdd_access *access = hdd->active;

    hdd->active = NULL;
    gauge_set(&hdd->drive.busy, hdd_now_ns(hdd), 0);
    if (!access->io) {
        hdd->cached_writes--;
        hdd->cached_sectors -= length_of(access->sectors);
    } else if (access->is_write) {
        hdd_buffer_store(&hdd->buffer, access->sectors);
        events_after(hdd->drive.stage.events, &access->io->event, 0, io_end_event);
    } else {
        hdd_buffer_store(&hdd->buffer, access->sectors);
        end_command(hdd, access->io,
                    hdd->settings->overlap ? hdd->transfer_from_ns : hdd_now_ns(hdd));
        if (hdd->settings->read_ahead)
            heads_start_read_ahead(hdd, access->sectors);
    }
    pool_give(&hdd->accesses, access);
    admit_stalled(hdd);
    heads_start_next(hdd, access_ended);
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
    if (io->op == IO_READ && heads_have_read(hdd, sectors_of(io))) {
        end_command(hdd, io, hdd_now_ns(hdd));
    } else if (io->op == IO_READ || (io->op == IO_WRITE && !is_cacheable(hdd, io))) {
        enqueue(hdd, io, false);
    } else {
        list_append(&hdd->stalled, &io->link);
        admit_stalled(hdd);
    }
    heads_start_next(hdd, access_ended);
}

static void hdd_submit(struct stage *stage, struct io *io)
{
    struct hdd *hdd = container_of(stage, struct hdd, drive.stage);
    int64_t overhead_ns =
        hdd->settings->overhead_ns + (io->op == IO_WRITE ? hdd->settings->write_overhead_ns : 0);

    drive_receive(&hdd->drive, io);
    events_at(stage->events, &io->event,
              reserve(&hdd->firmware_free_at_ns, hdd_now_ns(hdd), overhead_ns), decoded);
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

    drive_init(&hdd->drive, &ops, events, settings->capacity_bytes, 1);
    hdd->settings = settings;
    hdd->rng = rng_from(seed);
    platters_init(&hdd->platters, settings, rng_unit(&hdd->rng));
    hdd_buffer_init(&hdd->buffer, settings);
    hdd->accesses = POOL_OF(struct hdd_access);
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
