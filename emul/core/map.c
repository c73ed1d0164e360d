#include "emul/core/map.h"

/* The slot that holds the key, or the empty one where it would go. */
static inline struct map_slot *find(const struct map *map, uint64_t key)
{
    size_t mask = map->capacity - 1;
    size_t index = hash64(key) & mask;

    while (map->slots[index].value && map->slots[index].key != key)
        index = (index + 1) & mask;
    return &map->slots[index];
}

static void grow(struct map *map)
{
    struct map old = *map;

    map->capacity = MAX(16, 2 * old.capacity);
    map->slots = xcalloc(map->capacity, sizeof(*map->slots));
    map_for_each (slot, &old)
        *find(map, slot->key) = *slot;
    free(old.slots);
}

void *map_get(const struct map *map, uint64_t key)
{
    return map->count ? find(map, key)->value : NULL;
}

void map_put(struct map *map, uint64_t key, void *value)
{
    if (2 * map->count >= map->capacity)
        grow(map);

    struct map_slot *slot = find(map, key);

    map->count += !slot->value;
    *slot = (struct map_slot){ key, value };
}

void *map_take(struct map *map, uint64_t key)
{
    if (!map->count)
        return NULL;

    size_t mask = map->capacity - 1;
    size_t hole = find(map, key) - map->slots;
    void *value = map->slots[hole].value;

    if (!value)
        return NULL;
    /* Close the hole with each later key whose hashed slot does not lie beyond it. */
    for (size_t next = (hole + 1) & mask; map->slots[next].value; next = (next + 1) & mask) {
        size_t from_home = (next - hash64(map->slots[next].key)) & mask;

        if (from_home >= ((next - hole) & mask)) {
            map->slots[hole] = map->slots[next];
            hole = next;
        }
    }
    map->slots[hole].value = NULL;
    map->count--;
    return value;
}

struct map_slot *map_next(const struct map *map, const struct map_slot *after)
{
    for (size_t index = after ? after - map->slots + 1 : 0; index < map->capacity; index++) {
        if (map->slots[index].value)
            return &map->slots[index];
    }
    return NULL;
}

void map_destroy(struct map *map)
{
    free(map->slots);
    *map = (struct map){ 0 };
}
