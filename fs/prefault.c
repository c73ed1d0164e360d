#include "fs/prefault.h"

#include <stdio.h>
#include <sys/mman.h>

#include "emul/core/vector.h"

/* The stock starts small, and doubles whenever it has run out. */
enum { LEAST_STOCK = 2, MOST_STOCK = 16, PAGE_BYTES = 4096 };

struct prefault {
    struct workers *workers;
    void *stock; /* chained through their first word */
    unsigned count, wanted;
    struct work work;
    bool working;
    void *touched; /* by that work */

    pthread_mutex_t mutex; /* for all chunks that were mapped */
    void **chunks;
    size_t chunk_count;
};

/* A huge page would be cleared in one go, for milliseconds in which its core serves nobody else.
 * After a fork, each page would fault once more. */
void *prefault_take_fresh(struct prefault *prefault)
{
    void *chunk =
        mmap(NULL, CHUNK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (chunk == MAP_FAILED) {
        fputs("diskbed: out of memory\n", stderr);
        _Exit(ERROR_FAILED);
    }
    madvise(chunk, CHUNK_BYTES, MADV_NOHUGEPAGE);
    madvise(chunk, CHUNK_BYTES, MADV_DONTFORK);
    pthread_mutex_lock(&prefault->mutex);
    *APPEND(prefault->chunks, prefault->chunk_count) = chunk;
    pthread_mutex_unlock(&prefault->mutex);
    return chunk;
}

static void touch_chunk(struct work *work)
{
    struct prefault *prefault = container_of(work, struct prefault, work);
    char *chunk = prefault_take_fresh(prefault);

    for (size_t offset = 0; offset < CHUNK_BYTES; offset += PAGE_BYTES)
        chunk[offset] = 0;
    prefault->touched = chunk;
}

static void restock(struct prefault *prefault)
{
    if (prefault->working || prefault->count >= prefault->wanted)
        return;
    prefault->working = true;
    workers_submit(prefault->workers, &prefault->work);
}

static void chunk_touched(struct work *work)
{
    struct prefault *prefault = container_of(work, struct prefault, work);

    prefault->working = false;
    prefault_give(prefault, prefault->touched);
    restock(prefault);
}

struct prefault *prefault_create(struct workers *workers)
{
    struct prefault *prefault = xcalloc(1, sizeof(*prefault));

    prefault->workers = workers;
    prefault->wanted = LEAST_STOCK;
    prefault->work = (struct work){ touch_chunk, chunk_touched, .is_bulk = true };
    shared_mutex_init(&prefault->mutex);
    restock(prefault);
    return prefault;
}

void prefault_destroy(struct prefault *prefault)
{
    if (!prefault)
        return;
    for (size_t i = 0; i < prefault->chunk_count; i++)
        munmap(prefault->chunks[i], CHUNK_BYTES);
    pthread_mutex_destroy(&prefault->mutex);
    free(prefault->chunks);
    free(prefault);
}

void *prefault_take(struct prefault *prefault)
{
    void *chunk = prefault->stock;

    if (chunk) {
        prefault->stock = *(void **)chunk;
        prefault->count--;
    } else {
        prefault->wanted = MIN(2 * prefault->wanted, MOST_STOCK);
    }
    restock(prefault);
    return chunk;
}

void prefault_give(struct prefault *prefault, void *chunk)
{
    *(void **)chunk = prefault->stock;
    prefault->stock = chunk;
    prefault->count++;
}
