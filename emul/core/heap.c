#include "emul/core/heap.h"

#include "emul/core/invariant.h"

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

/* At the end of its memory the fifo slides back to the start, and grows if it is half full. */
static void push_to_fifo(struct heap *heap, struct heap_entry entry)
{
    if (heap->fifo_end == heap->fifo_capacity) {
        heap->fifo_end -= heap->fifo_first;
        if (2 * heap->fifo_end >= heap->fifo_capacity) {
            heap->fifo_capacity = MAX(16, 2 * heap->fifo_capacity);
            heap->fifo = xreallocarray(heap->fifo, heap->fifo_capacity, sizeof(entry));
        }
        memmove(heap->fifo, heap->fifo + heap->fifo_first, heap->fifo_end * sizeof(entry));
        heap->fifo_first = 0;
    }
    heap->fifo[heap->fifo_end++] = entry;
}

static inline void find_top(struct heap *heap)
{
    const struct heap_entry *fifo =
        heap->fifo_first < heap->fifo_end ? &heap->fifo[heap->fifo_first] : NULL;

    heap->top = heap->tree_count > 0 && (!fifo || precedes(heap->tree, fifo)) ? heap->tree : fifo;
}

void heap_push(struct heap *heap, int64_t key, void *item)
{
    struct heap_entry entry = { key, ++heap->pushes, item };

    if (heap->fifo_first == heap->fifo_end || key >= heap->fifo[heap->fifo_end - 1].key)
        push_to_fifo(heap, entry);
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

#ifndef NDEBUG
static void check_invariants(const struct heap *heap)
{
    assert(heap->count == heap->tree_count + heap->fifo_end - heap->fifo_first);
    for (size_t i = 0; i < heap->tree_count; i++)
        assert(!precedes(&heap->tree[i], i > 0 ? &heap->tree[(i - 1) / 2] : heap->top));
    for (size_t i = heap->fifo_first; i < heap->fifo_end; i++)
        assert(!precedes(&heap->fifo[i], i > heap->fifo_first ? &heap->fifo[i - 1] : heap->top));
}
#endif

void *heap_pop(struct heap *heap)
{
    void *item = heap->top->item;

    CHECK_PERIODICALLY(heap->count + 64, check_invariants(heap));
    if (heap->top == heap->tree)
        pop_from_tree(heap);
    else
        heap->fifo_first++;
    heap->count--;
    find_top(heap);
    return item;
}

void heap_destroy(struct heap *heap)
{
    free(heap->tree);
    free(heap->fifo);
    *heap = (struct heap){ 0 };
}
