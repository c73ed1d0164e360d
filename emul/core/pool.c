#include "emul/core/pool.h"

enum { SLAB_BYTES = 16384, ALIGNMENT = _Alignof(max_align_t) };

void pool_grow(struct pool *pool)
{
    size_t stride = round_up(pool->object_bytes, ALIGNMENT);
    size_t count = MAX(1, SLAB_BYTES / stride);
    char *slab = xcalloc(1, ALIGNMENT + count * stride);

    *(void **)slab = pool->slabs;
    pool->slabs = slab;
    while (count-- > 0)
        pool_give(pool, slab + ALIGNMENT + count * stride);
}

void pool_destroy(struct pool *pool)
{
    while (pool->slabs) {
        void *slab = pool->slabs;

        pool->slabs = *(void **)slab;
        free(slab);
    }
    pool->free = NULL;
}
