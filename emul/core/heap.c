#include "emul/core/heap.h"

/* Without branches, since which child is the lesser cannot be predicted. */
static inline bool precedes(const struct heap_entry *a, const struct heap_entry *b)
{
    return (a->key < b->key) | ((a->key == b->key) & (a->order < b->order));
}

static inline void sift_up(struct heap_entry *entries, size_t hole, struct heap_entry entry)
{
    while (hole > 0 && precedes(&entry, &entries[(hole - 1) / 2])) {
        entries[hole] = entries[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    entries[hole] = entry;
}

void heap_push(struct heap *heap, int64_t key, void *item)
{
    if (heap->count == heap->capacity) {
        heap->capacity = MAX(16, 2 * heap->capacity);
        heap->entries = xreallocarray(heap->entries, heap->capacity, sizeof(*heap->entries));
    }
    sift_up(heap->entries, heap->count++, (struct heap_entry){ key, ++heap->pushes, item });
}

/* The last entry nearly always belongs near a leaf, so the hole goes all the way down first. */
void *heap_pop(struct heap *heap)
{
    struct heap_entry *entries = heap->entries;
    void *item = entries[0].item;
    size_t count = --heap->count;
    size_t hole = 0;

    for (size_t child = 1; child < count; child = 2 * hole + 1) {
        child += precedes(&entries[child + 1], &entries[child]) & (child + 1 < count);
        entries[hole] = entries[child];
        hole = child;
    }
    sift_up(entries, hole, entries[count]);
    return item;
}

void heap_destroy(struct heap *heap)
{
    free(heap->entries);
    *heap = (struct heap){ 0 };
}
