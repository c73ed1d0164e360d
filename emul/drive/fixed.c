/* The drive of queueing theory: a command takes a slot, waits out the latency, moves its data over
 * one shared channel, and frees the slot. Slots go first come, first served.
 */
#include "emul/core/rng.h"
#include "emul/drive/drive.h"

enum distribution { CONSTANT, EXPONENTIAL };

struct fixed_settings {
    int64_t latency_ns;
    enum distribution distribution;
    unsigned parallel;
    double bytes_per_s;
    uint64_t capacity_bytes;
};

static const char *const distribution_names[] = { "constant", "exponential", NULL };

#define KEYS_OF struct fixed_settings
static const struct key fixed_keys[] = {
    { KEY("latency", KEY_TIME, latency_ns), .max = 3600 * NS_PER_S, .live = true,
      .help = "The time of each command" },
    { KEY("distribution", KEY_CHOICE, distribution), .choices = distribution_names,
      .fallback = "constant", .live = true, .help = "With `exponential`, the latency is the mean" },
    { KEY("parallel", KEY_COUNT, parallel), .min = 1, .max = 1 << 20,
      .help = "Commands served at once; no limit if left out" },
    { KEY("bandwidth", KEY_BANDWIDTH, bytes_per_s), .min = 1e3, .live = true,
      .help = "Shared by all commands; no limit if left out" },
    { KEY("capacity", KEY_SIZE, capacity_bytes), .min = MiB, .help = "No limit if left out" },
    { 0 },
};

/* Invariant: while a command waits, in_service == parallel. */
struct fixed {
    struct drive drive;
    const struct fixed_settings *settings;
    struct rng rng;
    unsigned in_service;
    struct list waiting;
    int64_t channel_free_at_ns;
};

static void serve(struct fixed *fixed, struct io *io);

/* With no limit on slots, the drive counts as busy while it serves anything. */
static void count_in_service(struct fixed *fixed, int change)
{
    fixed->in_service += change;
    gauge_set(&fixed->drive.busy, stage_now_ns(&fixed->drive.stage),
              MIN(fixed->in_service, fixed->drive.units));
}

static void served(struct event *event)
{
    struct io *io = io_of_event(event);
    struct fixed *fixed = io->holder;

    count_in_service(fixed, -1);
    if (!list_is_empty(&fixed->waiting))
        serve(fixed, list_pop(&fixed->waiting, struct io, link));
    io_end(io);
}

static void transfer(struct event *event)
{
    struct io *io = io_of_event(event);
    struct fixed *fixed = io->holder;
    struct events *events = fixed->drive.stage.events;
    int64_t duration_ns = transfer_ns(io->bytes, fixed->settings->bytes_per_s);

    events_at(events, event, reserve(&fixed->channel_free_at_ns, events->now_ns, duration_ns),
              served);
}

static void serve(struct fixed *fixed, struct io *io)
{
    const struct fixed_settings *settings = fixed->settings;
    int64_t latency_ns = settings->distribution == EXPONENTIAL
                             ? llround(rng_exponential(&fixed->rng, (double)settings->latency_ns))
                             : settings->latency_ns;

    count_in_service(fixed, 1);
    events_after(fixed->drive.stage.events, &io->event, latency_ns,
                 settings->bytes_per_s > 0 && moves_data(io->op) ? transfer : served);
}

static void fixed_submit(struct stage *stage, struct io *io)
{
    struct fixed *fixed = container_of(stage, struct fixed, drive.stage);

    drive_receive(&fixed->drive, io);
    if (fixed->settings->parallel && fixed->in_service >= fixed->settings->parallel)
        list_append(&fixed->waiting, &io->link);
    else
        serve(fixed, io);
}

static bool fixed_complete(struct drive_config *config, UNUSED struct error *error)
{
    struct fixed_settings *settings = config->settings;

    if (settings->capacity_bytes == 0)
        settings->capacity_bytes = UNLIMITED_BYTES;
    config->capacity_bytes = settings->capacity_bytes;
    return true;
}

static struct stage *fixed_create(const void *untyped, struct events *events, uint64_t seed)
{
    static const struct stage_ops ops = { fixed_submit, drive_report, drive_reset, stage_free };
    const struct fixed_settings *settings = untyped;
    struct fixed *fixed = xcalloc(1, sizeof(*fixed));

    drive_init(&fixed->drive, &ops, events, settings->capacity_bytes, MAX(settings->parallel, 1));
    fixed->settings = settings;
    fixed->rng = rng_from(seed);
    list_init(&fixed->waiting);
    return &fixed->drive.stage;
}

const struct drive_model fixed_model = {
    .name = "fixed",
    .help = "A set latency, whatever the offset",
    .keys = fixed_keys,
    .settings_bytes = sizeof(struct fixed_settings),
    .complete = fixed_complete,
    .create = fixed_create,
};
