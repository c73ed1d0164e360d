/* The host's clock. */
#pragma once

#include <time.h>

#include "emul/core/base.h"

static inline int64_t read_clock_ns(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return now.tv_sec * NS_PER_S + now.tv_nsec;
}

static inline int64_t host_now_ns(void)
{
    return read_clock_ns(CLOCK_MONOTONIC);
}

/* The CPU time of this thread. */
static inline int64_t host_cpu_ns(void)
{
    return read_clock_ns(CLOCK_THREAD_CPUTIME_ID);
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
