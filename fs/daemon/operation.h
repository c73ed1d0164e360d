/* A FUSE request whose reply is deferred. It leaves when the model has ended all the operation's
 * parts and the store has moved its data, so no fault of the model can touch data.
 *
 *   operation_begin;  operation_time, any number of times;  operation_store, at most once;
 *   operation_commit
 */
#pragma once

#include "fs/daemon/filesystem.h"

struct operation;

/* Sends the reply of an operation that did not fail. That of a large read runs on a worker. */
typedef void answer_fn(struct operation *operation);

struct operation {
    struct list link, in_batch;
    struct filesystem *fs;
    fuse_req_t req; /* NULL once answered */
    answer_fn *answer;
    struct inode *inode; /* counts the operation as a user */
    int open_flags;      /* for the answer to a create */
    int error;
    pid_t thread, process; /* that sent it; 0 if unknown */
    int64_t received_ns;

    bool is_synchronous; /* a write that ends with a flush; set before any part */
    bool has_happened;   /* a fault of the model cannot undo it, and so does not fail it */

    unsigned parts;    /* in the model, and one more until the commit */
    bool timed;        /* it had any */
    bool carries_data; /* one was a read or a write */
    bool holds_lock;   /* see distortions_note_locked */
    bool working;      /* its transfer or its reply is with a worker, or the reply in the batch */
    bool hurried;      /* the reply does not wait for the model */
    int64_t model_arrival_ns, model_end_ns;
    struct event wait;
    int64_t due_ns; /* of the wait */

    struct transfer transfer;
    char *buffer; /* of a read */
    struct pool *buffer_pool;
    struct message *message; /* that holds the data of a write */
    struct work reply;
    int64_t replied_ns;
};

void operations_init(struct filesystem *fs);
void operations_destroy(struct filesystem *fs);

struct operation *operation_begin(fuse_req_t req, struct inode *inode, answer_fn *answer);

/* Likewise, for a change that has been made. In a tree it waits for a journal write, whose failure
 * cannot undo the change, and so does not fail it. */
struct operation *operation_begin_change(fuse_req_t req, struct inode *inode, answer_fn *answer);

/* Waits for an I/O on the disk of the inode's VM. */
void operation_time(struct operation *operation, enum io_op op, uint64_t offset, uint64_t bytes);

/* Waits for the next block of the tree's journal to be written. */
void operation_time_journal(struct operation *operation);

/* Waits for a stretch of the host's time, past the model. */
void operation_wait(struct operation *operation, int64_t delay_ns);

/* Waits for a transfer on the inode's blob. A write's data lies in the request in hand.
 * An operation that a fault has struck transfers nothing, so a failed write leaves the old data. */
void operation_store(struct operation *operation, const struct transfer *transfer);

/* The operation may be gone when this returns. */
void operation_commit(struct operation *operation);

/* An answer_fn for replies that carry nothing. */
void answer_done(struct operation *operation);

/* A reply that the model wants sooner than FUSE can deliver is late in any case. While requests
 * keep coming, such replies are gathered, since a program that is woken for several at once costs
 * far less. Call this before waiting. */
void operations_send_batch(struct filesystem *fs);

/* The reply, or that of each operation, leaves as soon as its data is stored. */
void operation_hurry(struct operation *operation);
void operations_hurry(struct filesystem *fs);
