/* Where a tree's files lie on the VM's disk. This decides timing and ENOSPC; it holds no data.
 *
 * A file grows in place while it can, and otherwise at the lowest address with room, so a file set
 * takes about its own size of the disk. A growing file reserves room behind itself, which keeps
 * files that are written side by side from interleaving.
 */
#pragma once

#include "emul/core/list.h"

#define BLOCK_BYTES (4 * KiB)

/* The journal takes the start of the disk: a 64th of it, and no more than ext4's usual size. */
static inline uint64_t journal_blocks_of(uint64_t disk_bytes)
{
    return MIN(div_up(disk_bytes / BLOCK_BYTES, 64), 128 * MiB / BLOCK_BYTES);
}

/* In blocks. */
struct block_run {
    uint64_t start, length;
};

struct extent {
    uint64_t file_block;
    struct block_run run;
};

/* Invariants: extents are sorted and do not overlap; `link` is in the space's list exactly while
 * there is a reserve. A zeroed layout is empty. */
struct layout {
    struct extent *extents;
    size_t count;
    uint64_t blocks;
    struct block_run reserve;
    struct list link;
};

/* Invariants: free runs are sorted, and neither overlap nor touch; free_blocks counts them and the
 * reserves, which are given up before the disk counts as full. */
struct space {
    struct block_run *free;
    size_t count, capacity;
    uint64_t total_blocks, free_blocks;
    struct list reserving;
};

void space_init(struct space *space, struct block_run all);
void space_destroy(struct space *space);

/* Maps the holes among a file's blocks from `first` up to `end`; with too little room, none. */
bool space_allocate(struct space *space, struct layout *layout, uint64_t first, uint64_t end);

/* Makes them a hole. */
void space_release(struct space *space, struct layout *layout, uint64_t first, uint64_t end);

void space_drop_reserve(struct space *space, struct layout *layout);

/* The first extent that ends after the block; layout->count if none does. */
size_t layout_find(const struct layout *layout, uint64_t file_block);
