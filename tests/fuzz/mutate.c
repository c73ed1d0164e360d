#include "tests/fuzz/mutate.h"

enum { SPAN_LIMIT = 32 };

static void replace(struct sample *sample, size_t at, size_t old_size, const void *with,
                    size_t size)
{
    if (sample->size - old_size + size > sample->capacity)
        return;
    memmove(sample->bytes + at + size, sample->bytes + at + old_size, sample->size - at - old_size);
    memcpy(sample->bytes + at, with, size);
    sample->size = sample->size - old_size + size;
}

static bool is_in_number(const struct sample *sample, size_t at)
{
    return at < sample->size && sample->bytes[at] && strchr("0123456789.", sample->bytes[at]);
}

void mutate_number(struct sample *sample, struct rng *rng)
{
    static const char *const edges[] = {
        "",
        "0",
        "1",
        "2",
        "-1",
        "511",
        "65536",
        "1000000",
        "2147483647",
        "4294967296",
        "999999999999999",
        "1152921504606846976",
        "9223372036854775807",
        "0.0000001",
        "1e-300",
        "1e9",
        "1e308",
        "nan",
        "1,000.5",
    };
    const char *edge = edges[rng_below(rng, ARRAY_SIZE(edges))];
    size_t start = rng_below(rng, sample->size);

    while (start < sample->size && !is_in_number(sample, start))
        start++;

    size_t end = start;

    while (start > 0 && is_in_number(sample, start - 1))
        start--;
    while (is_in_number(sample, end))
        end++;
    replace(sample, start, end - start, edge, strlen(edge));
}

void mutate(struct sample *sample, struct rng *rng)
{
    size_t at = rng_below(rng, sample->size);
    size_t length = rng_below(rng, MIN(sample->size - at, SPAN_LIMIT) + 1);
    uint8_t span[SPAN_LIMIT] = { rng_next(rng) };

    switch (rng_below(rng, 6)) {
    case 0:
        replace(sample, at, at < sample->size, span, 1);
        break;
    case 1:
        replace(sample, at, length, span, 0);
        break;
    case 2:
        memcpy(span, sample->bytes + at, length);
        replace(sample, rng_below(rng, sample->size + 1), 0, span, length);
        break;
    default:
        mutate_number(sample, rng);
    }
}
