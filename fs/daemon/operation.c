#include "fs/daemon/operation.h"

#include "fs/process.h"

#define KILL_CHECK_NS (50 * NS_PER_MS)

struct part {
    struct request request;
    struct operation *operation;
};

void operations_init(struct filesystem *fs)
{
    list_init(&fs->operations);
    fs->operation_pool = POOL_OF(struct operation);
    fs->part_pool = POOL_OF(struct part);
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

    *operation =
        (struct operation){ .fs = fs, .req = req, .answer = answer, .inode = inode, .parts = 1 };
    inode->users++;
    return operation;
}

static void send_reply(struct operation *operation)
{
    struct filesystem *fs = operation->fs;

    if (operation->timed && !operation->hurried)
        pacer_replied(&fs->pacer, operation->model_arrival_ns, operation->model_end_ns);
    if (operation->error)
        fuse_reply_err(operation->req, -operation->error);
    else
        operation->answer(operation);
    operation->req = NULL;
    list_remove(&operation->link);
    if (operation->buffer_pool)
        pool_give(operation->buffer_pool, operation->transfer.data);
    operation->inode->users--;
    inode_settle(operation->inode);
}

/* Replies if the time has come, and frees the operation once the model is done with it too. */
static void progress(struct operation *operation)
{
    if (operation->storing)
        return;
    if (operation->req && (operation->parts == 0 || operation->hurried))
        send_reply(operation);
    if (operation->parts == 0)
        pool_give(&operation->fs->operation_pool, operation);
}

static void hurry(struct operation *operation)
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
    struct part *part = container_of(request, struct part, request);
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

    struct part *part = pool_take(&fs->part_pool);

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
    operation->storing = false;
    progress(operation);
}

static char *take_buffer(struct operation *operation, uint64_t bytes)
{
    assert(bytes <= TRANSFER_LIMIT_BYTES);
    operation->buffer_pool = operation->fs->buffers;
    while (operation->buffer_pool->object_bytes < bytes)
        operation->buffer_pool++;
    return pool_take(operation->buffer_pool);
}

void operation_store(struct operation *operation, enum transfer_kind kind, uint64_t offset,
                     uint64_t bytes, const char *data)
{
    struct blob *blob = operation->inode->blob;
    struct transfer *transfer = &operation->transfer;

    if (operation->error)
        return;
    *transfer =
        (struct transfer){ kind, offset, bytes, (char *)data, stored, operation->is_synchronous };
    if (kind == TRANSFER_READ)
        transfer->data = take_buffer(operation, bytes);
    else if (kind == TRANSFER_WRITE &&
             blob->fd >= 0) /* only a file's transfer outlasts this call */
        transfer->data = memcpy(take_buffer(operation, bytes), data, bytes);
    operation->storing = true;
    blob->ops->start(blob, transfer);
}

/* Programs expect no EINTR from a disk, so only a caller that is dying gets its reply early. The
 * kernel reports just the first signal; whether a deadly one follows has to be looked up. */
static void hurry_killed(struct event *event)
{
    struct filesystem *fs = container_of(event, struct filesystem, kill_check);

    list_for_each (link, &fs->operations) {
        struct operation *operation = container_of(link, struct operation, link);

        if (!operation->interrupted)
            continue;
        if (thread_is_dying(fuse_req_ctx(operation->req)->pid))
            hurry(operation);
        else if (!event_is_pending(event))
            events_after(&fs->timers, event, KILL_CHECK_NS, hurry_killed);
    }
}

/* libfuse holds the request's lock here, so the reply is left to a timer. */
static void note_interrupt(UNUSED fuse_req_t req, void *context)
{
    struct operation *operation = context;
    struct filesystem *fs = operation->fs;

    operation->interrupted = true;
    if (!event_is_pending(&fs->kill_check))
        events_at(&fs->timers, &fs->kill_check, MAX(fs->received_ns + NS_PER_MS, fs->timers.now_ns),
                  hurry_killed);
}

void operation_commit(struct operation *operation)
{
    list_append(&operation->fs->operations, &operation->link);
    if (--operation->parts > 0)
        fuse_req_interrupt_func(operation->req, note_interrupt, operation);
    progress(operation);
}

void answer_done(struct operation *operation)
{
    fuse_reply_err(operation->req, 0);
}

void operations_hurry(struct filesystem *fs)
{
    list_for_each (link, &fs->operations)
        hurry(container_of(link, struct operation, link));
}
