/* Operations on a set of files of any sizes, as FFSB's threads do them: each picks an operation by
 * weight and a file at random, and sends that operation's requests one after another.
 */
#pragma once

#include "emul/core/rng.h"
#include "emul/stack/request.h"

enum { FILE_OP_LIMIT = 16 };

struct file_op {
    enum io_op op;
    double weight;
    uint64_t bytes; /* 0 for the whole file */
    uint64_t block_bytes, skip_bytes;
    bool is_random, syncs;
};

/* One allocation. Invariants: there is an operation, and a file that is not empty. */
struct file_work {
    uint64_t span_bytes, align_bytes;
    double total_weight;
    unsigned op_count;
    struct file_op ops[FILE_OP_LIMIT];
    size_t file_count;
    struct file_place {
        uint64_t offset, bytes; /* within the span */
    } files[];
};

/* A client's operation under way. Zeroed, it is between two. */
struct file_visit {
    const struct file_op *op;
    struct file_place file;
    uint64_t cursor, left_bytes;
};

/* Sets the request's op, bytes and offset within the span. */
void file_work_next(const struct file_work *work, struct file_visit *visit, struct rng *rng,
                    struct request *request);
