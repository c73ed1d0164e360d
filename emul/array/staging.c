/* The cache's read side: hits, staging of missed lines, and prefetch. */
#include "emul/array/cache_state.h"

/* Read-ahead goes down in pieces, so that a reader need not wait for the whole window. */
#define PREFETCH_PIECE_BYTES (256 * KiB)

struct fetch_waiter {
    struct list link;
    struct io *read;
};

/* Neighbouring lines on their way from the drives. */
struct fetch {
    struct io io;
    uint64_t first_line, end_line;
    bool sequential;
    struct list waiters;
};

void staging_init(struct cache *cache)
{
    const struct cache_config *config = cache->config;
    uint64_t line_bytes = config->line_bytes;
    struct window_limits *window = &cache->window;

    /* Two windows may lie ahead of a reader, and the sequential list keeps 1/16 of the VC. */
    window->min_bytes = line_bytes;
    window->max_bytes = CLAMP(config->volatile_bytes / 32, line_bytes, config->prefetch_max_bytes);
    window->piece_bytes = round_down(
        MIN(MAX(PREFETCH_PIECE_BYTES, cache->stage.geometry.chunk_bytes), window->max_bytes),
        line_bytes);
    cache->fetches = POOL_OF(struct fetch);
    cache->waiters = POOL_OF(struct fetch_waiter);
}

static void fetch_ended(struct io *io, void *context)
{
    struct cache *cache = context;
    struct fetch *fetch = container_of(io, struct fetch, io);

    for (uint64_t line = fetch->first_line; line < fetch->end_line; line++) {
        assert(map_get(&cache->staging, line) == fetch);
        map_take(&cache->staging, line);
        if (!io->error)
            vc_fill(cache->vc, line, cache->whole_line, fetch->sequential);
    }
    while (!list_is_empty(&fetch->waiters)) {
        struct fetch_waiter *waiter = list_pop(&fetch->waiters, struct fetch_waiter, link);

        assert(waiter->read->pending > 0);
        if (io->error)
            waiter->read->error = io->error;
        if (--waiter->read->pending == 0)
            cache_complete(cache, waiter->read);
        pool_give(&cache->waiters, waiter);
    }
    pool_give(&cache->fetches, fetch);
}

/* Sends a fetch that has all its lines, if there is one, and gives its size. */
static uint64_t send_fetch(struct cache *cache, struct fetch **building)
{
    struct fetch *fetch = *building;

    if (!fetch)
        return 0;

    uint64_t start = fetch->first_line * cache->config->line_bytes;
    uint64_t end =
        MIN(fetch->end_line * cache->config->line_bytes, cache->stage.geometry.capacity_bytes);

    *building = NULL;
    io_init(&fetch->io, IO_READ, start, end - start, fetch_ended, cache);
    stage_submit(cache->next, &fetch->io);
    return end - start;
}

static struct fetch *add_line(struct cache *cache, struct fetch **building, uint64_t line,
                              bool sequential)
{
    struct fetch *fetch = *building;

    if (!fetch) {
        fetch = *building = pool_take(&cache->fetches);
        fetch->first_line = line;
        fetch->sequential = sequential;
        list_init(&fetch->waiters);
    }
    assert(!map_get(&cache->staging, line));
    assert(line == fetch->first_line || line == fetch->end_line);
    fetch->end_line = line + 1;
    map_put(&cache->staging, line, fetch);
    return fetch;
}

static void wait_for(struct cache *cache, struct fetch *fetch, struct io *read)
{
    struct fetch_waiter *waiter = pool_take(&cache->waiters);

    waiter->read = read;
    list_append(&fetch->waiters, &waiter->link);
    read->pending++;
}

static bool hits_line(struct cache *cache, const struct io *read, uint64_t line, bool sequential)
{
    page_mask wanted = pages_in_line(cache, line, first_page(read), end_page(read));

    if ((vc_use(cache->vc, line, sequential) & wanted) == wanted)
        return true;
    return nvc_count_clean(&cache->nvc, MAX(first_page(read), line * cache->line_pages),
                           MIN(end_page(read), (line + 1) * cache->line_pages)) == 0;
}

/* Makes the read wait for each line that it lacks. */
static enum read_outcome stage_missing(struct cache *cache, struct io *read, bool sequential)
{
    struct fetch *building = NULL;
    const struct fetch *awaited = NULL;
    uint64_t fetched_bytes = 0;

    read->pending = 0;
    for (uint64_t line = first_page(read) / cache->line_pages;
         line * cache->line_pages < end_page(read); line++) {
        bool hit = hits_line(cache, read, line, sequential);
        struct fetch *fetch = hit ? NULL : map_get(&cache->staging, line);

        if (hit || fetch)
            fetched_bytes += send_fetch(cache, &building);
        else
            fetch = add_line(cache, &building, line, sequential);
        if (fetch && fetch != awaited) {
            wait_for(cache, fetch, read);
            awaited = fetch;
        }
    }
    if (fetched_bytes + send_fetch(cache, &building) > 0)
        return READ_MISSED;
    return awaited ? READ_WAITED : READ_HIT;
}

static void prefetch(struct cache *cache, struct prefetch_range range)
{
    uint64_t line_bytes = cache->config->line_bytes;
    uint64_t piece_lines = cache->window.piece_bytes / line_bytes;
    uint64_t end = MIN(range.end, cache->stage.geometry.capacity_bytes);
    struct fetch *building = NULL;

    for (uint64_t line = range.start / line_bytes; line * line_bytes < end; line++) {
        bool wanted =
            vc_peek(cache->vc, line) != cache->whole_line && !map_get(&cache->staging, line);

        if (!wanted || line % piece_lines == 0)
            cache->counters.prefetched_bytes += send_fetch(cache, &building);
        if (wanted)
            add_line(cache, &building, line, true);
    }
    cache->counters.prefetched_bytes += send_fetch(cache, &building);
}

void staging_read(struct cache *cache, struct io *io)
{
    struct detected_stream *stream = streams_observe(&cache->streams, io);
    enum read_outcome outcome = stage_missing(cache, io, stream != NULL);

    if (stream && cache->config->prefetch)
        prefetch(cache, stream_read_ahead(stream, io, outcome, &cache->window));
    assert((outcome == READ_HIT) == (io->pending == 0));
    if (outcome != READ_HIT) {
        io_enter(io, PLACE_DRIVES, stage_now_ns(&cache->stage));
        return;
    }
    cache->counters.read_hits++;
    cache_complete(cache, io);
}
