/* An SSD's flash translation layer: a page map over a log of blocks, with greedy garbage
 * collection.
 *
 * A full map of a terabyte would take gigabytes. So it follows one page out of each group of
 * neighbours, picked by a hash, through blocks that shrink in the same proportion. How full the
 * collected blocks are, and so the write amplification, is the same in such a sample.
 *
 * Invariants: a block's `valid` counts its slots that have an owner, and slot_of and owner_of are
 * each other's inverse; between calls, at least one block is free besides the open one.
 */
#pragma once

#include "emul/core/base.h"

#define FTL_PAGE_BYTES (4 * KiB)

/* Nothing written; every page written once, in order; long overwritten at random. */
enum ftl_condition { FTL_FRESH, FTL_FILLED, FTL_STEADY };

struct ftl {
    uint64_t group_pages;
    uint32_t groups, blocks, block_slots;
    uint32_t *slot_of, *owner_of;
    uint32_t *valid;
    uint32_t *free_blocks, free_count;
    uint32_t open_block, open_used;

    /* To make room for one page from the host, garbage collection now moves this many. */
    double moves_per_write;
    bool collecting; /* the free blocks have run out once */
};

/* `spare_share` is the flash beyond the capacity, as a share of the capacity. */
void ftl_init(struct ftl *ftl, uint64_t capacity_bytes, double spare_share,
              enum ftl_condition condition, uint64_t seed);
void ftl_destroy(struct ftl *ftl);

/* A write takes each page that it touches, a discard each that it covers. */
void ftl_write(struct ftl *ftl, uint64_t offset, uint64_t bytes);
void ftl_discard(struct ftl *ftl, uint64_t offset, uint64_t bytes);
