/* The cache's write side: admission to the NVC, and destage from it.
 *
 * Destage sweeps the dirty stripes in ascending order. Its depth grows in proportion from the low
 * watermark to the high one, so a steady write load gets a steady destage rate.
 */
#include <math.h>

#include "emul/array/cache_state.h"
#include "emul/core/invariant.h"

/* The unit of destage where the drives have no stripes. */
#define UNSTRIPED_UNIT_BYTES MiB

/* A disk moves about this much in the time that it takes to position its heads once. */
#define POSITIONING_BYTES MiB

/* One stripe on its way to the drives. */
struct destage {
    struct cache *cache;
    struct dirty_stripe *stripe;
    unsigned pending;
};

static void start_destages(struct cache *cache);

void destage_init(struct cache *cache)
{
    uint64_t stripe_bytes = cache->stage.geometry.stripe_bytes;

    nvc_init(&cache->nvc, (stripe_bytes ? stripe_bytes : UNSTRIPED_UNIT_BYTES) / CACHE_PAGE_BYTES);
    cache->nvc_pages = div_up(cache->config->nonvolatile_bytes, CACHE_PAGE_BYTES);
    list_init(&cache->stalled);
    cache->destages = POOL_OF(struct destage);
    cache->destage_ios = POOL_OF(struct io);
}

static bool has_room(const struct cache *cache, const struct io *write)
{
    uint64_t used = cache->nvc.used_pages;
    uint64_t first = first_page(write);
    uint64_t end = end_page(write);

    return used + (end - first) <= cache->nvc_pages || used == 0 ||
           used + nvc_count_clean(&cache->nvc, first, end) <= cache->nvc_pages;
}

static int64_t idle_from_ns(const struct cache *cache)
{
    return cache->last_write_ns + cache->config->destage_idle_ns;
}

static void check_idle(struct event *event)
{
    struct cache *cache = container_of(event, struct cache, idle_check);

    if (stage_now_ns(&cache->stage) < idle_from_ns(cache))
        events_at(cache->stage.events, event, idle_from_ns(cache), check_idle);
    else
        start_destages(cache);
}

static void admit(struct cache *cache, struct io *write)
{
    cache->last_write_ns = stage_now_ns(&cache->stage);
    nvc_mark_dirty(&cache->nvc, first_page(write), end_page(write));
    assert(cache->nvc.used_pages <= MAX(cache->nvc_pages, end_page(write) - first_page(write)));
    gauge_set(&cache->nvc_used, cache->last_write_ns, cache->nvc.used_pages);
    if (!event_is_pending(&cache->idle_check))
        events_at(cache->stage.events, &cache->idle_check, idle_from_ns(cache), check_idle);
    cache_complete(cache, write);
}

void destage_write(struct cache *cache, struct io *io)
{
    if (list_is_empty(&cache->stalled) && has_room(cache, io)) {
        admit(cache, io);
    } else {
        cache->counters.stalled_writes++;
        list_append(&cache->stalled, &io->link);
    }
    start_destages(cache);
}

static void finish(struct cache *cache, struct destage *destage)
{
    cache->counters.destaged_bytes += destage->stripe->dirty_pages * CACHE_PAGE_BYTES;
    nvc_release(&cache->nvc, destage->stripe);
    gauge_set(&cache->nvc_used, stage_now_ns(&cache->stage), cache->nvc.used_pages);
    pool_give(&cache->destages, destage);
    while (!list_is_empty(&cache->stalled) &&
           has_room(cache, list_first(&cache->stalled, struct io, link)))
        admit(cache, list_pop(&cache->stalled, struct io, link));
}

static unsigned load_of(const struct cache *cache, const struct io *io)
{
    uint64_t chunk_bytes = cache->stage.geometry.chunk_bytes;

    return chunk_bytes ? div_up(io->bytes, chunk_bytes) : 1;
}

static void written(struct io *io, void *context)
{
    struct destage *destage = context;
    struct cache *cache = destage->cache;

    cache->destage_load -= load_of(cache, io);
    pool_give(&cache->destage_ios, io);
    if (--destage->pending == 0)
        finish(cache, destage);
    start_destages(cache);
}

static void gaps_staged(struct io *io, void *context)
{
    struct destage *destage = context;

    io_init(io, IO_WRITE, io->offset, io->bytes, written, destage);
    stage_submit(destage->cache->next, io);
}

/* Writes the stripe's pages from `first` up to `end`, after reading them if `stage_first`. */
static void send(struct destage *destage, uint64_t first, uint64_t end, bool stage_first)
{
    struct cache *cache = destage->cache;
    struct io *io = pool_take(&cache->destage_ios);
    uint64_t base = destage->stripe->number * cache->nvc.stripe_pages;
    uint64_t offset = (base + first) * CACHE_PAGE_BYTES;
    uint64_t until = MIN((base + end) * CACHE_PAGE_BYTES, cache->stage.geometry.capacity_bytes);

    io_init(io, stage_first ? IO_READ : IO_WRITE, offset, until - offset,
            stage_first ? gaps_staged : written, destage);
    destage->pending++;
    cache->destage_load += load_of(cache, io);
    stage_submit(cache->next, io);
}

/* Under parity, each dirty run costs a read and a write of its data and of each parity. The whole
 * stripe costs a read on every data drive, to fill the gaps, and a write on every drive. This sends
 * the whole stripe where that takes less time, and tells whether it did. */
static bool send_whole_stripe(struct destage *destage)
{
    const struct cache *cache = destage->cache;
    const struct nvc *nvc = &cache->nvc;
    const struct geometry *geometry = &cache->stage.geometry;
    const struct dirty_stripe *stripe = destage->stripe;
    uint64_t by_runs = 0;

    if (geometry->parity_drives == 0)
        return false;
    for (uint64_t page = nvc_find(nvc, stripe, 0, true); page < nvc->stripe_pages;
         page = nvc_find(nvc, stripe, nvc_find(nvc, stripe, page, false), true))
        by_runs += 2 * (1 + (uint64_t)geometry->parity_drives);
    if (by_runs * POSITIONING_BYTES <= (2 * geometry->drives - geometry->parity_drives) *
                                           (POSITIONING_BYTES + geometry->chunk_bytes))
        return false;
    send(destage, 0, nvc->stripe_pages, true);
    return true;
}

static void send_runs(struct destage *destage)
{
    const struct nvc *nvc = &destage->cache->nvc;
    uint64_t first = nvc_find(nvc, destage->stripe, 0, true);

    while (first < nvc->stripe_pages) {
        uint64_t end = nvc_find(nvc, destage->stripe, first, false);

        send(destage, first, end, false);
        first = nvc_find(nvc, destage->stripe, end, true);
    }
}

static unsigned wanted_depth(const struct cache *cache)
{
    const struct cache_config *config = cache->config;
    unsigned full_depth = config->destage_depth * cache->stage.geometry.drives;
    double fill = (double)cache->nvc.used_pages / (double)cache->nvc_pages;

    if (!list_is_empty(&cache->stalled) || fill >= config->destage_high)
        return full_depth;
    if (fill > config->destage_low)
        return (unsigned)ceil(full_depth * (fill - config->destage_low) /
                              (config->destage_high - config->destage_low));
    /* Destaging one command for each drive leaves room in the drives' queues for reads. */
    return stage_now_ns(&cache->stage) >= idle_from_ns(cache) ? cache->stage.geometry.drives : 0;
}

#ifndef NDEBUG
static void check_invariants(const struct cache *cache)
{
    bool is_destaging = cache->destage_load > 0;

    assert(list_is_empty(&cache->stalled) ||
           (is_destaging && !has_room(cache, list_first(&cache->stalled, struct io, link))));
    assert(cache->nvc.used_pages == 0 || is_destaging || event_is_pending(&cache->idle_check));
    assert(cache->nvc_used.level == cache->nvc.used_pages);
    CHECK_PERIODICALLY(cache->nvc.stripes.capacity, nvc_check(&cache->nvc, is_destaging));
}
#endif

static void start_destages(struct cache *cache)
{
    unsigned depth = wanted_depth(cache);

    while (cache->destage_load < depth) {
        struct dirty_stripe *stripe = nvc_take_next(&cache->nvc);

        if (!stripe)
            break;

        struct destage *destage = pool_take(&cache->destages);

        *destage = (struct destage){ .cache = cache, .stripe = stripe };
        if (!send_whole_stripe(destage))
            send_runs(destage);
    }
    DEBUG_ONLY(check_invariants(cache));
}
