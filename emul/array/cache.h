/* The array's cache (Noorshams et al. 2013, section II), as metadata only.
 *
 * A read hits the volatile cache (VC) or waits while its lines are staged from the drives.
 * A write ends once it is in the VC and the non-volatile cache (NVC), which destages it later.
 * Without an NVC, writes go through to the drives.
 */
#pragma once

#include "emul/scenario/keys.h"
#include "emul/stack/stage.h"

/* The unit of what is valid and what is dirty. Part of a page counts as the page. */
#define CACHE_PAGE_BYTES (4 * KiB)

struct cache_config {
    uint64_t volatile_bytes, nonvolatile_bytes, line_bytes;
    int64_t latency_ns;
    bool prefetch;
    uint64_t prefetch_max_bytes;
    double destage_low, destage_high;
    unsigned destage_depth;
    int64_t destage_idle_ns;
    bool warm;
};

extern const struct key cache_keys[];

bool cache_check(const struct cache_config *config, const struct node *node, struct error *error);

static inline bool cache_is_present(const struct cache_config *config)
{
    return config->volatile_bytes > 0 || config->nonvolatile_bytes > 0;
}

struct stage *cache_create(const struct cache_config *config, struct stage *next);

/* Puts a range into the VC at no cost, as if it had just been read. */
void cache_preload(struct stage *stage, uint64_t offset, uint64_t bytes, bool sequential);
