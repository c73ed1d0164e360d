/* The four request classes of Noorshams et al. (MASCOTS 2013). */
#pragma once

#include "models/measurements.h"

/* Bit 0 says sequential, and bit 1 write. */
enum request_class { RANDOM_READ, SEQUENTIAL_READ, RANDOM_WRITE, SEQUENTIAL_WRITE, CLASS_COUNT };

static inline const char *class_name(enum request_class class)
{
    static const char *const names[] = { "random reads", "sequential reads", "random writes",
                                         "sequential writes" };

    return names[class];
}

/* What a sweep sets to measure it. */
static inline const char *class_keys(enum request_class class)
{
    static const char *const keys[] = { "read=100% random=100%", "read=100% random=0%",
                                        "read=0% random=100%", "read=0% random=0%" };

    return keys[class];
}

/* The share of a demand's requests that are of the class. */
static inline double class_share(const struct demand *demand, enum request_class class)
{
    return (class & RANDOM_WRITE ? 1 - demand->read_share : demand->read_share) *
           (class & SEQUENTIAL_READ ? 1 - demand->random_share : demand->random_share);
}

static inline enum request_class main_class(const struct demand *demand)
{
    return (demand->read_share < 0.5 ? RANDOM_WRITE : 0) |
           (demand->random_share < 0.5 ? SEQUENTIAL_READ : 0);
}

static inline bool is_one_class(const struct demand *demand)
{
    return class_share(demand, main_class(demand)) >= 0.98;
}
