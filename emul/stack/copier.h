/* Copies a range from 0 upwards, with a few steps in flight and within a bandwidth limit.
 * RAID rebuilds and migrations both use it, and define the I/O of a step.
 */
#pragma once

#include "emul/core/events.h"

enum { COPIER_DEPTH = 4 };

struct copier;

struct copy_step {
    struct copier *copier;
    bool busy;
    uint64_t round; /* in which it began */
    uint64_t offset, bytes;
    struct event timer;
};

struct copier_ops {
    void (*begin)(struct copy_step *step); /* must lead to a later copy_step_end */
    void (*finished)(struct copier *copier);
};

struct copy_plan {
    uint64_t bytes, step_bytes;
    double bytes_per_s;
};

/* It must stay in place as long as the timeline runs.
 * Invariants: next_offset <= plan.bytes; a busy step of this round lies below next_offset. */
struct copier {
    const struct copier_ops *ops;
    struct events *events;
    struct copy_plan plan;
    bool running;
    uint64_t round; /* counts starts */
    uint64_t next_offset;
    int64_t next_start_ns;
    struct copy_step steps[COPIER_DEPTH];
};

void copier_init(struct copier *copier, const struct copier_ops *ops, struct events *events);

/* Starts from 0. Steps that an earlier round left under way still end, but are ignored. */
void copier_start(struct copier *copier, struct copy_plan plan);

static inline void copier_stop(struct copier *copier)
{
    copier->running = false;
}

/* All below this offset is copied. */
uint64_t copier_done_bytes(const struct copier *copier);

static inline double copier_done_pct(const struct copier *copier)
{
    return 100 * (double)copier_done_bytes(copier) / (double)copier->plan.bytes;
}

static inline bool copy_step_is_current(const struct copy_step *step)
{
    return step->copier->running && step->round == step->copier->round;
}

/* From 0 to COPIER_DEPTH - 1, for the owner's own array. */
static inline unsigned copy_step_index(const struct copy_step *step)
{
    return (unsigned)(step - step->copier->steps);
}

void copy_step_end(struct copy_step *step);
