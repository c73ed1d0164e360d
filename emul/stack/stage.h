/* What the stages below the hypervisor share: a command, and the interface of a stage. */
#pragma once

#include <jansson.h>

#include "emul/core/events.h"
#include "emul/core/io_op.h"
#include "emul/core/list.h"
#include "emul/core/pool.h"

/* Where a request's time goes. The array's controller counts as cache. */
enum place { PLACE_VMM, PLACE_LINK, PLACE_CACHE, PLACE_DRIVES, PLACE_COUNT };

struct io;
typedef void io_fn(struct io *io, void *context);

/* A command on its way down a stack and back. Its submitter owns the memory. The stage that holds
 * it may use `link`, `event`, `holder` and `pending` until it passes the command on or ends it.
 */
struct io {
    enum io_op op;
    int error; /* 0 or -errno */
    uint64_t offset, bytes;

    struct list link;
    struct event event;
    void *holder;
    unsigned pending; /* what the holder still waits for */

    enum place place;
    int64_t entered_ns;
    int64_t spent_ns[PLACE_COUNT];

    io_fn *ended;
    void *context;
};

/* The callback that io_watch has displaced. Watchers nest to any depth. */
struct io_watcher {
    io_fn *ended;
    void *context;
    void *owner;
};

/* For a stage that passes a command on and must see it come back. The next io_end calls `ended`
 * with `watcher` as its context, which must stay in place until then. */
static inline void io_watch(struct io *io, struct io_watcher *watcher, io_fn *ended, void *owner)
{
    *watcher = (struct io_watcher){ io->ended, io->context, owner };
    io->ended = ended;
    io->context = watcher;
}

/* The first thing that `ended` calls: the next io_end goes on upwards. It gives the owner. */
static inline void *io_unwatch(struct io *io, const struct io_watcher *watcher)
{
    io->ended = watcher->ended;
    io->context = watcher->context;
    return watcher->owner;
}

static inline void io_init(struct io *io, enum io_op op, uint64_t offset, uint64_t bytes,
                           io_fn *ended, void *context)
{
    io->op = op;
    io->error = 0;
    io->offset = offset;
    io->bytes = bytes;
    io->event.ticket = 0;
    io->place = PLACE_VMM;
    io->entered_ns = 0;
    memset(io->spent_ns, 0, sizeof(io->spent_ns));
    io->ended = ended;
    io->context = context;
}

static inline uint64_t io_end_offset(const struct io *io)
{
    return io->offset + io->bytes;
}

/* Hands the command back up. The caller must not touch it afterwards. */
static inline void io_end(struct io *io)
{
    io->ended(io, io->context);
}

static inline struct io *io_of_event(struct event *event)
{
    return container_of(event, struct io, event);
}

/* An event_fn that ends the command whose event fired. */
static inline void io_end_event(struct event *event)
{
    io_end(io_of_event(event));
}

/* Adds the time since the last call to the previous place; further time goes to `place`. */
static inline void io_enter(struct io *io, enum place place, int64_t now_ns)
{
    io->spent_ns[io->place] += now_ns - io->entered_ns;
    io->place = place;
    io->entered_ns = now_ns;
}

/* What a stage tells those above it about its address space. */
struct geometry {
    uint64_t capacity_bytes; /* UNLIMITED_BYTES where there is no end */
    unsigned drives;
    uint64_t chunk_bytes, stripe_bytes; /* the data of one drive and of all; 0 without striping */
    unsigned parity_drives;
};

#define UNLIMITED_BYTES (UINT64_C(1) << 62)

struct stage;

struct stage_ops {
    /* Takes the command until it ends, which is never within this call. */
    void (*submit)(struct stage *stage, struct io *io);

    /* Adds the stage's counters to a datastore's result. Optional, and so is reset. */
    void (*report)(const struct stage *stage, json_t *datastore);
    void (*reset)(struct stage *stage);

    /* Frees the stage, but not those below it. Commands in flight are dropped, not ended. */
    void (*destroy)(struct stage *stage);
};

/* The first member of each stage's own struct. A stage reads its settings through a pointer, so
 * they must outlive it. */
struct stage {
    const struct stage_ops *ops;
    struct events *events;
    struct geometry geometry;
};

static inline void stage_submit(struct stage *stage, struct io *io)
{
    stage->ops->submit(stage, io);
}

static inline int64_t stage_now_ns(const struct stage *stage)
{
    return stage->events->now_ns;
}

/* The header of a stage that sits on `next` and keeps its address space. */
static inline struct stage stage_above(const struct stage *next, const struct stage_ops *ops)
{
    return (struct stage){ ops, next->events, next->geometry };
}

/* The `destroy` of a stage that owns nothing but its struct. */
static inline void stage_free(struct stage *stage)
{
    free(stage);
}

/* Reserves a first-come-first-served resource, such as a wire, and gives the time the use ends. A
 * backlog stops growing long after the end of any run, and well before it would overflow. */
static inline int64_t reserve(int64_t *free_at_ns, int64_t from_ns, int64_t duration_ns)
{
    int64_t end_ns = MIN(MAX(*free_at_ns, from_ns) + duration_ns, INT64_C(1) << 62);

    return *free_at_ns = MAX(end_ns, from_ns);
}
