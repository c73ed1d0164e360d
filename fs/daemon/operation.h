/* A FUSE request whose reply is deferred. It leaves when the model has ended all the operation's
 * parts and the store has moved its data, so no fault of the model can touch data.
 *
 *   operation_begin;  operation_time, any number of times;  operation_store, at most once;
 *   operation_commit
 */
#pragma once

#include "fs/daemon/filesystem.h"

struct operation;

/* Sends the reply of an operation that did not fail. */
typedef void answer_fn(struct operation *operation);

struct operation {
    struct list link;
    struct filesystem *fs;
    fuse_req_t req; /* NULL once answered */
    answer_fn *answer;
    struct inode *inode; /* counts the operation as a user */
    int open_flags;      /* for the answer to a create */
    int error;

    /* Either is set before any part. */
    bool is_synchronous; /* a write that is stored durably, and ends with a flush */
    bool has_happened;   /* a fault of the model cannot undo it, and so does not fail it */

    unsigned parts; /* in the model, and one more until the commit */
    bool timed;     /* it had any */
    bool storing;
    bool hurried;     /* the reply does not wait for the model */
    bool interrupted; /* a signal came that did not kill the caller */
    int64_t model_arrival_ns, model_end_ns;
    struct event wait;
    int64_t due_ns; /* of the wait */

    struct transfer transfer;
    struct pool *buffer_pool; /* where transfer.data goes back to, if it is ours */
};

void operations_init(struct filesystem *fs);
void operations_destroy(struct filesystem *fs);

struct operation *operation_begin(fuse_req_t req, struct inode *inode, answer_fn *answer);

/* Waits for an I/O on the disk of the inode's VM. */
void operation_time(struct operation *operation, enum io_op op, uint64_t offset, uint64_t bytes);

/* Waits for the next block of the tree's journal to be written. */
void operation_time_journal(struct operation *operation);

/* Waits for a stretch of the host's time, past the model. */
void operation_wait(struct operation *operation, int64_t delay_ns);

/* Waits for a transfer on the inode's blob. `data`, of a write, need not outlast the call.
 * An operation that a fault has struck transfers nothing, so a failed write leaves the old data. */
void operation_store(struct operation *operation, enum transfer_kind kind, uint64_t offset,
                     uint64_t bytes, const char *data);

/* The operation may be gone when this returns. */
void operation_commit(struct operation *operation);

/* An answer_fn for replies that carry nothing. */
void answer_done(struct operation *operation);

/* Answers all operations as soon as their data is stored. */
void operations_hurry(struct filesystem *fs);
