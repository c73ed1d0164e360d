/* A level that moves over time, such as a queue's length, with its time average and its peak. */
#pragma once

#include "emul/core/base.h"

struct gauge {
    uint64_t level, max;
    int64_t start_ns, changed_ns;
    double area; /* level × ns, from start_ns to changed_ns */
};

static inline void gauge_set(struct gauge *gauge, int64_t now_ns, uint64_t level)
{
    gauge->area += (double)(int64_t)gauge->level * (double)(now_ns - gauge->changed_ns);
    gauge->changed_ns = now_ns;
    gauge->level = level;
    gauge->max = MAX(gauge->max, level);
}

static inline void gauge_add(struct gauge *gauge, int64_t now_ns, int64_t change)
{
    gauge_set(gauge, now_ns, gauge->level + change);
}

static inline double gauge_area(const struct gauge *gauge, int64_t now_ns)
{
    return gauge->area + (double)gauge->level * (double)(now_ns - gauge->changed_ns);
}

static inline double gauge_mean(const struct gauge *gauge, int64_t now_ns)
{
    int64_t elapsed_ns = now_ns - gauge->start_ns;

    return elapsed_ns > 0 ? gauge_area(gauge, now_ns) / (double)elapsed_ns : 0;
}

/* Restarts the mean and the peak, and keeps the level. */
static inline void gauge_reset(struct gauge *gauge, int64_t now_ns)
{
    *gauge = (struct gauge){
        .level = gauge->level, .max = gauge->level, .start_ns = now_ns, .changed_ns = now_ns
    };
}
