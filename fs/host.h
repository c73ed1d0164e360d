/* The host's clock. */
#pragma once

#include <time.h>

#include "emul/core/base.h"

static inline int64_t host_now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * NS_PER_S + now.tv_nsec;
}

static inline struct timespec timespec_of(int64_t ns)
{
    return (struct timespec){ ns / NS_PER_S, ns % NS_PER_S };
}

/* A signal ends it early. */
static inline void host_sleep(int64_t ns)
{
    struct timespec duration = timespec_of(ns);

    nanosleep(&duration, NULL);
}
