/* A flash drive: one controller, and dies that share channels.
 *
 * Flash pages are striped over the dies. A read waits for each of its dies, then for their channels
 * and the interface. A write ends once it is in the buffer, which any idle die drains a page at a
 * time. Before it takes a page, a die does the garbage collection moves due for earlier pages.
 * Reads go ahead of that work, but do not interrupt it.
 */
#include "emul/core/pool.h"
#include "emul/drive/drive.h"
#include "emul/drive/ftl.h"

enum { CHANNEL_LIMIT = 64 };

/* Adaptive interrupt coalescing is off at low queue depths; this is the threshold of Ahmad et al.'s
 * vIC (USENIX ATC 2011). */
enum { COALESCE_FROM_DEPTH = 4 };

struct ssd_settings {
    uint64_t capacity_bytes;
    double spare_share;
    enum ftl_condition condition;
    unsigned channels, dies_per_channel, block_pages;
    uint64_t page_bytes, buffer_bytes;
    int64_t read_ns, program_ns, erase_ns;
    int64_t latency_ns, overhead_ns, write_overhead_ns, coalesce_ns;
    double bus_bytes_per_s, channel_bytes_per_s;
    bool power_safe;
};

static const char *const condition_names[] = { "fresh", "filled", "steady", NULL };

#define KEYS_OF struct ssd_settings
static const struct key ssd_keys[] = {
    { KEY("capacity", KEY_SIZE, capacity_bytes), .fallback = "960GB", .min = MiB,
      .help = "The size of the drive" },
    { KEY("spare", KEY_SHARE, spare_share), .fallback = "12%", .min = 0.02,
      .help = "Flash beyond the capacity; the more, the less garbage collection moves" },
    { KEY("condition", KEY_CHOICE, condition), .choices = condition_names, .fallback = "filled",
      .help = "At the start: empty, written once in order, or long overwritten at random" },
    { KEY("channels", KEY_COUNT, channels), .fallback = "8", .min = 1, .max = CHANNEL_LIMIT,
      .help = "Buses between the controller and the flash" },
    { KEY("dies", KEY_COUNT, dies_per_channel), .fallback = "4", .min = 1, .max = 64,
      .help = "On each channel; a die does one thing at a time" },
    { KEY("page", KEY_SIZE, page_bytes), .fallback = "16KiB", .min = FTL_PAGE_BYTES, .max = MiB,
      .multiple = FTL_PAGE_BYTES, .help = "What a die reads or programs at once" },
    { KEY("pages_per_block", KEY_COUNT, block_pages), .fallback = "512", .min = 1,
      .help = "What a die erases at once" },
    { KEY("read", KEY_TIME, read_ns), .live = true, .fallback = "70us", .min = 1, .max = NS_PER_S,
      .help = "A die's time to read a page" },
    { KEY("program", KEY_TIME, program_ns), .live = true, .fallback = "700us", .min = 1,
      .max = NS_PER_S, .help = "A die's time to write a page" },
    { KEY("erase", KEY_TIME, erase_ns), .live = true, .fallback = "3.5ms", .max = NS_PER_S,
      .help = "A die's time to erase a block" },
    { KEY("channel_bandwidth", KEY_BANDWIDTH, channel_bytes_per_s), .live = true,
      .fallback = "400MB/s", .min = 1e3, .help = "Of each channel" },
    { KEY("bandwidth", KEY_BANDWIDTH, bus_bytes_per_s), .live = true, .fallback = "550MB/s",
      .min = 1e3, .help = "Of the drive's interface" },
    { KEY("overhead", KEY_TIME, overhead_ns), .live = true, .fallback = "10us", .max = NS_PER_S,
      .help = "The controller's time for each command, which caps the IOPS" },
    { KEY("write_overhead", KEY_TIME, write_overhead_ns), .live = true, .max = NS_PER_S,
      .help = "What a write adds to `overhead`" },
    { KEY("latency", KEY_TIME, latency_ns), .live = true, .fallback = "20us", .max = NS_PER_S,
      .help = "What each command takes besides, without holding up others" },
    { KEY("coalesce", KEY_TIME, coalesce_ns), .max = NS_PER_S,
      .help = "With 4 or more commands out, answers gather this long for one interrupt" },
    { KEY("buffer", KEY_SIZE, buffer_bytes), .fallback = "16MiB", .min = FTL_PAGE_BYTES,
      .max = 64 * GiB, .help = "Holds writes until they are in flash" },
    { KEY("power_safe", KEY_BOOL, power_safe), .fallback = "false",
      .help = "The buffer outlasts a power cut, so a flush need not drain it" },
    { 0 },
};

/* The part of a read that lies in one flash page. */
struct page_read {
    struct list link;
    struct event transferred;
    struct io *io;
    uint64_t bytes;
};

struct die {
    struct ssd *ssd;
    struct list idle_link; /* among the idle dies, unless `done` is pending */
    struct event done;
    struct list reads;
    struct page_read *reading;
    uint64_t programming_bytes; /* of the buffer */
    unsigned block_used;
    int64_t *channel_free_at_ns;
};

/* Invariants: unsent_bytes <= buffered_bytes; buffered_bytes is at most the buffer, unless a single
 * write is larger than that; while a command is stalled, a die is at work. */
struct ssd {
    struct drive drive;
    const struct ssd_settings *settings;
    struct ftl ftl;
    struct die *dies;
    struct list idle_dies;
    struct pool page_reads;
    int64_t controller_free_at_ns, bus_free_at_ns, channel_free_at_ns[CHANNEL_LIMIT];
    unsigned commands;
    int64_t interrupt_ns; /* when the coalesced completions are signalled */

    uint64_t buffered_bytes, unsent_bytes; /* not in flash yet; not given to a die yet */
    struct list stalled;                   /* writes without room, and flushes, oldest first */
    double moves_due;                      /* in flash pages */
    uint64_t host_programs, moves;
};

static void die_done(struct event *event);

static int64_t now_ns(const struct ssd *ssd)
{
    return stage_now_ns(&ssd->drive.stage);
}

static int64_t reserve_bus(struct ssd *ssd, uint64_t bytes)
{
    return reserve(&ssd->bus_free_at_ns, now_ns(ssd),
                   transfer_ns(bytes, ssd->settings->bus_bytes_per_s));
}

static int64_t reserve_channel(struct die *die, uint64_t bytes)
{
    return reserve(die->channel_free_at_ns, now_ns(die->ssd),
                   transfer_ns(bytes, die->ssd->settings->channel_bytes_per_s));
}

static void interrupt(struct event *event)
{
    struct io *io = io_of_event(event);
    struct ssd *ssd = io->holder;

    ssd->commands--;
    io_end(io);
}

static void coalesce(struct event *event)
{
    struct ssd *ssd = io_of_event(event)->holder;

    if (ssd->interrupt_ns <= now_ns(ssd))
        ssd->interrupt_ns =
            now_ns(ssd) + (ssd->commands >= COALESCE_FROM_DEPTH ? ssd->settings->coalesce_ns : 0);
    events_at(ssd->drive.stage.events, event, ssd->interrupt_ns, interrupt);
}

static void end_command(struct ssd *ssd, struct io *io, int64_t at_ns)
{
    events_at(ssd->drive.stage.events, &io->event, at_ns + ssd->settings->latency_ns,
              ssd->settings->coalesce_ns ? coalesce : interrupt);
}

/* The drive waits for a whole page, unless a command waits for the buffer. */
static bool has_flash_work(const struct ssd *ssd)
{
    return ssd->moves_due >= 1 || ssd->unsent_bytes >= ssd->settings->page_bytes ||
           (ssd->unsent_bytes > 0 && !list_is_empty(&ssd->stalled));
}

/* Starts to write a page, or to erase a block for it, and gives the time when that is done. A move
 * stays within the die. */
static int64_t start_program(struct die *die)
{
    struct ssd *ssd = die->ssd;
    const struct ssd_settings *settings = ssd->settings;
    int64_t ready_ns = now_ns(ssd) + settings->read_ns;

    if (die->block_used == settings->block_pages) {
        die->block_used = 0;
        if (ssd->ftl.collecting)
            return now_ns(ssd) + settings->erase_ns;
    }
    if (ssd->moves_due >= 1) {
        ssd->moves_due--;
        ssd->moves++;
    } else {
        die->programming_bytes = MIN(ssd->unsent_bytes, settings->page_bytes);
        ssd->unsent_bytes -= die->programming_bytes;
        ssd->moves_due += ssd->ftl.moves_per_write;
        ssd->host_programs++;
        ready_ns = reserve_channel(die, die->programming_bytes);
    }
    die->block_used++;
    return ready_ns + settings->program_ns;
}

/* The die is idle, and there is work for it. */
static void start_die(struct die *die)
{
    struct ssd *ssd = die->ssd;

    list_remove(&die->idle_link);
    gauge_add(&ssd->drive.busy, now_ns(ssd), 1);
    if (!list_is_empty(&die->reads))
        die->reading = list_pop(&die->reads, struct page_read, link);
    events_at(ssd->drive.stage.events, &die->done,
              die->reading ? now_ns(ssd) + ssd->settings->read_ns : start_program(die), die_done);
}

static bool admit(struct ssd *ssd, struct io *io)
{
    const struct ssd_settings *settings = ssd->settings;
    uint64_t bytes =
        round_up(io_end_offset(io), FTL_PAGE_BYTES) - round_down(io->offset, FTL_PAGE_BYTES);

    if (ssd->buffered_bytes > 0 &&
        (io->op == IO_FLUSH || ssd->buffered_bytes + bytes > settings->buffer_bytes))
        return false;
    if (io->op == IO_WRITE) {
        ftl_write(&ssd->ftl, io->offset, io->bytes);
        ssd->buffered_bytes += bytes;
        ssd->unsent_bytes += bytes;
    }
    end_command(ssd, io, reserve_bus(ssd, io->bytes));
    return true;
}

/* A flush holds back later writes, so that the buffer empties. */
static void resume_writes(struct ssd *ssd)
{
    while (!list_is_empty(&ssd->stalled) && admit(ssd, list_first(&ssd->stalled, struct io, link)))
        list_shift(&ssd->stalled);
    while (!list_is_empty(&ssd->idle_dies) && has_flash_work(ssd))
        start_die(list_first(&ssd->idle_dies, struct die, idle_link));
}

static void page_transferred(struct event *event)
{
    struct page_read *read = container_of(event, struct page_read, transferred);
    struct ssd *ssd = read->io->holder;
    int64_t sent_ns = reserve_bus(ssd, read->bytes);

    if (--read->io->pending == 0)
        end_command(ssd, read->io, sent_ns);
    pool_give(&ssd->page_reads, read);
}

static void die_done(struct event *event)
{
    struct die *die = container_of(event, struct die, done);
    struct ssd *ssd = die->ssd;

    if (die->reading)
        events_at(ssd->drive.stage.events, &die->reading->transferred,
                  reserve_channel(die, die->reading->bytes), page_transferred);
    ssd->buffered_bytes -= die->programming_bytes;
    die->programming_bytes = 0;
    die->reading = NULL;
    list_append(&ssd->idle_dies, &die->idle_link);
    gauge_add(&ssd->drive.busy, now_ns(ssd), -1);
    if (!list_is_empty(&die->reads))
        start_die(die);
    resume_writes(ssd);
}

static void take_read(struct ssd *ssd, struct io *io)
{
    uint64_t page_bytes = ssd->settings->page_bytes;

    io->pending = 0;
    for (uint64_t offset = io->offset; offset < io_end_offset(io); io->pending++) {
        struct die *die = &ssd->dies[offset / page_bytes % ssd->drive.units];
        struct page_read *read = pool_take(&ssd->page_reads);

        *read = (struct page_read){
            .io = io, .bytes = MIN(page_bytes - offset % page_bytes, io_end_offset(io) - offset)
        };
        offset += read->bytes;
        list_append(&die->reads, &read->link);
        if (!event_is_pending(&die->done))
            start_die(die);
    }
}

static void decoded(struct event *event)
{
    struct io *io = io_of_event(event);
    struct ssd *ssd = io->holder;

    if (io->op == IO_READ) {
        take_read(ssd, io);
    } else if (io->op == IO_WRITE || (io->op == IO_FLUSH && !ssd->settings->power_safe)) {
        list_append(&ssd->stalled, &io->link);
        resume_writes(ssd);
    } else {
        ftl_discard(&ssd->ftl, io->offset, io->bytes);
        end_command(ssd, io, now_ns(ssd));
    }
}

static void ssd_submit(struct stage *stage, struct io *io)
{
    struct ssd *ssd = container_of(stage, struct ssd, drive.stage);
    int64_t overhead_ns =
        ssd->settings->overhead_ns + (io->op == IO_WRITE ? ssd->settings->write_overhead_ns : 0);

    drive_receive(&ssd->drive, io);
    ssd->commands++;
    events_at(stage->events, &io->event,
              reserve(&ssd->controller_free_at_ns, now_ns(ssd), overhead_ns), decoded);
}

static void ssd_report(const struct stage *stage, json_t *datastore)
{
    const struct ssd *ssd = container_of(stage, struct ssd, drive.stage);
    const json_t *drives = json_object_get(datastore, "drives");

    drive_report(stage, datastore);
    json_object_set_new(json_array_get(drives, json_array_size(drives) - 1), "write_amplification",
                        json_real(1 + (double)ssd->moves / (double)MAX(ssd->host_programs, 1)));
}

static void ssd_reset(struct stage *stage)
{
    struct ssd *ssd = container_of(stage, struct ssd, drive.stage);

    drive_reset(stage);
    ssd->host_programs = ssd->moves = 0;
}

static void ssd_destroy(struct stage *stage)
{
    struct ssd *ssd = container_of(stage, struct ssd, drive.stage);

    ftl_destroy(&ssd->ftl);
    pool_destroy(&ssd->page_reads);
    free(ssd->dies);
    free(ssd);
}

static bool ssd_complete(struct drive_config *config, UNUSED struct error *error)
{
    const struct ssd_settings *settings = config->settings;

    config->capacity_bytes = round_down(settings->capacity_bytes, SECTOR_BYTES);
    return true;
}

uint64_t ssd_buffer_bytes(const void *untyped)
{
    return ((const struct ssd_settings *)untyped)->buffer_bytes;
}

static struct stage *ssd_create(const void *untyped, struct events *events, uint64_t seed)
{
    static const struct stage_ops ops = { ssd_submit, ssd_report, ssd_reset, ssd_destroy };
    const struct ssd_settings *settings = untyped;
    struct ssd *ssd = xcalloc(1, sizeof(*ssd));
    unsigned dies = settings->channels * settings->dies_per_channel;

    drive_init(&ssd->drive, &ops, events, round_down(settings->capacity_bytes, SECTOR_BYTES), dies);
    ssd->settings = settings;
    ftl_init(&ssd->ftl, settings->capacity_bytes, settings->spare_share, settings->condition, seed);
    ssd->page_reads = POOL_OF(struct page_read);
    list_init(&ssd->stalled);
    list_init(&ssd->idle_dies);
    ssd->dies = xcalloc(dies, sizeof(*ssd->dies));
    for (unsigned i = 0; i < dies; i++) {
        struct die *die = &ssd->dies[i];

        die->ssd = ssd;
        die->channel_free_at_ns = &ssd->channel_free_at_ns[i % settings->channels];
        die->block_used = (uint64_t)settings->block_pages * i / dies; /* so erases take turns */
        list_init(&die->reads);
        list_append(&ssd->idle_dies, &die->idle_link);
    }
    return &ssd->drive.stage;
}

const struct drive_model ssd_model = {
    .name = "ssd",
    .help = "Flash with channels and dies, a write buffer and garbage collection",
    .keys = ssd_keys,
    .settings_bytes = sizeof(struct ssd_settings),
    .complete = ssd_complete,
    .create = ssd_create,
};
