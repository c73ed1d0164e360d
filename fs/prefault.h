/* Memory for data, in chunks that a worker has touched beforehand. A first touch takes microseconds
 * a page, most of all in a virtual machine, and the timekeeper cannot spare them. Any thread may
 * take and give.
 */
#pragma once

#include "fs/workers.h"

#define CHUNK_BYTES (2 * MiB)

struct prefault;

struct prefault *prefault_create(struct workers *workers);

/* With the workers drained. It frees all chunks, those in use too. Takes NULL too. */
void prefault_destroy(struct prefault *prefault);

/* A chunk that has been touched, with any content; NULL if none is ready. */
void *prefault_take(struct prefault *prefault);
void prefault_give(struct prefault *prefault, void *chunk);

/* A chunk that has not been touched. */
ALLOCATES void *prefault_take_fresh(struct prefault *prefault);
