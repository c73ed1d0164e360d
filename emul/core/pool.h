/* Objects of one size, recycled, so that a hot path allocates nothing once it has seen its peak.
 * Destroying the pool frees the objects still in use too.
 */
#pragma once

#include <sanitizer/asan_interface.h>

#include "emul/core/base.h"

struct pool {
    size_t object_bytes;
    void *free;  /* chained through their first word */
    void *slabs; /* likewise */
};

#define POOL_OF(type) ((struct pool){ .object_bytes = sizeof(type) })

void pool_grow(struct pool *pool);
void pool_destroy(struct pool *pool);

/* The object's content is undefined. */
static inline void *pool_take(struct pool *pool)
{
    if (!pool->free)
        pool_grow(pool);

    void *object = pool->free;

    ASAN_UNPOISON_MEMORY_REGION(object, pool->object_bytes);
    pool->free = *(void **)object;
    return object;
}

static inline void pool_give(struct pool *pool, void *object)
{
    *(void **)object = pool->free;
    pool->free = object;
    ASAN_POISON_MEMORY_REGION(object, pool->object_bytes);
}
