#include "fs/prefault.h"

#include <stdio.h>
#include <sys/mman.h>

#include "emul/core/vector.h"

/* The stock starts small, and doubles whenever it has run out. */
enum { LEAST_STOCK = 3, MOST_STOCK = 16, PAGE_BYTES = 4096 };

struct prefault {
    struct workers *workers;
    pthread_mutex_t mutex; /* for all that follows, but the work */
    void *stock;           /* chained through their first word */
    unsigned count, wanted;
    struct work work;
    bool working;
    void *touched; /* by that work */
    void **chunks; /* all that were mapped */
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

static void restock_and_unlock(struct prefault *prefault)
{
    bool starts = !prefault->working && prefault->count < prefault->wanted;

    prefault->working |= starts;
    pthread_mutex_unlock(&prefault->mutex);
    if (starts)
        workers_submit(prefault->workers, &prefault->work);
}

static void chunk_touched(struct work *work)
{
    struct prefault *prefault = container_of(work, struct prefault, work);

    prefault_give(prefault, prefault->touched);
    pthread_mutex_lock(&prefault->mutex);
    prefault->working = false;
    restock_and_unlock(prefault);
}

struct prefault *prefault_create(struct workers *workers)
{
    struct prefault *prefault = xcalloc(1, sizeof(*prefault));

    prefault->workers = workers;
    prefault->wanted = LEAST_STOCK;
    prefault->work = (struct work){ touch_chunk, chunk_touched, .role = THREAD_BULK };
    shared_mutex_init(&prefault->mutex);
    pthread_mutex_lock(&prefault->mutex);
    restock_and_unlock(prefault);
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
    pthread_mutex_lock(&prefault->mutex);

    void *chunk = prefault->stock;

    if (chunk) {
        prefault->stock = *(void **)chunk;
        prefault->count--;
    } else {
        prefault->wanted = MIN(2 * prefault->wanted, MOST_STOCK);
    }
    restock_and_unlock(prefault);
    return chunk;
}

void prefault_give(struct prefault *prefault, void *chunk)
{
    pthread_mutex_lock(&prefault->mutex);
    *(void **)chunk = prefault->stock;
    prefault->stock = chunk;
    prefault->count++;
    pthread_mutex_unlock(&prefault->mutex);
}
