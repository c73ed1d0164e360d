#include "emul/array/link.h"

#define KEYS_OF struct link_config
const struct key link_keys[] = {
    { KEY("latency", KEY_TIME, latency_ns), .max = 3600 * NS_PER_S, .live = true,
      .help = "The round trip, paid once by each command" },
    { KEY("bandwidth", KEY_BANDWIDTH, bytes_per_s), .min = 1e3, .live = true,
      .help = "Shared by all VMs; no limit if left out" },
    { KEY("duplex", KEY_BOOL, duplex), .fallback = "false",
      .help = "Reads and writes each have the full bandwidth" },
    { 0 },
};

struct link_stage {
    struct stage stage;
    const struct link_config *config;
    struct stage *next;
    struct pool watchers;
    int64_t free_at_ns[2]; /* a duplex link's second wire carries the reads */
};

/* When the command has left the wire, if it moves data in direction `op`. */
static int64_t send_data(struct link_stage *link, const struct io *io, enum io_op op)
{
    int64_t now_ns = stage_now_ns(&link->stage);

    if (io->op != op || io->error)
        return now_ns;
    return reserve(&link->free_at_ns[link->config->duplex && op == IO_READ], now_ns,
                   transfer_ns(io->bytes, link->config->bytes_per_s));
}

static void send_back(struct io *io, void *watcher)
{
    struct link_stage *link = io_unwatch(io, watcher);
    int64_t latency_ns = link->config->latency_ns;

    pool_give(&link->watchers, watcher);
    io_enter(io, PLACE_LINK, stage_now_ns(&link->stage));
    events_at(link->stage.events, &io->event,
              send_data(link, io, IO_READ) + latency_ns - latency_ns / 2, io_end_event);
}

static void reach_array(struct event *event)
{
    struct io *io = io_of_event(event);
    struct link_stage *link = io->holder;

    io_watch(io, pool_take(&link->watchers), send_back, link);
    stage_submit(link->next, io);
}

static void link_submit(struct stage *stage, struct io *io)
{
    struct link_stage *link = container_of(stage, struct link_stage, stage);

    io_enter(io, PLACE_LINK, stage_now_ns(stage));
    io->holder = link;
    events_at(stage->events, &io->event,
              send_data(link, io, IO_WRITE) + link->config->latency_ns / 2, reach_array);
}

static void link_destroy(struct stage *stage)
{
    pool_destroy(&container_of(stage, struct link_stage, stage)->watchers);
    stage_free(stage);
}

struct stage *link_create(const struct link_config *config, struct stage *next)
{
    static const struct stage_ops ops = { .submit = link_submit, .destroy = link_destroy };
    struct link_stage *link = xcalloc(1, sizeof(*link));

    link->stage = stage_above(next, &ops);
    link->config = config;
    link->next = next;
    link->watchers = POOL_OF(struct io_watcher);
    return &link->stage;
}
