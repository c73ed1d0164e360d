#include "fs/daemon/operation.h"

#include "fs/host.h"

struct operation_part {
    struct request request;
    struct operation *operation;
};

void operations_init(struct filesystem *fs)
{
    list_init(&fs->operations);
    list_init(&fs->batch);
    fs->operation_pool = POOL_OF(struct operation);
    fs->part_pool = POOL_OF(struct operation_part);
    for (unsigned i = 0; i < BUFFER_CLASSES; i++)
        fs->buffers[i] =
            (struct pool){ .object_bytes = TRANSFER_LIMIT_BYTES >> (BUFFER_CLASSES - 1 - i) };
}

void operations_destroy(struct filesystem *fs)
{
    events_destroy(&fs->timers);
    pool_destroy(&fs->operation_pool);
    pool_destroy(&fs->part_pool);
    for (unsigned i = 0; i < BUFFER_CLASSES; i++)
        pool_destroy(&fs->buffers[i]);
}

struct operation *operation_begin(fuse_req_t req, struct inode *inode, answer_fn *answer)
{
    struct filesystem *fs = filesystem_of(req);
    struct operation *operation = pool_take(&fs->operation_pool);
    pid_t thread = fuse_req_ctx(req)->pid;

    *operation = (struct operation){ .fs = fs,
                                     .req = req,
                                     .answer = answer,
                                     .inode = inode,
                                     .thread = thread,
                                     .process = caller_of(fs, thread)->process,
                                     .received_ns = fs->received_ns,
                                     .parts = 1 };
    inode->users++;
    if (inode->volume && fs->last_volume != inode->volume) {
        fs->shared_ns = fs->last_volume ? fs->received_ns : 0;
        fs->last_volume = inode->volume;
    }
    return operation;
}

struct operation *operation_begin_change(fuse_req_t req, struct inode *inode, answer_fn *answer)
{
    struct operation *operation = operation_begin(req, inode, answer);

    if (inode->role == ROLE_TREE) {
        operation->has_happened = true;
        operation_time_journal(operation);
    }
    return operation;
}

static void send_reply(struct work *work)
{
    struct operation *operation = container_of(work, struct operation, reply);

    operation->replied_ns = host_now_ns();
    if (operation->error)
        fuse_reply_err(operation->req, -operation->error);
    else
        operation->answer(operation);
}

static void progress(struct operation *operation);

static void reply_sent(struct work *work)
{
    struct operation *operation = container_of(work, struct operation, reply);

    operation->fs->pacer.replied_ns = operation->replied_ns;
    if (operation->timed && !operation->hurried)
        pacer_replied(&operation->fs->pacer, operation->inode->volume->vm,
                      operation->model_arrival_ns, operation->model_end_ns,
                      operation->carries_data);
    distortions_note_reply(operation);
    operation->req = NULL;
    operation->working = false;
    list_remove(&operation->link);
    if (operation->buffer)
        pool_give(operation->buffer_pool, operation->buffer);
    inode_release(operation->inode);
    progress(operation);
}

/* The kernel copies a read's data within the call that replies. That is left to a worker where it
 * takes long and could delay another request. */
static bool needs_worker(const struct operation *operation)
{
    const struct filesystem *fs = operation->fs;

    return operation->buffer && operation->transfer.bytes > SMALL_TRANSFER_BYTES &&
           (fs->operations.next != fs->operations.prev || filesystem_is_shared(fs));
}

static void reply(struct operation *operation)
{
    struct filesystem *fs = operation->fs;

    if (operation->holds_lock)
        distortions_note_unlocking(operation);
    if (needs_worker(operation)) {
        operation->working = true;
        operation->reply = (struct work){ send_reply, reply_sent, .role = THREAD_BULK };
        workers_submit(fs->store.workers, &operation->reply);
    } else if (operation->timed &&
               pacer_is_under_floor(&fs->pacer,
                                    operation->model_end_ns - operation->model_arrival_ns) &&
               !operation->hurried) {
        operation->working = true;
        list_append(&fs->batch, &operation->in_batch);
    } else {
        send_reply(&operation->reply);
        reply_sent(&operation->reply);
    }
}

void operations_send_batch(struct filesystem *fs)
{
    while (!list_is_empty(&fs->batch)) {
        struct operation *operation = list_pop(&fs->batch, struct operation, in_batch);

        send_reply(&operation->reply);
        reply_sent(&operation->reply);
    }
}

/* Replies if the time has come, and frees the operation once the model is done with it too. */
static void progress(struct operation *operation)
{
    if (operation->working)
        return;
    if (operation->req && (operation->parts == 0 || operation->hurried))
        reply(operation);
    else if (operation->parts == 0)
        pool_give(&operation->fs->operation_pool, operation);
}

void operation_hurry(struct operation *operation)
{
    operation->hurried = true;
    progress(operation);
}

static void end_part(struct operation *operation)
{
    operation->model_end_ns = operation->fs->stack->events.now_ns;
    operation->parts--;
    progress(operation);
}

static void note_fault(struct operation *operation, const struct request *request)
{
    if (request->error && !operation->has_happened)
        operation->error = request->error;
}

static void part_ended(struct request *request)
{
    struct operation_part *part = container_of(request, struct operation_part, request);
    struct operation *operation = part->operation;

    note_fault(operation, request);
    if (operation->is_synchronous && operation->parts == 1 && request->op != IO_FLUSH &&
        operation->req && !operation->error)
        operation_time(operation, IO_FLUSH, 0, 0);
    pool_give(&operation->fs->part_pool, part);
    end_part(operation);
}

static void add_part(struct operation *operation, enum io_op op, uint64_t offset, uint64_t bytes,
                     void (*submit)(struct stack *stack, struct request *request))
{
    struct filesystem *fs = operation->fs;

    if (fs->bypass)
        return;
    if (!operation->timed) {
        window_note_arrival(fs);
        operation->model_arrival_ns = fs->stack->events.now_ns;
        operation->timed = true;
    }
    operation->parts++;
    operation->carries_data |= moves_data(op);

    struct operation_part *part = pool_take(&fs->part_pool);

    part->request = (struct request){ operation->inode->volume->vm, op, offset, bytes, part_ended };
    part->operation = operation;
    submit(fs->stack, &part->request);
    note_fault(operation, &part->request);
}

void operation_time(struct operation *operation, enum io_op op, uint64_t offset, uint64_t bytes)
{
    add_part(operation, op, offset, bytes, stack_submit);
}

void operation_time_journal(struct operation *operation)
{
    struct volume *volume = operation->inode->volume;

    operation->inode->layout_changed = false;
    if (volume->journal_blocks > 0)
        add_part(operation, IO_WRITE, volume->journal_next++ % volume->journal_blocks * BLOCK_BYTES,
                 BLOCK_BYTES, stack_submit_overhead);
}

static void wait_ended(struct event *event)
{
    end_part(container_of(event, struct operation, wait));
}

void operation_wait(struct operation *operation, int64_t delay_ns)
{
    struct events *timers = &operation->fs->timers;

    operation->parts++;
    operation->due_ns = MAX(operation->fs->received_ns + delay_ns, timers->now_ns);
    events_at(timers, &operation->wait, operation->due_ns, wait_ended);
}

/* A write that stored some of its bytes is a short write, not an error. */
static void stored(struct transfer *transfer)
{
    struct operation *operation = container_of(transfer, struct operation, transfer);

    if (transfer->error && !(transfer->kind == TRANSFER_WRITE && transfer->done_bytes > 0))
        operation->error = transfer->error;
    if (operation->inode->role == ROLE_TREE)
        inode_end_transfer(operation->inode, transfer);
    if (operation->message)
        message_release(operation->message);
    operation->working = false;
    progress(operation);
}

static char *take_buffer(struct operation *operation, uint64_t bytes)
{
    operation->buffer_pool = operation->fs->buffers;
    while (operation->buffer_pool->object_bytes < bytes)
        operation->buffer_pool++;
    return operation->buffer = pool_take(operation->buffer_pool);
}

void operation_store(struct operation *operation, const struct transfer *transfer)
{
    if (operation->error)
        return;
    operation->transfer = *transfer;
    operation->transfer.ended = stored;
    if (transfer->kind == TRANSFER_READ)
        operation->transfer.data = take_buffer(operation, transfer->bytes);
    if (operation->inode->role == ROLE_TREE)
        inode_start_transfer(operation->inode, transfer);
    operation->working = true;
    blob_start(operation->inode->blob, &operation->transfer);
    if (operation->working && transfer->kind == TRANSFER_WRITE)
        message_keep(operation->message = operation->fs->message);
}

void operation_commit(struct operation *operation)
{
    list_append(&operation->fs->operations, &operation->link);
    if (--operation->parts > 0)
        callers_watch(operation->fs);
    progress(operation);
}

void answer_done(struct operation *operation)
{
    fuse_reply_err(operation->req, 0);
}

void operations_hurry(struct filesystem *fs)
{
    list_for_each (link, &fs->operations)
        operation_hurry(container_of(link, struct operation, link));
}
