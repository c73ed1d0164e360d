#include "emul/core/rng.h"

static uint64_t splitmix64(uint64_t *state)
{
    uint64_t value = *state += UINT64_C(0x9e3779b97f4a7c15);

    value = (value ^ (value >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ (value >> 27)) * UINT64_C(0x94d049bb133111eb);
    return value ^ (value >> 31);
}

uint64_t seed_for(uint64_t seed, const char *name, uint64_t index)
{
    for (; *name; name++)
        seed = splitmix64(&seed) ^ (unsigned char)*name;
    seed = splitmix64(&seed) ^ index;
    return splitmix64(&seed);
}

struct rng rng_from(uint64_t seed)
{
    struct rng rng;

    for (size_t i = 0; i < ARRAY_SIZE(rng.state); i++)
        rng.state[i] = splitmix64(&seed);
    return rng;
}

/* The integral of x ^ -exponent from 1, and its inverse. */
static double zipf_area(double x, double exponent)
{
    return exponent == 1 ? log(x) : expm1((1 - exponent) * log(x)) / (1 - exponent);
}

static double zipf_area_inverse(double area, double exponent)
{
    return exp(exponent == 1 ? area : log1p((1 - exponent) * area) / (1 - exponent));
}

/* Rejection-inversion (Hörmann and Derflinger, 1996): exact, and needs no table. */
uint64_t rng_zipf(struct rng *rng, uint64_t count, double exponent)
{
    double low = zipf_area(1.5, exponent) - 1;
    double high = zipf_area((double)count + 0.5, exponent);

    for (;;) {
        double area = low + rng_unit(rng) * (high - low);
        double rank = fmin(fmax(round(zipf_area_inverse(area, exponent)), 1), (double)count);

        if (area >= zipf_area(rank + 0.5, exponent) - pow(rank, -exponent))
            return (uint64_t)rank - 1;
    }
}
