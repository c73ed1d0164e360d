/* A priority queue. The least key leaves first; equal keys leave in the order they came.
 * A zeroed heap is empty.
 *
 * Keys often come in rising order, as the due times of equal delays and the start tags of equal
 * weights do. Those pass through a plain FIFO queue, in constant time.
 */
#pragma once

#include "emul/core/base.h"

struct heap_entry {
    int64_t key;
    uint64_t order; /* counts pushes, from 1 */
    void *item;
};

/* Invariants: `fifo` is sorted; no entry of `tree` precedes its parent; `count` is the sum of both;
 * `top` is the least of all. */
struct heap {
    size_t count;
    uint64_t pushes;
    const struct heap_entry *top; /* NULL when empty */
    struct heap_entry *tree, *fifo;
    size_t tree_count, tree_capacity;
    size_t fifo_first, fifo_end, fifo_capacity;
};

void heap_push(struct heap *heap, int64_t key, void *item);
void *heap_pop(struct heap *heap); /* the heap must not be empty */
void heap_destroy(struct heap *heap);

static inline const struct heap_entry *heap_top(const struct heap *heap)
{
    return heap->top;
}

/* Doubles that are not negative sort as their bits do. */
static inline int64_t heap_key_of(double value)
{
    int64_t key;

    memcpy(&key, &value, sizeof(key));
    return key;
}

/* The least key of a heap whose keys come from heap_key_of; infinite if it is empty. */
static inline double heap_least(const struct heap *heap)
{
    double key = __builtin_inf();

    if (heap->top)
        memcpy(&key, &heap->top->key, sizeof(key));
    return key;
}
