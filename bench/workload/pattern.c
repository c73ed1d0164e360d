#include "bench/workload/pattern.h"

static uint64_t greatest_common_divisor(uint64_t a, uint64_t b)
{
    return b ? greatest_common_divisor(b, a % b) : a;
}

uint64_t pattern_place_bytes(const struct pattern *pattern)
{
    return pattern->config->files.bytes ? pattern->config->files.bytes : pattern->align_bytes;
}

void pattern_init(struct pattern *pattern, const struct synthetic_config *config, uint64_t seed)
{
    *pattern = (struct pattern){ .config = config,
                                 .rng = rng_from(seed),
                                 .align_bytes = size_mix_smallest(&config->mix) };
    pattern->places = config->span_bytes / pattern_place_bytes(pattern);

    /* Steps of the golden ratio spread neighbouring ranks most evenly. */
    pattern->scatter = (uint64_t)((double)pattern->places * 0.6180339887) + 1;
    while (greatest_common_divisor(pattern->scatter, pattern->places) != 1)
        pattern->scatter++;

    pattern->cursors = xcalloc(config->streams, sizeof(*pattern->cursors));
    for (unsigned i = 0; i < config->streams; i++)
        pattern->cursors[i][IO_READ] = pattern->cursors[i][IO_WRITE] =
            round_down(config->span_bytes / config->streams * i, pattern->align_bytes);
}

void pattern_destroy(struct pattern *pattern)
{
    free(pattern->cursors);
}

static uint64_t place_of_rank(const struct pattern *pattern, uint64_t rank)
{
    return (uint64_t)((unsigned __int128)rank * pattern->scatter % pattern->places);
}

uint64_t pattern_hot_offset(const struct pattern *pattern, uint64_t rank)
{
    return pattern->config->start_offset +
           place_of_rank(pattern, rank) * pattern_place_bytes(pattern);
}

/* An offset within the span. */
static uint64_t draw_place(struct pattern *pattern)
{
    double zipf = pattern->config->zipf;
    uint64_t place = zipf > 0
                         ? place_of_rank(pattern, rng_zipf(&pattern->rng, pattern->places, zipf))
                         : rng_below(&pattern->rng, pattern->places);

    return place * pattern_place_bytes(pattern);
}

/* An aligned offset that leaves `bytes` before `limit_bytes`, or 0 if none does. */
static uint64_t draw_below(struct pattern *pattern, uint64_t limit_bytes, uint64_t bytes)
{
    uint64_t room = limit_bytes - MIN(bytes, limit_bytes);

    return rng_below(&pattern->rng, room / pattern->align_bytes + 1) * pattern->align_bytes;
}

static enum io_op draw_op(struct pattern *pattern)
{
    return rng_chance(&pattern->rng, pattern->config->read_share) ? IO_READ : IO_WRITE;
}

static uint64_t draw_size(struct pattern *pattern)
{
    const struct size_mix *mix = &pattern->config->mix;
    double left = mix->count > 1 ? rng_unit(&pattern->rng) : 0;
    unsigned i = 0;

    for (; i + 1 < mix->count && left >= mix->sizes[i].share; i++)
        left -= mix->sizes[i].share;
    return mix->sizes[i].bytes;
}

/* As in FFSB, a sequential run starts anywhere in the file that leaves it room. */
static uint64_t next_in_file(struct pattern *pattern, struct pattern_client *client,
                             struct request *request)
{
    const struct file_pattern *files = &pattern->config->files;

    if (client->left_in_file == 0) {
        client->left_in_file = files->requests;
        client->file_op = draw_op(pattern);
        client->file_offset = draw_place(pattern);
        client->cursor = draw_below(pattern, files->bytes, files->requests * request->bytes);
    }
    if (rng_chance(&pattern->rng, pattern->config->random_share))
        client->cursor = draw_below(pattern, files->bytes, request->bytes);
    else if (client->cursor + request->bytes > files->bytes)
        client->cursor = 0;
    request->op = client->file_op;
    client->left_in_file--;
    client->cursor += request->bytes;
    return client->file_offset + client->cursor - request->bytes;
}

static uint64_t next_in_span(struct pattern *pattern, const struct pattern_client *client,
                             struct request *request)
{
    const struct synthetic_config *config = pattern->config;

    request->op = draw_op(pattern);

    uint64_t *cursor = &pattern->cursors[client->stream][request->op];
    uint64_t offset = *cursor;

    if (rng_chance(&pattern->rng, config->random_share)) {
        offset = draw_place(pattern);
        if (offset + request->bytes > config->span_bytes)
            offset = draw_below(pattern, config->span_bytes, request->bytes);
    } else if (offset + request->bytes > config->span_bytes) {
        offset = 0;
    }
    *cursor = offset + request->bytes;
    return offset;
}

void pattern_next(struct pattern *pattern, struct pattern_client *client, struct request *request)
{
    const struct synthetic_config *config = pattern->config;

    request->bytes = draw_size(pattern);
    request->offset =
        config->start_offset + (config->files.bytes ? next_in_file(pattern, client, request)
                                                    : next_in_span(pattern, client, request));
}
