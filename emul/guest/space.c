#include "emul/guest/space.h"

/* A reserve triples the file, up to this. */
#define RESERVE_LIMIT_BLOCKS (32 * MiB / BLOCK_BYTES)

static uint64_t run_end(struct block_run run)
{
    return run.start + run.length;
}

static uint64_t extent_end(const struct extent *extent)
{
    return extent->file_block + extent->run.length;
}

/* The first free run that ends after the block. */
static size_t find_free(const struct space *space, uint64_t block)
{
    size_t low = 0;

    for (size_t high = space->count; low < high;) {
        size_t middle = (low + high) / 2;

        if (run_end(space->free[middle]) > block)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static void remove_free(struct space *space, size_t index)
{
    space->count--;
    memmove(&space->free[index], &space->free[index + 1],
            (space->count - index) * sizeof(struct block_run));
}

static void put_back(struct space *space, struct block_run run)
{
    size_t index = find_free(space, run.start);

    if (index < space->count && space->free[index].start == run_end(run)) {
        run.length += space->free[index].length;
        remove_free(space, index);
    }
    if (index > 0 && run_end(space->free[index - 1]) == run.start) {
        space->free[index - 1].length += run.length;
        return;
    }
    if (space->count == space->capacity) {
        space->capacity = MAX(16, 2 * space->capacity);
        space->free = xreallocarray(space->free, space->capacity, sizeof(struct block_run));
    }
    memmove(&space->free[index + 1], &space->free[index],
            (space->count++ - index) * sizeof(struct block_run));
    space->free[index] = run;
}

static struct block_run cut_front(struct block_run *from, uint64_t length)
{
    struct block_run front = { from->start, MIN(length, from->length) };

    from->start += front.length;
    from->length -= front.length;
    return front;
}

/* The run that starts at `goal`; else the first that is long enough; else the longest. */
static size_t choose_free(const struct space *space, uint64_t goal, uint64_t length)
{
    size_t best = find_free(space, goal);

    if (best < space->count && space->free[best].start == goal)
        return best;
    best = 0;
    for (size_t i = 0; i < space->count && space->free[best].length < length; i++) {
        if (space->free[i].length > space->free[best].length)
            best = i;
    }
    return best;
}

static struct block_run take_free(struct space *space, uint64_t goal, uint64_t length)
{
    while (space->count == 0)
        space_drop_reserve(space, list_first(&space->reserving, struct layout, link));

    size_t index = choose_free(space, goal, length);
    struct block_run run = cut_front(&space->free[index], length);

    if (space->free[index].length == 0)
        remove_free(space, index);
    return run;
}

void space_init(struct space *space, struct block_run all)
{
    *space = (struct space){ .total_blocks = all.length, .free_blocks = all.length };
    list_init(&space->reserving);
    if (all.length > 0)
        put_back(space, all);
}

void space_destroy(struct space *space)
{
    free(space->free);
}

void space_drop_reserve(struct space *space, struct layout *layout)
{
    if (layout->reserve.length == 0)
        return;
    put_back(space, layout->reserve);
    layout->reserve.length = 0;
    list_remove(&layout->link);
}

size_t layout_find(const struct layout *layout, uint64_t file_block)
{
    size_t low = 0;

    for (size_t high = layout->count; low < high;) {
        size_t middle = (low + high) / 2;

        if (extent_end(&layout->extents[middle]) > file_block)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static void insert_extent(struct layout *layout, size_t index, struct extent extent)
{
    layout->extents = xreallocarray(layout->extents, layout->count + 1, sizeof(extent));
    memmove(&layout->extents[index + 1], &layout->extents[index],
            (layout->count++ - index) * sizeof(extent));
    layout->extents[index] = extent;
}

/* Blocks for the end of a file, from its reserve, which is renewed when it is used up. */
static struct block_run take_for_append(struct space *space, struct layout *layout, uint64_t goal,
                                        uint64_t length)
{
    if (layout->reserve.length == 0) {
        layout->reserve =
            take_free(space, goal, length + MIN(3 * layout->blocks, RESERVE_LIMIT_BLOCKS));
        list_append(&space->reserving, &layout->link);
    }

    struct block_run run = cut_front(&layout->reserve, length);

    if (layout->reserve.length == 0)
        list_remove(&layout->link);
    return run;
}

/* Maps the start of a hole that lies before extent `index`, and tells how much of it. */
static uint64_t fill_hole(struct space *space, struct layout *layout, size_t index, uint64_t first,
                          uint64_t length)
{
    struct extent *before = index > 0 ? &layout->extents[index - 1] : NULL;
    bool continues = before && extent_end(before) == first;
    uint64_t goal = continues ? run_end(before->run) : UINT64_MAX;
    struct block_run run = continues && index == layout->count
                               ? take_for_append(space, layout, goal, length)
                               : take_free(space, goal, length);

    if (continues && run.start == goal)
        before->run.length += run.length;
    else
        insert_extent(layout, index, (struct extent){ first, run });
    layout->blocks += run.length;
    space->free_blocks -= run.length;
    return run.length;
}

static uint64_t count_holes(const struct layout *layout, uint64_t first, uint64_t end)
{
    uint64_t holes = end - first;

    for (size_t i = layout_find(layout, first);
         i < layout->count && layout->extents[i].file_block < end; i++)
        holes -=
            MIN(extent_end(&layout->extents[i]), end) - MAX(layout->extents[i].file_block, first);
    return holes;
}

bool space_allocate(struct space *space, struct layout *layout, uint64_t first, uint64_t end)
{
    if (count_holes(layout, first, end) > space->free_blocks)
        return false;
    while (first < end) {
        size_t index = layout_find(layout, first);
        uint64_t hole_end =
            index < layout->count ? MIN(layout->extents[index].file_block, end) : end;

        if (hole_end > first)
            first += fill_hole(space, layout, index, first, hole_end - first);
        else
            first = extent_end(&layout->extents[index]);
    }
    return true;
}

/* Makes an extent start at the block if one spans it, and gives the first from there on. */
static size_t split_at(struct layout *layout, uint64_t file_block)
{
    size_t index = layout_find(layout, file_block);

    if (index == layout->count || layout->extents[index].file_block >= file_block)
        return index;

    struct extent *extent = &layout->extents[index];
    struct extent front = { extent->file_block,
                            cut_front(&extent->run, file_block - extent->file_block) };

    extent->file_block = file_block;
    insert_extent(layout, index, front);
    return index + 1;
}

void space_release(struct space *space, struct layout *layout, uint64_t first, uint64_t end)
{
    if (first >= end)
        return;

    size_t from = split_at(layout, first);
    size_t until = split_at(layout, end);

    space_drop_reserve(space, layout);
    if (from == until)
        return;
    for (size_t i = from; i < until; i++) {
        put_back(space, layout->extents[i].run);
        space->free_blocks += layout->extents[i].run.length;
        layout->blocks -= layout->extents[i].run.length;
    }
    memmove(&layout->extents[from], &layout->extents[until],
            (layout->count - until) * sizeof(struct extent));
    layout->count -= until - from;
}
