#include "bench/load/pattern.h"

static uint64_t greatest_common_divisor(uint64_t a, uint64_t b)
{
    return b ? greatest_common_divisor(b, a % b) : a;
}

uint64_t pattern_place_bytes(const struct pattern *pattern)
{
    return pattern->config->files.bytes ? pattern->config->files.bytes : pattern->align_bytes;
}

static uint64_t align_bytes_of(const struct synthetic_config *config)
{
    if (config->align_bytes)
        return config->align_bytes;
    return MIN(size_mix_smallest(&config->mix), size_mix_smallest(&config->writes.mix));
}

/* What sets one direction's requests apart from the other's. */
struct direction_pattern {
    const struct size_mix *mix;
    double random_share;
};

static struct direction_pattern side_of(const struct synthetic_config *config, enum io_op op)
{
    const struct write_pattern *writes = &config->writes;

    if (op == IO_WRITE && writes->mix.count > 0)
        return (struct direction_pattern){ &writes->mix, writes->random_share };
    return (struct direction_pattern){ &config->mix, config->random_share };
}

void pattern_init(struct pattern *pattern, const struct synthetic_config *config, uint64_t seed)
{
    *pattern = (struct pattern){ .config = config,
                                 .rng = rng_from(seed),
                                 .align_bytes = align_bytes_of(config) };
    pattern->places = MAX(config->span_bytes / pattern_place_bytes(pattern), 1);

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

/* The next place of a shuffled order that needs no table. Each step is a bijection on numbers of
 * `bits` bits, and repeating one until it lands among the places keeps it one. */
static uint64_t next_unvisited(struct pattern *pattern)
{
    unsigned bits = 64 - __builtin_clzll(pattern->places);
    uint64_t mask = UINT64_MAX >> (64 - bits);
    uint64_t place = pattern->draws++ % pattern->places;

    if (place == 0)
        pattern->pass_key = rng_next(&pattern->rng);
    do {
        for (int round = 1; round <= 3; round++) {
            place =
                (place + rotate_left(pattern->pass_key, 17 * round)) * 0x9e3779b97f4a7c15 & mask;
            place ^= place >> (bits + 1) / 2;
        }
    } while (place >= pattern->places);
    return place;
}

/* An offset within the span. */
static uint64_t draw_place(struct pattern *pattern)
{
    double zipf = pattern->config->zipf;
    uint64_t place;

    if (zipf > 0)
        place = place_of_rank(pattern, rng_zipf(&pattern->rng, pattern->places, zipf));
    else if (pattern->config->each_once)
        place = next_unvisited(pattern);
    else
        place = rng_below(&pattern->rng, pattern->places);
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

static uint64_t draw_size(struct pattern *pattern, const struct size_mix *mix)
{
    double left = mix->count > 1 ? rng_unit(&pattern->rng) : 0;
    unsigned i = 0;

    for (; i + 1 < mix->count && left >= mix->sizes[i].share; i++)
        left -= mix->sizes[i].share;
    return mix->sizes[i].bytes;
}

/* As in FFSB, a sequential run starts anywhere in the file that leaves it room. */
static uint64_t next_in_file(struct pattern *pattern, struct pattern_client *client,
                             const struct direction_pattern *side, uint64_t bytes)
{
    uint64_t file_bytes = pattern->config->files.bytes;
    unsigned requests = pattern->config->files.requests;

    if (client->left_in_file == 0) {
        client->left_in_file = requests;
        client->file_offset = draw_place(pattern);
        client->cursor = draw_below(pattern, file_bytes, requests * bytes);
    }
    if (rng_chance(&pattern->rng, side->random_share))
        client->cursor = draw_below(pattern, file_bytes, bytes);
    else if (client->cursor + bytes > file_bytes)
        client->cursor = 0;
    client->left_in_file--;
    client->cursor += bytes;
    return client->file_offset + client->cursor - bytes;
}

static uint64_t next_in_span(struct pattern *pattern, const struct pattern_client *client,
                             const struct direction_pattern *side, uint64_t bytes)
{
    uint64_t span_bytes = pattern->config->span_bytes;
    uint64_t *cursor = &pattern->cursors[client->stream][client->op];
    uint64_t offset = *cursor;

    if (rng_chance(&pattern->rng, side->random_share)) {
        offset = draw_place(pattern);
        if (offset + bytes > span_bytes)
            offset = draw_below(pattern, span_bytes, bytes);
    } else if (offset + bytes > span_bytes) {
        offset = 0;
    }
    *cursor = offset + bytes;
    return offset;
}

void pattern_next(struct pattern *pattern, struct pattern_client *client, struct request *request)
{
    const struct synthetic_config *config = pattern->config;

    if (config->work) {
        file_work_next(config->work, &client->visit, &pattern->rng, request);
        request->offset += config->start_offset;
        return;
    }
    if (client->left_in_file == 0)
        client->op = draw_op(pattern);

    struct direction_pattern side = side_of(config, client->op);
    uint64_t bytes = draw_size(pattern, side.mix);

    request->op = client->op;
    request->bytes = bytes;
    request->offset =
        config->start_offset + (config->files.bytes ? next_in_file(pattern, client, &side, bytes)
                                                    : next_in_span(pattern, client, &side, bytes));
}
