/* The inside of the cache, shared by its three parts: cache.c takes commands, staging.c reads lines
 * from the drives, and destage.c holds writes and writes them back.
 */
#pragma once

#include "emul/array/cache.h"
#include "emul/array/nvc.h"
#include "emul/array/streams.h"
#include "emul/array/vc.h"
#include "emul/core/gauge.h"

/* Invariants of staging:
 * - A line is in `staging` exactly while a fetch of it is under way, and one fetch at most.
 * - A read's `pending` is the number of fetches that list it as a waiter.
 *
 * Invariants of destage:
 * - nvc.used_pages <= nvc_pages, unless the NVC holds a single write that is larger than that.
 * - The oldest stalled write does not fit, and while there is one, a destage is under way.
 * - destage_load is above 0 exactly while a stripe is being destaged.
 * - While a page is dirty, a destage is under way or `idle_check` is pending.
 * - nvc_used.level equals nvc.used_pages.
 */
struct cache {
    struct stage stage;
    const struct cache_config *config;
    struct stage *next;
    struct pool watchers;
    uint64_t line_pages;
    page_mask whole_line;

    struct vc *vc;
    struct streams streams;
    struct window_limits window;
    struct map staging; /* from a line to the fetch that brings it */
    struct pool fetches, waiters;

    struct nvc nvc;
    uint64_t nvc_pages;
    struct list stalled; /* writes that wait for room, oldest first */
    struct pool destages, destage_ios;
    unsigned destage_load; /* commands under way, each counted once for each of its chunks */
    int64_t last_write_ns;
    struct event idle_check;

    struct gauge nvc_used;
    uint64_t used_pages_at_reset;
    struct cache_counters {
        uint64_t reads, read_hits, prefetched_bytes, destaged_bytes, stalled_writes;
    } counters;
};

static inline uint64_t first_page(const struct io *io)
{
    return io->offset / CACHE_PAGE_BYTES;
}

static inline uint64_t end_page(const struct io *io)
{
    return div_up(io_end_offset(io), CACHE_PAGE_BYTES);
}

/* The pages of `line` that lie from `first` up to `end`; there must be one. */
static inline page_mask pages_in_line(const struct cache *cache, uint64_t line, uint64_t first,
                                      uint64_t end)
{
    uint64_t base = line * cache->line_pages;
    uint64_t low = MAX(first, base) - base;
    uint64_t high = MIN(end - base, cache->line_pages);

    return (page_mask)((1U << high) - (1U << low));
}

/* Ends a command after the cache's own latency. */
void cache_complete(struct cache *cache, struct io *io);

/* Makes the pages from `first` up to `end` valid in the VC. */
void cache_fill(struct cache *cache, uint64_t first, uint64_t end, bool sequential);

void staging_init(struct cache *cache);
void staging_read(struct cache *cache, struct io *io);

void destage_init(struct cache *cache);
void destage_write(struct cache *cache, struct io *io);
