#include "emul/array/cache_state.h"
#include "emul/text/result.h"

/* About 32 bytes of memory each. */
#define LINE_COUNT_LIMIT (UINT64_C(1) << 26)

#define KEYS_OF struct cache_config
const struct key cache_keys[] = {
    { KEY("volatile", KEY_SIZE, volatile_bytes), .max = 4 * TiB,
      .help = "The VC, which serves reads" },
    { KEY("nonvolatile", KEY_SIZE, nonvolatile_bytes), .max = 256 * GiB,
      .help = "The NVC, which holds writes; without it they go through to the drives" },
    { KEY("line", KEY_SIZE, line_bytes), .fallback = "64KiB", .min = CACHE_PAGE_BYTES,
      .max = VC_LINE_LIMIT_BYTES, .multiple = CACHE_PAGE_BYTES,
      .help = "What the VC allocates, and what a miss stages" },
    { KEY("latency", KEY_TIME, latency_ns), .fallback = "50us", .max = 60 * NS_PER_S, .live = true,
      .help = "What the cache adds to each command; the whole time of a hit" },
    { KEY("prefetch", KEY_BOOL, prefetch), .fallback = "true",
      .help = "Read ahead of sequential streams" },
    { KEY("prefetch_max", KEY_SIZE, prefetch_max_bytes), .fallback = "4MiB",
      .min = VC_LINE_LIMIT_BYTES, .max = GiB, .help = "The largest read-ahead window of a stream" },
    { KEY("destage_low", KEY_SHARE, destage_low), .fallback = "50%",
      .help = "Destage starts when the NVC is this full" },
    { KEY("destage_high", KEY_SHARE, destage_high), .fallback = "80%",
      .help = "Destage reaches its full depth when the NVC is this full" },
    { KEY("destage_depth", KEY_COUNT, destage_depth), .fallback = "4", .min = 1, .max = 1024,
      .help = "Destage commands under way at full depth, for each drive" },
    { KEY("destage_idle", KEY_TIME, destage_idle_ns), .fallback = "1s",
      .help = "After this long without a write, the NVC drains completely" },
    { KEY("warm", KEY_BOOL, warm), .fallback = "false",
      .help = "Start as the workloads would leave the cache after a long run" },
    { 0 },
};

bool cache_check(const struct cache_config *config, const struct node *node, struct error *error)
{
    if (config->destage_low > config->destage_high)
        return node_error(node_near(node, "destage_low"), error,
                          "destage_low (%g%%) is above destage_high (%g%%); lower it",
                          config->destage_low * 100, config->destage_high * 100);
    if (config->volatile_bytes > 0 && config->volatile_bytes < config->line_bytes)
        return node_error(node_near(node, "volatile"), error,
                          "this is less than a line; write at least %s, or 0",
                          SIZE_TEXT(config->line_bytes));
    if (config->volatile_bytes / config->line_bytes > LINE_COUNT_LIMIT)
        return node_error(node_near(node, "volatile"), error,
                          "this is too many lines; write at most %s, or use a larger line",
                          SIZE_TEXT(LINE_COUNT_LIMIT * config->line_bytes));
    return true;
}

void cache_complete(struct cache *cache, struct io *io)
{
    io_enter(io, PLACE_CACHE, stage_now_ns(&cache->stage));
    events_after(cache->stage.events, &io->event, cache->config->latency_ns, io_end_event);
}

void cache_fill(struct cache *cache, uint64_t first, uint64_t end, bool sequential)
{
    for (uint64_t line = first / cache->line_pages; line * cache->line_pages < end; line++)
        vc_fill(cache->vc, line, pages_in_line(cache, line, first, end), sequential);
}

static void passed_through(struct io *io, void *watcher)
{
    struct cache *cache = io_unwatch(io, watcher);

    pool_give(&cache->watchers, watcher);
    cache_complete(cache, io);
}

static void pass_through(struct cache *cache, struct io *io)
{
    io_watch(io, pool_take(&cache->watchers), passed_through, cache);
    stage_submit(cache->next, io);
}

static void take_read(struct cache *cache, struct io *io)
{
    cache->counters.reads++;
    if (cache->config->volatile_bytes > 0) {
        staging_read(cache, io);
    } else if (nvc_count_clean(&cache->nvc, first_page(io), end_page(io)) == 0) {
        cache->counters.read_hits++;
        cache_complete(cache, io);
    } else {
        pass_through(cache, io);
    }
}

static void take_write(struct cache *cache, struct io *io)
{
    cache_fill(cache, first_page(io), end_page(io), streams_observe(&cache->streams, io) != NULL);
    if (cache->nvc_pages > 0)
        destage_write(cache, io);
    else
        pass_through(cache, io);
}

static void cache_submit(struct stage *stage, struct io *io)
{
    struct cache *cache = container_of(stage, struct cache, stage);

    io_enter(io, PLACE_CACHE, stage_now_ns(stage));
    if (io->op == IO_READ)
        take_read(cache, io);
    else if (io->op == IO_WRITE)
        take_write(cache, io);
    else if (io->op == IO_FLUSH && cache->nvc_pages > 0)
        cache_complete(cache, io); /* what the NVC holds is durable */
    else
        pass_through(cache, io);
}

static void cache_report(const struct stage *stage, json_t *datastore)
{
    const struct cache *cache = container_of(stage, struct cache, stage);
    const struct cache_counters *counters = &cache->counters;
    double hit_ratio = (double)counters->read_hits / (double)MAX(counters->reads, 1);
    double nvc_used = gauge_mean(&cache->nvc_used, stage_now_ns(stage));

    json_object_set_new(datastore, "cache",
                        json_pack("{sf sI sI sI sI sf}", "read_hit_ratio", hit_ratio,
                                  "prefetched_bytes", (json_int_t)counters->prefetched_bytes,
                                  "destaged_bytes", (json_int_t)counters->destaged_bytes,
                                  "dirty_bytes",
                                  (json_int_t)(cache->nvc.used_pages * CACHE_PAGE_BYTES),
                                  "stalled_writes", (json_int_t)counters->stalled_writes,
                                  "nvc_fill", nvc_used / (double)MAX(cache->nvc_pages, 1)));
    json_object_set_new(json_at(datastore, "cache"), "dirty_bytes_at_start",
                        json_integer((json_int_t)(cache->used_pages_at_reset * CACHE_PAGE_BYTES)));
}

static void cache_reset(struct stage *stage)
{
    struct cache *cache = container_of(stage, struct cache, stage);

    cache->counters = (struct cache_counters){ 0 };
    cache->used_pages_at_reset = cache->nvc.used_pages;
    gauge_reset(&cache->nvc_used, stage_now_ns(stage));
}

static void cache_destroy(struct stage *stage)
{
    struct cache *cache = container_of(stage, struct cache, stage);

    pool_destroy(&cache->watchers);
    vc_destroy(cache->vc);
    map_destroy(&cache->staging);
    pool_destroy(&cache->fetches);
    pool_destroy(&cache->waiters);
    nvc_destroy(&cache->nvc);
    pool_destroy(&cache->destages);
    pool_destroy(&cache->destage_ios);
    free(cache);
}

struct stage *cache_create(const struct cache_config *config, struct stage *next)
{
    static const struct stage_ops ops = { cache_submit, cache_report, cache_reset, cache_destroy };
    struct cache *cache = xcalloc(1, sizeof(*cache));

    cache->stage = stage_above(next, &ops);
    cache->config = config;
    cache->next = next;
    cache->watchers = POOL_OF(struct io_watcher);
    cache->line_pages = config->line_bytes / CACHE_PAGE_BYTES;
    cache->whole_line = pages_in_line(cache, 0, 0, cache->line_pages);
    cache->vc = vc_create(config->volatile_bytes / config->line_bytes);
    staging_init(cache);
    destage_init(cache);
    return &cache->stage;
}

void cache_preload(struct stage *stage, uint64_t offset, uint64_t bytes, bool sequential)
{
    struct cache *cache = container_of(stage, struct cache, stage);
    uint64_t line_bytes = cache->config->line_bytes;

    cache_fill(cache, offset / line_bytes * cache->line_pages,
               div_up(offset + bytes, line_bytes) * cache->line_pages, sequential);
}
