/* Reads and writes that have ended. A zeroed tally is empty. */
#pragma once

#include "emul/core/histogram.h"

struct tally {
    struct tally_side {
        uint64_t bytes;
        struct histogram latency;
    } read, write;
};

static inline void tally_add(struct tally *tally, bool is_write, uint64_t bytes, int64_t latency_ns)
{
    struct tally_side *side = is_write ? &tally->write : &tally->read;

    side->bytes += bytes;
    histogram_add(&side->latency, latency_ns);
}

static inline uint64_t tally_ops(const struct tally *tally)
{
    return tally->read.latency.count + tally->write.latency.count;
}

/* Summed over reads and writes. */
static inline double tally_latency_ns(const struct tally *tally)
{
    return tally->read.latency.sum_ns + tally->write.latency.sum_ns;
}

/* Of reads and writes together. The caller clears it. */
static inline struct histogram tally_merged_latency(const struct tally *tally)
{
    struct histogram all = { 0 };

    histogram_merge(&all, &tally->read.latency);
    histogram_merge(&all, &tally->write.latency);
    return all;
}

static inline void tally_clear(struct tally *tally)
{
    histogram_clear(&tally->read.latency);
    histogram_clear(&tally->write.latency);
    tally->read.bytes = tally->write.bytes = 0;
}
