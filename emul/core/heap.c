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

static void push_to_tree(struct heap *heap, struct heap_entry entry)
{
    if (heap->tree_count == heap->tree_capacity) {
        heap->tree_capacity = MAX(16, 2 * heap->tree_capacity);
        heap->tree = xreallocarray(heap->tree, heap->tree_capacity, sizeof(entry));
    }
    sift_up(heap->tree, heap->tree_count++, entry);
}

/* At the end of its memory the lane slides back to the start, and grows if it is half full. */
static void push_to_lane(struct heap *heap, struct heap_entry entry)
{
    if (heap->lane_end == heap->lane_capacity) {
        heap->lane_end -= heap->lane_first;
        if (2 * heap->lane_end >= heap->lane_capacity) {
            heap->lane_capacity = MAX(16, 2 * heap->lane_capacity);
            heap->lane = xreallocarray(heap->lane, heap->lane_capacity, sizeof(entry));
        }
        memmove(heap->lane, heap->lane + heap->lane_first, heap->lane_end * sizeof(entry));
        heap->lane_first = 0;
    }
    heap->lane[heap->lane_end++] = entry;
}

static inline void find_top(struct heap *heap)
{
    const struct heap_entry *lane =
        heap->lane_first < heap->lane_end ? &heap->lane[heap->lane_first] : NULL;

    heap->top = heap->tree_count > 0 && (!lane || precedes(heap->tree, lane)) ? heap->tree : lane;
}

void heap_push(struct heap *heap, int64_t key, void *item)
{
    struct heap_entry entry = { key, ++heap->pushes, item };

    if (heap->lane_first == heap->lane_end || key >= heap->lane[heap->lane_end - 1].key)
        push_to_lane(heap, entry);
    else
        push_to_tree(heap, entry);
    heap->count++;
    find_top(heap);
}

/* The last entry nearly always belongs near a leaf, so the hole goes all the way down first. */
static void pop_from_tree(struct heap *heap)
{
    struct heap_entry *entries = heap->tree;
    size_t count = --heap->tree_count;
    size_t hole = 0;

    for (size_t child = 1; child < count; child = 2 * hole + 1) {
        child += precedes(&entries[child + 1], &entries[child]) & (child + 1 < count);
        entries[hole] = entries[child];
        hole = child;
    }
    sift_up(entries, hole, entries[count]);
}

void *heap_pop(struct heap *heap)
{
    void *item = heap->top->item;

    if (heap->top == heap->tree)
        pop_from_tree(heap);
    else
        heap->lane_first++;
    heap->count--;
    find_top(heap);
    return item;
}

void heap_destroy(struct heap *heap)
{
    free(heap->tree);
    free(heap->lane);
    *heap = (struct heap){ 0 };
}
