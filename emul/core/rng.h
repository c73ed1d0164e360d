/* Seeded random numbers: xoshiro256++ (Blackman and Vigna). It is inline, and 32 bytes of state,
 * because every simulated request draws from it and every VM and drive has its own.
 */
#pragma once

#include <math.h>

#include "emul/core/base.h"

struct rng {
    uint64_t state[4];
};

/* The seed of one named part of a run, so that adding a part leaves the others' draws alone. */
uint64_t seed_for(uint64_t seed, const char *name, uint64_t index);

struct rng rng_from(uint64_t seed);

static inline uint64_t rotate_left(uint64_t value, int bits)
{
    return value << bits | value >> (64 - bits);
}

static inline uint64_t rng_next(struct rng *rng)
{
    uint64_t *state = rng->state;
    uint64_t result = rotate_left(state[0] + state[3], 23) + state[0];
    uint64_t shifted = state[1] << 17;

    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate_left(state[3], 45);
    return result;
}

/* Uniform in [0, 1). */
static inline double rng_unit(struct rng *rng)
{
    return (double)(rng_next(rng) >> 11) * 0x1p-53;
}

/* Uniform in [0, bound). */
static inline uint64_t rng_below(struct rng *rng, uint64_t bound)
{
    return (uint64_t)((unsigned __int128)rng_next(rng) * bound >> 64);
}

static inline bool rng_chance(struct rng *rng, double probability)
{
    return probability >= 1 || (probability > 0 && rng_unit(rng) < probability);
}

static inline double rng_exponential(struct rng *rng, double mean)
{
    return -mean * log(1 - rng_unit(rng));
}

/* Rank k of 0 to count - 1, with probability in proportion to (k + 1) ^ -exponent. */
uint64_t rng_zipf(struct rng *rng, uint64_t count, double exponent);
