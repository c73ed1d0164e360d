/* Blobs in sparse memory: only pages that hold something other than zeroes exist. */
#include <errno.h>

#include "emul/core/map.h"
#include "fs/store/store.h"

/* Pages hang in groups, which keeps the map small enough to grow without a noticeable pause. */
enum { PAGE_BYTES = 4096, GROUP_PAGES = 32, GROUP_BYTES = GROUP_PAGES * PAGE_BYTES };

/* Invariant: a group has at least one page. */
struct group {
    char *pages[GROUP_PAGES];
    unsigned count;
};

struct memory_blob {
    struct blob blob;
    struct map groups;
    uint64_t page_count;
};

void memory_store_init(struct store *store)
{
    store->pages = (struct pool){ .object_bytes = PAGE_BYTES };
    store->groups = POOL_OF(struct group);
}

static char *find_page(const struct memory_blob *memory, uint64_t number)
{
    const struct group *group = map_get(&memory->groups, number / GROUP_PAGES);

    return group ? group->pages[number % GROUP_PAGES] : NULL;
}

/* NULL when the store is full. */
static char *add_page(struct memory_blob *memory, uint64_t number)
{
    struct store *store = memory->blob.store;
    struct group *group = map_get(&memory->groups, number / GROUP_PAGES);

    if (store->used_bytes + PAGE_BYTES > store->limit_bytes)
        return NULL;
    if (!group) {
        group = memset(pool_take(&store->groups), 0, sizeof(*group));
        map_put(&memory->groups, number / GROUP_PAGES, group);
    }
    store->used_bytes += PAGE_BYTES;
    memory->page_count++;
    group->count++;
    return group->pages[number % GROUP_PAGES] = memset(pool_take(&store->pages), 0, PAGE_BYTES);
}

static bool is_zero(const char *data, size_t bytes)
{
    return data[0] == 0 && memcmp(data, data + 1, bytes - 1) == 0;
}

static void copy(struct memory_blob *memory, struct transfer *transfer)
{
    while (transfer->done_bytes < transfer->bytes) {
        uint64_t offset = transfer->offset + transfer->done_bytes;
        size_t bytes =
            MIN(PAGE_BYTES - offset % PAGE_BYTES, transfer->bytes - transfer->done_bytes);
        char *data = transfer->data + transfer->done_bytes;
        char *page = find_page(memory, offset / PAGE_BYTES);

        if (transfer->kind == TRANSFER_READ) {
            if (page)
                memcpy(data, page + offset % PAGE_BYTES, bytes);
            else
                memset(data, 0, bytes);
        } else if (page || !is_zero(data, bytes)) {
            if (!page && !(page = add_page(memory, offset / PAGE_BYTES))) {
                transfer->error = -ENOSPC;
                return;
            }
            memcpy(page + offset % PAGE_BYTES, data, bytes);
        }
        transfer->done_bytes += bytes;
    }
}

static void zero_in_group(struct memory_blob *memory, uint64_t number, uint64_t start, uint64_t end)
{
    struct store *store = memory->blob.store;
    struct group *group = map_get(&memory->groups, number);

    for (unsigned i = 0; group && i < GROUP_PAGES; i++) {
        uint64_t base = number * GROUP_BYTES + i * PAGE_BYTES;
        uint64_t from = MAX(start, base);
        uint64_t until = MIN(end, base + PAGE_BYTES);

        if (!group->pages[i] || from >= until)
            continue;
        if (until - from < PAGE_BYTES) {
            memset(group->pages[i] + (from - base), 0, until - from);
            continue;
        }
        pool_give(&store->pages, group->pages[i]);
        group->pages[i] = NULL;
        group->count--;
        memory->page_count--;
        store->used_bytes -= PAGE_BYTES;
    }
    if (group && group->count == 0)
        pool_give(&store->groups, map_take(&memory->groups, number));
}

/* It walks the range or the map, whichever is shorter: mkfs discards terabytes at once. */
static void zero(struct memory_blob *memory, uint64_t start, uint64_t end)
{
    uint64_t first = start / GROUP_BYTES;
    uint64_t last = (end - 1) / GROUP_BYTES;

    if (last - first < memory->groups.count) {
        for (uint64_t number = first; number <= last; number++)
            zero_in_group(memory, number, start, end);
        return;
    }

    AUTO_FREE uint64_t *numbers = xcalloc(memory->groups.count, sizeof(*numbers));
    size_t count = 0;

    map_for_each (slot, &memory->groups)
        numbers[count++] = slot->key;
    while (count > 0)
        zero_in_group(memory, numbers[--count], start, end);
}

static void memory_start(struct blob *blob, struct transfer *transfer)
{
    struct memory_blob *memory = container_of(blob, struct memory_blob, blob);

    if (transfer->kind == TRANSFER_ZERO)
        zero(memory, transfer->offset, transfer->offset + transfer->bytes);
    else if (transfer->kind != TRANSFER_SYNC)
        copy(memory, transfer);
    transfer->ended(transfer);
}

static int memory_resize(struct blob *blob, uint64_t bytes)
{
    zero(container_of(blob, struct memory_blob, blob), bytes, UINT64_MAX);
    return 0;
}

static uint64_t memory_allocated_bytes(const struct blob *blob)
{
    return container_of(blob, struct memory_blob, blob)->page_count * PAGE_BYTES;
}

static void memory_destroy(struct blob *blob)
{
    struct memory_blob *memory = container_of(blob, struct memory_blob, blob);

    memory_resize(blob, 0);
    map_destroy(&memory->groups);
    free(memory);
}

struct blob *memory_blob_create(struct store *store)
{
    static const struct blob_ops ops = { memory_start, memory_resize, memory_allocated_bytes,
                                         memory_destroy };
    struct memory_blob *memory = xcalloc(1, sizeof(*memory));

    memory->blob = (struct blob){ &ops, store, -1 };
    return &memory->blob;
}
