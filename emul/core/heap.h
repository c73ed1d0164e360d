/* A priority queue. The least key leaves first; equal keys leave in the order they came.
 * A zeroed heap is empty.
 */
#pragma once

#include "emul/core/base.h"

struct heap_entry {
    int64_t key;
    uint64_t order; /* counts pushes, from 1 */
    void *item;
};

struct heap {
    struct heap_entry *entries;
    size_t count, capacity;
    uint64_t pushes;
};

void heap_push(struct heap *heap, int64_t key, void *item);
void *heap_pop(struct heap *heap); /* the heap must not be empty */
void heap_destroy(struct heap *heap);

static inline const struct heap_entry *heap_top(const struct heap *heap)
{
    return heap->count ? heap->entries : NULL;
}

/* Doubles that are not negative sort as their bits do. */
static inline int64_t heap_key_of(double value)
{
    int64_t key;

    memcpy(&key, &value, sizeof(key));
    return key;
}
