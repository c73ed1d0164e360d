#include "emul/drive/ftl.h"

#include "emul/core/map.h"
#include "emul/core/rng.h"

enum {
    GROUP_LIMIT = 1 << 17,
    DATA_BLOCKS = 1024,
    RESERVED_BLOCKS = 2, /* the open one, and the one that takes a victim's pages */
    STEADY_PASSES = 2,
};

#define NONE UINT32_MAX

static void invalidate(struct ftl *ftl, uint32_t group)
{
    uint32_t slot = ftl->slot_of[group];

    if (slot == NONE)
        return;
    ftl->valid[slot / ftl->block_slots]--;
    ftl->owner_of[slot] = ftl->slot_of[group] = NONE;
}

static void append(struct ftl *ftl, uint32_t group)
{
    uint32_t slot = ftl->open_block * ftl->block_slots + ftl->open_used++;

    invalidate(ftl, group);
    ftl->slot_of[group] = slot;
    ftl->owner_of[slot] = group;
    ftl->valid[ftl->open_block]++;
}

/* Frees the block with the fewest valid pages, by moving them to the block that was just opened. */
static void collect(struct ftl *ftl)
{
    uint32_t victim = NONE;
    uint32_t fewest = ftl->block_slots;

    for (uint32_t block = 0; block < ftl->blocks; block++) {
        if (ftl->valid[block] < fewest && block != ftl->open_block) {
            victim = block;
            fewest = ftl->valid[block];
        }
    }
    assert(victim != NONE);
    for (uint32_t slot = victim * ftl->block_slots; ftl->valid[victim] > 0; slot++) {
        if (ftl->owner_of[slot] != NONE)
            append(ftl, ftl->owner_of[slot]);
    }
    ftl->free_blocks[ftl->free_count++] = victim;
    ftl->moves_per_write = (double)fewest / (ftl->block_slots - fewest);
    ftl->collecting = true;
}

static void write_group(struct ftl *ftl, uint32_t group)
{
    if (ftl->open_used == ftl->block_slots) {
        ftl->open_block = ftl->free_blocks[--ftl->free_count];
        ftl->open_used = 0;
        if (ftl->free_count == 0)
            collect(ftl);
    }
    append(ftl, group);
}

/* Visits the groups whose followed page lies from `first` up to `end`. */
static void visit_pages(struct ftl *ftl, uint64_t first, uint64_t end,
                        void (*visit)(struct ftl *ftl, uint32_t group))
{
    for (uint64_t group = first / ftl->group_pages; group * ftl->group_pages < end; group++) {
        uint64_t page = group * ftl->group_pages + hash64(group) % ftl->group_pages;

        if (page >= first && page < end)
            visit(ftl, group);
    }
}

void ftl_write(struct ftl *ftl, uint64_t offset, uint64_t bytes)
{
    visit_pages(ftl, offset / FTL_PAGE_BYTES, div_up(offset + bytes, FTL_PAGE_BYTES), write_group);
}

void ftl_discard(struct ftl *ftl, uint64_t offset, uint64_t bytes)
{
    visit_pages(ftl, div_up(offset, FTL_PAGE_BYTES), (offset + bytes) / FTL_PAGE_BYTES, invalidate);
}

static uint32_t *table_of_none(size_t count)
{
    return memset(xcalloc(count, sizeof(uint32_t)), 0xff, count * sizeof(uint32_t));
}

void ftl_init(struct ftl *ftl, uint64_t capacity_bytes, double spare_share,
              enum ftl_condition condition, uint64_t seed)
{
    uint64_t pages = div_up(capacity_bytes, FTL_PAGE_BYTES);
    struct rng rng = rng_from(seed);

    *ftl = (struct ftl){ .group_pages = div_up(pages, GROUP_LIMIT) };
    ftl->groups = div_up(pages, ftl->group_pages);
    ftl->block_slots = MAX(ftl->groups / DATA_BLOCKS, 16);
    ftl->blocks =
        (uint32_t)ceil(ftl->groups * (1 + spare_share) / ftl->block_slots) + RESERVED_BLOCKS;
    ftl->slot_of = table_of_none(ftl->groups);
    ftl->owner_of = table_of_none((size_t)ftl->blocks * ftl->block_slots);
    ftl->valid = xcalloc(ftl->blocks, sizeof(*ftl->valid));
    ftl->free_blocks = xcalloc(ftl->blocks, sizeof(*ftl->free_blocks));
    for (uint32_t block = ftl->blocks - 1; block > 0; block--)
        ftl->free_blocks[ftl->free_count++] = block;
    for (uint32_t group = 0; condition != FTL_FRESH && group < ftl->groups; group++)
        write_group(ftl, group);
    for (uint32_t i = 0; condition == FTL_STEADY && i < STEADY_PASSES * ftl->groups; i++)
        write_group(ftl, rng_below(&rng, ftl->groups));
}

void ftl_destroy(struct ftl *ftl)
{
    free(ftl->slot_of);
    free(ftl->owner_of);
    free(ftl->valid);
    free(ftl->free_blocks);
}
