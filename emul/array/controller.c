#include "emul/array/controller.h"

#include "emul/core/map.h"

enum { PROCESSOR_LIMIT = 64 };

#define KEYS_OF struct controller_config
const struct key controller_keys[] = {
    { KEY("per_request", KEY_TIME, request_ns), .max = 60 * NS_PER_S, .live = true,
      .help = "A processor's time for each command" },
    { KEY("bandwidth", KEY_BANDWIDTH, bytes_per_s), .min = 1e3, .live = true,
      .help = "How fast a processor moves a command's bytes; no limit if left out" },
    { KEY("per_write", KEY_TIME, write_request_ns), .min = 1, .max = 60 * NS_PER_S, .live = true,
      .help = "Replaces `per_request` for writes" },
    { KEY("write_bandwidth", KEY_BANDWIDTH, write_bytes_per_s), .min = 1e3, .live = true,
      .help = "Replaces `bandwidth` for writes" },
    { KEY("parallel", KEY_COUNT, parallel), .fallback = "1", .min = 1, .max = PROCESSOR_LIMIT,
      .help = "Processors" },
    { KEY("affinity", KEY_BOOL, affinity), .fallback = "false",
      .help =
          "A command waits for the processor that owns its offset, not for the first free one" },
    { 0 },
};

struct controller {
    struct stage stage;
    const struct controller_config *config;
    struct stage *next;
    int64_t free_at_ns[PROCESSOR_LIMIT];
};

static int64_t work_ns(const struct controller_config *config, const struct io *io)
{
    bool is_write = io->op == IO_WRITE;
    int64_t request_ns =
        is_write && config->write_request_ns ? config->write_request_ns : config->request_ns;
    double bytes_per_s =
        is_write && config->write_bytes_per_s > 0 ? config->write_bytes_per_s : config->bytes_per_s;

    return request_ns + (moves_data(io->op) ? transfer_ns(io->bytes, bytes_per_s) : 0);
}

static void pass_on(struct event *event)
{
    struct io *io = io_of_event(event);
    struct controller *controller = io->holder;

    stage_submit(controller->next, io);
}

static unsigned processor_for(const struct controller *controller, const struct io *io)
{
    unsigned first_free = 0;

    /* A single hash would spread a stream's offsets more evenly than chance. */
    if (controller->config->affinity)
        return hash64(hash64(io->offset)) % controller->config->parallel;
    for (unsigned i = 1; i < controller->config->parallel; i++) {
        if (controller->free_at_ns[i] < controller->free_at_ns[first_free])
            first_free = i;
    }
    return first_free;
}

static void controller_submit(struct stage *stage, struct io *io)
{
    struct controller *controller = container_of(stage, struct controller, stage);
    int64_t *free_at_ns = &controller->free_at_ns[processor_for(controller, io)];

    io_enter(io, PLACE_CACHE, stage_now_ns(stage));
    io->holder = controller;
    events_at(stage->events, &io->event,
              reserve(free_at_ns, stage_now_ns(stage), work_ns(controller->config, io)), pass_on);
}

struct stage *controller_create(const struct controller_config *config, struct stage *next)
{
    static const struct stage_ops ops = { .submit = controller_submit, .destroy = stage_free };
    struct controller *controller = xcalloc(1, sizeof(*controller));

    controller->stage = stage_above(next, &ops);
    controller->config = config;
    controller->next = next;
    return &controller->stage;
}
