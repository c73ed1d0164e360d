/* Which requests of one disk are sequential. docs/traces.md gives the definition and its reasons.
 */
#pragma once

#include "emul/core/heap.h"
#include "emul/core/io_op.h"
#include "emul/core/map.h"

/* A zeroed detector has seen nothing.
 *
 * Invariant: the chain from `oldest` to `newest` holds the ends of the latest reads and writes, and
 * `by_offset` the newest of them for each offset.
 */
struct sequential_detector {
    uint64_t requests, sequential; /* reads and writes so far */
    uint64_t most_outstanding;
    uint64_t last_ends[IO_WRITE + 1]; /* of each direction */
    struct recent_end *oldest, *newest;
    struct map by_offset;
};

/* Takes the disk's next request in the order of arrival, and tells whether it is sequential.
 * `outstanding` counts the reads and writes in flight, this one included. */
bool sequential_add(struct sequential_detector *detector, enum io_op op, uint64_t offset,
                    uint64_t bytes, uint64_t outstanding);

void sequential_destroy(struct sequential_detector *detector);

/* That count for a trace's next read or write. `completions` starts empty, and is the caller's to
 * destroy. */
uint64_t count_outstanding(struct heap *completions, int64_t time_ns, int64_t latency_ns);
