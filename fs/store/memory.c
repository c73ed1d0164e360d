/* Blobs in sparse memory: only pages that hold something other than zeroes exist. */
#include <errno.h>

#include "emul/core/map.h"
#include "fs/store/store.h"

/* Pages hang in groups, which keeps the map small enough to grow without a noticeable pause. */
enum { PAGE_BYTES = 4096, GROUP_PAGES = 32, GROUP_BYTES = GROUP_PAGES * PAGE_BYTES };

enum { QUICK_PAGES = 64 }; /* so many are freed or reserved within a few µs */

/* In the place of a page that counts against the store's limit, but holds only zeroes yet. */
static char reserved[1];

/* Invariant: `count` places are not NULL, and that is at least one. */
struct page_group {
    char *pages[GROUP_PAGES];
    unsigned count;
};

struct memory_blob {
    struct blob blob;
    struct map groups;
    _Atomic uint64_t page_count; /* without those that are only reserved */
};

static struct memory_blob *memory_of(const struct blob *blob)
{
    return container_of(blob, struct memory_blob, blob);
}

static bool take_room(struct store *store, uint64_t pages)
{
    uint64_t used_bytes = atomic_load(&store->used_bytes);

    do {
        if (pages > (store->limit_bytes - used_bytes) / PAGE_BYTES)
            return false;
    } while (!atomic_compare_exchange_weak(&store->used_bytes, &used_bytes,
                                           used_bytes + pages * PAGE_BYTES));
    return true;
}

static char *take_used_page(struct page_supply *supply)
{
    pthread_mutex_lock(&supply->mutex);

    char *page = supply->used;

    if (page)
        supply->used = *(char **)page;
    pthread_mutex_unlock(&supply->mutex);
    return page;
}

static void give_page(struct page_supply *supply, char *page)
{
    *(char **)page = NULL; /* the miss in the processor's cache comes before the lock */
    pthread_mutex_lock(&supply->mutex);
    *(char **)page = supply->used;
    supply->used = page;
    pthread_mutex_unlock(&supply->mutex);
}

/* The timekeeper gets only pages that have been touched, and so may get none. */
static char *take_page(struct store *store, bool on_timekeeper)
{
    struct page_supply *supply = &store->pages;
    struct page_run *run = on_timekeeper ? &supply->touched : &supply->fresh;
    char *page = take_used_page(supply);

    if (page)
        return page;
    if (!on_timekeeper)
        pthread_mutex_lock(&supply->fresh_mutex);
    if (run->left == 0) {
        run->chunk =
            on_timekeeper ? prefault_take(store->prefault) : prefault_take_fresh(store->prefault);
        run->left = run->chunk ? CHUNK_BYTES / PAGE_BYTES : 0;
    }
    if (run->left > 0)
        page = run->chunk + CHUNK_BYTES - run->left-- * PAGE_BYTES;
    if (!on_timekeeper)
        pthread_mutex_unlock(&supply->fresh_mutex);
    return page;
}

static char *find_page(const struct memory_blob *memory, uint64_t number)
{
    const struct page_group *group = map_get(&memory->groups, number / GROUP_PAGES);

    return group ? group->pages[number % GROUP_PAGES] : NULL;
}

static void put_page(struct memory_blob *memory, uint64_t number, char *page)
{
    struct page_group *group = map_get(&memory->groups, number / GROUP_PAGES);

    if (!group) {
        group = xcalloc(1, sizeof(*group));
        map_put(&memory->groups, number / GROUP_PAGES, group);
    }
    group->count += !group->pages[number % GROUP_PAGES];
    group->pages[number % GROUP_PAGES] = page;
}

static bool holds_data(const char *page)
{
    return page && page != reserved;
}

/* Its content is undefined. NULL when the store is full, or has no page for the timekeeper. */
static char *add_page(struct memory_blob *memory, uint64_t number, bool on_timekeeper)
{
    struct store *store = memory->blob.store;
    char *page = take_page(store, on_timekeeper);

    if (page && !find_page(memory, number) && !take_room(store, 1)) {
        give_page(&store->pages, page);
        return NULL;
    }
    if (page) {
        put_page(memory, number, page);
        atomic_fetch_add(&memory->page_count, 1);
    }
    return page;
}

static bool is_zero(const char *data, size_t bytes)
{
    return data[0] == 0 && memcmp(data, data + 1, bytes - 1) == 0;
}

static int copy(struct memory_blob *memory, struct transfer *transfer, bool on_timekeeper)
{
    while (transfer->done_bytes < transfer->bytes) {
        uint64_t offset = transfer->offset + transfer->done_bytes;
        size_t bytes =
            MIN(PAGE_BYTES - offset % PAGE_BYTES, transfer->bytes - transfer->done_bytes);
        char *data = transfer->data + transfer->done_bytes;
        char *page = find_page(memory, offset / PAGE_BYTES);

        if (transfer->kind == TRANSFER_READ) {
            if (holds_data(page))
                memcpy(data, page + offset % PAGE_BYTES, bytes);
            else
                memset(data, 0, bytes);
        } else if (holds_data(page)) {
            memcpy(page + offset % PAGE_BYTES, data, bytes);
        } else if (!is_zero(data, bytes)) {
            if (!(page = add_page(memory, offset / PAGE_BYTES, on_timekeeper)))
                return -ENOSPC;
            if (bytes < PAGE_BYTES)
                memset(page, 0, PAGE_BYTES);
            memcpy(page + offset % PAGE_BYTES, data, bytes);
        }
        transfer->done_bytes += bytes;
    }
    return 0;
}

static void memory_try_move(struct blob *blob, struct transfer *transfer)
{
    if (transfer->kind == TRANSFER_READ && memory_of(blob)->groups.count == 0)
        read_zeroes(transfer);
    else if (transfer->bytes <= SMALL_TRANSFER_BYTES)
        copy(memory_of(blob), transfer, true);
}

static int memory_move(struct blob *blob, struct transfer *transfer)
{
    return copy(memory_of(blob), transfer, false);
}

static bool memory_is_quick(const struct blob *blob, const struct transfer *transfer)
{
    bool is_small = memory_of(blob)->groups.count <= QUICK_PAGES / GROUP_PAGES;
    bool is_short = transfer->bytes <= QUICK_PAGES * PAGE_BYTES;

    if (transfer->kind == TRANSFER_RESIZE || transfer->kind == TRANSFER_CLOSE)
        return is_small;
    return is_short || (transfer->kind == TRANSFER_PUNCH && is_small);
}

static void punch_group(struct memory_blob *memory, uint64_t number, uint64_t start, uint64_t end)
{
    struct store *store = memory->blob.store;
    struct page_group *group = map_get(&memory->groups, number);

    for (unsigned i = 0; group && i < GROUP_PAGES; i++) {
        uint64_t base = number * GROUP_BYTES + i * PAGE_BYTES;
        uint64_t from = MAX(start, base);
        uint64_t until = MIN(end, base + PAGE_BYTES);

        if (!group->pages[i] || from >= until)
            continue;
        if (until - from < PAGE_BYTES) {
            if (holds_data(group->pages[i]))
                memset(group->pages[i] + (from - base), 0, until - from);
            continue;
        }
        if (holds_data(group->pages[i])) {
            give_page(&store->pages, group->pages[i]);
            atomic_fetch_sub(&memory->page_count, 1);
        }
        group->pages[i] = NULL;
        group->count--;
        atomic_fetch_sub(&store->used_bytes, PAGE_BYTES);
    }
    if (group && group->count == 0)
        free(map_take(&memory->groups, number));
}

/* It walks the range or the map, whichever is shorter: mkfs discards terabytes at once. */
static int memory_punch(struct blob *blob, uint64_t start, uint64_t bytes)
{
    struct memory_blob *memory = memory_of(blob);
    uint64_t end = start + bytes;
    uint64_t first = start / GROUP_BYTES;
    uint64_t last = (end - 1) / GROUP_BYTES;

    if (last - first < memory->groups.count) {
        for (uint64_t number = first; number <= last; number++)
            punch_group(memory, number, start, end);
        return 0;
    }

    AUTO_FREE uint64_t *numbers = xcalloc(memory->groups.count, sizeof(*numbers));
    size_t count = 0;

    map_for_each (slot, &memory->groups)
        numbers[count++] = slot->key;
    while (count > 0)
        punch_group(memory, numbers[--count], start, end);
    return 0;
}

/* All or nothing. */
static int memory_reserve(struct blob *blob, uint64_t offset, uint64_t bytes)
{
    struct memory_blob *memory = memory_of(blob);
    uint64_t end = div_up(offset + bytes, PAGE_BYTES);
    uint64_t missing = 0;

    if (bytes > blob->store->limit_bytes)
        return -ENOSPC;
    for (uint64_t number = offset / PAGE_BYTES; number < end; number++)
        missing += !find_page(memory, number);
    if (!take_room(blob->store, missing))
        return -ENOSPC;
    for (uint64_t number = offset / PAGE_BYTES; number < end; number++) {
        if (!find_page(memory, number))
            put_page(memory, number, reserved);
    }
    return 0;
}

static int memory_resize(struct blob *blob, uint64_t bytes)
{
    return memory_punch(blob, bytes, UINT64_MAX - bytes);
}

static void memory_close(struct blob *blob)
{
    memory_resize(blob, 0);
    map_destroy(&memory_of(blob)->groups);
}

static uint64_t memory_allocated_bytes(const struct blob *blob)
{
    return atomic_load(&memory_of(blob)->page_count) * PAGE_BYTES;
}

struct blob *memory_blob_create(struct store *store)
{
    static const struct blob_ops ops = { .try_move = memory_try_move,
                                         .is_quick = memory_is_quick,
                                         .move = memory_move,
                                         .punch = memory_punch,
                                         .reserve = memory_reserve,
                                         .resize = memory_resize,
                                         .close = memory_close,
                                         .allocated_bytes = memory_allocated_bytes };
    struct memory_blob *memory = xcalloc(1, sizeof(*memory));

    blob_init(&memory->blob, &ops, store, -1);
    return &memory->blob;
}
