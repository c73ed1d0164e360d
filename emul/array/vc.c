#include "emul/array/vc.h"

#include <sys/mman.h>

#include "emul/core/invariant.h"
#include "emul/core/map.h"

/* Entries name each other by index, which keeps one to 24 bytes. The first two head the lists;
 * a hash chain ends at 0. */
enum { RANDOM_LIST, SEQUENTIAL_LIST, FIRST_LINE, NO_ENTRY = 0 };

struct vc_entry {
    uint64_t line;
    uint32_t older, newer; /* the lists are circular: a head's `newer` is the oldest line */
    uint32_t chain;
    page_mask valid;
    bool sequential;
};

/* Invariants:
 * - used <= capacity, and each used entry has a valid page.
 * - A line has at most one entry, which its hash chain leads to.
 * - Each used entry is in the list that its `sequential` names, and in no other.
 * - sequential_count is the length of the sequential list.
 */
struct vc {
    uint32_t capacity, used, sequential_count;
    uint32_t bucket_mask;
    uint32_t *buckets;
    struct vc_entry *entries;
};

/* The tables are large and read at random, so huge pages spare most lookups a TLB miss. */
static void *allocate_table(size_t count, size_t size)
{
    char *table = xcalloc(count, size);
    size_t skip = -(uintptr_t)table % (2 * MiB);

    if (count * size > skip + 2 * MiB)
        madvise(table + skip, round_down(count * size - skip, 2 * MiB), MADV_HUGEPAGE);
    return table;
}

struct vc *vc_create(uint32_t lines)
{
    struct vc *vc = xcalloc(1, sizeof(*vc));
    size_t buckets = 1;

    while (buckets < 2 * (size_t)lines)
        buckets *= 2;
    vc->capacity = lines;
    vc->bucket_mask = buckets - 1;
    vc->buckets = allocate_table(buckets, sizeof(*vc->buckets));
    vc->entries = allocate_table(FIRST_LINE + (size_t)lines, sizeof(*vc->entries));
    vc->entries[SEQUENTIAL_LIST].older = vc->entries[SEQUENTIAL_LIST].newer = SEQUENTIAL_LIST;
    return vc;
}

void vc_destroy(struct vc *vc)
{
    free(vc->buckets);
    free(vc->entries);
    free(vc);
}

static uint32_t *bucket_of(const struct vc *vc, uint64_t line)
{
    return &vc->buckets[hash64(line) & vc->bucket_mask];
}

/* The link that points at the line's entry, or the end of its chain. */
static uint32_t *find(const struct vc *vc, uint64_t line)
{
    uint32_t *link = bucket_of(vc, line);

    while (*link != NO_ENTRY && vc->entries[*link].line != line)
        link = &vc->entries[*link].chain;
    return link;
}

#ifndef NDEBUG
static uint32_t checked_length(const struct vc *vc, uint32_t head)
{
    uint32_t length = 0;

    for (uint32_t index = vc->entries[head].newer; index != head; length++) {
        const struct vc_entry *entry = &vc->entries[index];

        assert(entry->valid && entry->sequential == (head == SEQUENTIAL_LIST));
        assert(vc->entries[entry->newer].older == index && *find(vc, entry->line) == index);
        index = entry->newer;
    }
    return length;
}

static void check_invariants(const struct vc *vc)
{
    assert(vc->used <= vc->capacity);
    assert(checked_length(vc, SEQUENTIAL_LIST) == vc->sequential_count);
    assert(checked_length(vc, RANDOM_LIST) == vc->used - vc->sequential_count);
}
#endif

static void unlist(struct vc *vc, uint32_t index)
{
    const struct vc_entry *entry = &vc->entries[index];

    vc->entries[entry->older].newer = entry->newer;
    vc->entries[entry->newer].older = entry->older;
    vc->sequential_count -= entry->sequential;
}

static void list_as_newest(struct vc *vc, uint32_t index, bool sequential)
{
    uint32_t head = sequential ? SEQUENTIAL_LIST : RANDOM_LIST;
    struct vc_entry *entry = &vc->entries[index];

    entry->sequential = sequential;
    entry->older = vc->entries[head].older;
    entry->newer = head;
    vc->entries[entry->older].newer = index;
    vc->entries[head].older = index;
    vc->sequential_count += sequential;
}

/* Sequential access does not refresh a line, so lines that a stream has read are evicted before
 * those that were prefetched for it. */
static void touch(struct vc *vc, uint32_t index, bool sequential)
{
    if (sequential)
        return;
    unlist(vc, index);
    list_as_newest(vc, index, false);
}

static uint32_t evict(struct vc *vc)
{
    bool from_sequential = vc->sequential_count > vc->capacity / 16;
    uint32_t index = vc->entries[from_sequential ? SEQUENTIAL_LIST : RANDOM_LIST].newer;
    const struct vc_entry *victim = &vc->entries[index];

    assert(index >= FIRST_LINE);
    unlist(vc, index);
    *find(vc, victim->line) = victim->chain;
    /* The next eviction's memory can load while other work goes on. */
    __builtin_prefetch(&vc->entries[vc->entries[victim->newer].newer]);
    __builtin_prefetch(bucket_of(vc, vc->entries[victim->newer].line));
    return index;
}

page_mask vc_use(struct vc *vc, uint64_t line, bool sequential)
{
    uint32_t index = *find(vc, line);

    if (index == NO_ENTRY)
        return 0;
    touch(vc, index, sequential);
    return vc->entries[index].valid;
}

page_mask vc_peek(const struct vc *vc, uint64_t line)
{
    return vc->entries[*find(vc, line)].valid; /* none is valid in NO_ENTRY */
}

void vc_fill(struct vc *vc, uint64_t line, page_mask pages, bool sequential)
{
    uint32_t index = *find(vc, line);

    if (index != NO_ENTRY) {
        vc->entries[index].valid |= pages;
        touch(vc, index, sequential);
    } else if (vc->capacity > 0) {
        uint32_t *bucket = bucket_of(vc, line);

        index = vc->used < vc->capacity ? FIRST_LINE + vc->used++ : evict(vc);
        vc->entries[index] = (struct vc_entry){ .line = line, .chain = *bucket, .valid = pages };
        *bucket = index;
        list_as_newest(vc, index, sequential);
    }
    CHECK_PERIODICALLY(vc->used, check_invariants(vc));
}
