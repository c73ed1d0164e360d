/* A hash map from 64-bit keys to pointers that are not NULL. A zeroed map is empty.
 *
 * Invariants: at most half of the slots are taken; no empty slot lies between a key and the
 * slot that it hashes to.
 */
#pragma once

#include "emul/core/base.h"

struct map_slot {
    uint64_t key;
    void *value; /* NULL in an empty slot */
};

struct map {
    struct map_slot *slots;
    size_t count, capacity;
};

/* Spreads a key over all 64 bits. */
static inline uint64_t hash64(uint64_t key)
{
    key = (key ^ (key >> 32)) * UINT64_C(0x9e3779b97f4a7c15);
    return key ^ (key >> 32);
}

void *map_get(const struct map *map, uint64_t key);
void map_put(struct map *map, uint64_t key, void *value); /* replaces */
void *map_take(struct map *map, uint64_t key);            /* removes; NULL if it was not there */
void map_destroy(struct map *map);

/* Starts loading the key's slot, so that several misses of the processor's cache overlap. */
static inline void map_prefetch(const struct map *map, uint64_t key)
{
    if (map->capacity > 0)
        __builtin_prefetch(&map->slots[hash64(key) & (map->capacity - 1)]);
}

/* Visits the taken slots, in no order. The body must not change the map. */
#define map_for_each(slot, map)                                                                    \
    for (struct map_slot *slot = map_next(map, NULL); slot; slot = map_next(map, slot))

struct map_slot *map_next(const struct map *map, const struct map_slot *after);
