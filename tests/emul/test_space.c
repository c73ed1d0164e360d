/* The extent allocator, against a plain map of who owns each block. */
#include "emul/core/rng.h"
#include "emul/guest/space.h"
#include "tests/support/test.h"

enum { FIRST_BLOCK = 10, BLOCKS = 600, FILES = 6, FILE_BLOCKS = 200 };

static void claim(bool *taken, struct block_run run)
{
    for (uint64_t block = run.start; block < run.start + run.length; block++) {
        check(block >= FIRST_BLOCK && block < FIRST_BLOCK + BLOCKS && !taken[block],
              "a block has two owners");
        taken[block] = true;
    }
}

static void check_consistent(const struct space *space, const struct layout *layouts,
                             bool (*mapped)[FILE_BLOCKS])
{
    bool taken[FIRST_BLOCK + BLOCKS] = { 0 };
    uint64_t used = 0;

    for (size_t i = 0; i < space->count; i++)
        claim(taken, space->free[i]);
    for (unsigned file = 0; file < FILES; file++) {
        const struct layout *layout = &layouts[file];

        claim(taken, layout->reserve);
        for (size_t i = 0; i < layout->count; i++)
            claim(taken, layout->extents[i].run);
        for (uint64_t block = 0; block < FILE_BLOCKS; block++) {
            size_t i = layout_find(layout, block);

            assert_int_equal(i < layout->count && layout->extents[i].file_block <= block,
                             mapped[file][block]);
            used += mapped[file][block];
        }
    }
    assert_null(memchr(taken + FIRST_BLOCK, false, BLOCKS));
    assert_int_equal(space->free_blocks, BLOCKS - used);
}

TEST(no_block_is_lost_or_given_twice)
{
    static bool mapped[FILES][FILE_BLOCKS];
    struct layout layouts[FILES] = { 0 };
    struct rng rng = rng_from(1);
    struct space space;

    space_init(&space, (struct block_run){ FIRST_BLOCK, BLOCKS });
    for (int step = 0; step < 5000; step++) {
        unsigned file = rng_below(&rng, FILES);
        uint64_t first = rng_below(&rng, FILE_BLOCKS);
        uint64_t end = first + 1 + rng_below(&rng, MIN(FILE_BLOCKS - first, 80));
        bool allocates = rng_chance(&rng, 0.6);
        uint64_t holes = 0;

        for (uint64_t block = first; block < end; block++)
            holes += !mapped[file][block];

        bool fits = holes <= space.free_blocks;

        if (allocates)
            assert_int_equal(space_allocate(&space, &layouts[file], first, end), fits);
        else
            space_release(&space, &layouts[file], first, end);
        if (fits || !allocates)
            memset(&mapped[file][first], allocates, end - first);
        check_consistent(&space, layouts, mapped);
    }
    for (unsigned file = 0; file < FILES; file++) {
        space_release(&space, &layouts[file], 0, UINT64_MAX);
        free(layouts[file].extents);
    }
    assert_int_equal(space.count, 1);
    space_destroy(&space);
}

TESTS(CASE(no_block_is_lost_or_given_twice))
