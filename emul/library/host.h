/* The clock, timer and random numbers of one registered scheduler or drive. */
#pragma once

#include "emul/core/events.h"
#include "emul/core/rng.h"
#include "emul/library/call.h"

struct diskbed_host {
    struct events *events;
    struct rng rng;
    event_fn *timer_fired;
    struct event timer;
};

/* Schedules after a delay that a plugin has given, however long. A negative one is refused. */
int host_schedule(const struct diskbed_host *host, struct event *event, int64_t delay_ns,
                  event_fn *fire);
