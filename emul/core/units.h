/* Quantities as people type them, and as they like to read them.
 *
 * KiB, MiB, GiB and the bare K, M, G are powers of 1024; kB, MB, GB are powers of 1000.
 */
#pragma once

#include "emul/core/error.h"

enum quantity {
    QUANTITY_NUMBER,    /* 2.5 */
    QUANTITY_SIZE,      /* 4KiB, in bytes */
    QUANTITY_TIME,      /* 1.5ms, in nanoseconds */
    QUANTITY_BANDWIDTH, /* 1Gbit/s or 100MB/s, in bytes a second */
    QUANTITY_SHARE,     /* 70%, as 0.7 */
    QUANTITY_RATE,      /* 500/s, in events a second */
};

/* The value is finite and not negative; sizes and times are whole. */
bool quantity_parse(enum quantity kind, const char *text, double *value, struct error *error);

struct quantity_text {
    char text[40];
};

/* Text that quantity_parse reads back: exactly for sizes and times, else to six digits. */
struct quantity_text quantity_format(enum quantity kind, double value);

/* For use within one expression, as an argument of printf. */
#define SIZE_TEXT(bytes) (quantity_format(QUANTITY_SIZE, (double)(bytes)).text)
#define TIME_TEXT(ns) (quantity_format(QUANTITY_TIME, (double)(ns)).text)

/* How long `bytes` take at a bandwidth; a bandwidth of 0 is no limit. */
static inline int64_t transfer_ns(uint64_t bytes, double bytes_per_s)
{
    return bytes_per_s > 0 ? (int64_t)((double)bytes * NS_PER_S / bytes_per_s + 0.5) : 0;
}
