#include "emul/vmm/vmm.h"

#include "emul/core/pool.h"
#include "emul/text/result.h"
#include "emul/vmm/merger.h"
#include "emul/vmm/scheduler.h"

static const char *const scheduler_names[] = { "sfq", "fifo", "cfq", "pridyn", NULL };

static struct scheduler *(*const scheduler_makers[])(const struct scheduler_host *host) = {
    [SCHEDULER_SFQ] = sfq_create,
    [SCHEDULER_FIFO] = fifo_create,
    [SCHEDULER_CFQ] = cfq_create,
    [SCHEDULER_PRIDYN] = cfq_create,
};

#define KEYS_OF struct vmm_config
const struct key vmm_keys[] = {
    { KEY("scheduler", KEY_CHOICE, scheduler), .choices = scheduler_names, .fallback = "sfq",
      .help = "Which VM's request is issued next" },
    { KEY("depth", KEY_COUNT, depth), .fallback = "32", .min = 1, .max = 1 << 20, .live = true,
      .help = "The most commands at the device at once" },
    { KEY("split", KEY_SIZE, split_bytes), .fallback = "512KiB", .min = SECTOR_BYTES, .max = GiB,
      .multiple = SECTOR_BYTES, .live = true,
      .help = "The largest command; larger requests are split" },
    { KEY("merge", KEY_BOOL, merge), .fallback = "true",
      .help = "Merge adjacent requests while they wait" },
    { KEY("request_cost", KEY_SIZE, request_cost_bytes), .fallback = "64KiB", .max = GiB,
      .live = true, .help = "SFQ charges a command this much plus its size" },
    { KEY("slice", KEY_TIME, slice_ns), .fallback = "100ms", .min = NS_PER_US, .max = 60 * NS_PER_S,
      .live = true, .help = "Under cfq and pridyn, how long a VM has the device to itself" },
    { KEY("slice_idle", KEY_TIME, slice_idle_ns), .fallback = "8ms", .max = NS_PER_S, .live = true,
      .help = "How long the device then waits for that VM's next request" },
    { KEY("interval", KEY_TIME, interval_ns), .fallback = "3s", .min = NS_PER_MS, .live = true,
      .help = "The longest time between two of pridyn's looks at the jobs" },
    { 0 },
};

/* Invariants: no command is issued while in_service >= depth; while one waits, in_service >= depth
 * or there is a stall, or the scheduler holds it back. */
struct vmm {
    const struct vmm_config *config;
    struct stage *device;
    struct scheduler *scheduler;
    struct merger merger;
    struct pool commands;
    struct gauge in_service;
    uint64_t arrivals, splits;
    struct event stall_end;
    struct list held; /* commands that came back during the stall */
    void (*finished)(struct request *request, void *context);
    void *context;
};

void vm_queue_init(struct vm_queue *queue, uint64_t base_offset, double weight)
{
    *queue = (struct vm_queue){ .base_offset = base_offset,
                                .weight = weight,
                                .priority = PRIORITY_BEST_EFFORT };
    list_init(&queue->waiting);
}

static bool is_stalled(const struct vmm *vmm)
{
    return event_is_pending(&vmm->stall_end);
}

void vmm_issue_waiting(struct vmm *vmm)
{
    int64_t now_ns = stage_now_ns(vmm->device);

    while (vmm->in_service.level < vmm->config->depth && !is_stalled(vmm)) {
        struct command *command = vmm->scheduler->ops->take(vmm->scheduler);

        if (!command)
            break;
        prefetch_object(command->request, sizeof(struct request) + 64); /* and its maker's */
        merger_forget(&vmm->merger, command);
        gauge_add(&vmm->in_service, now_ns, 1);
        stage_submit(vmm->device, &command->io);
    }
}

static void end_pieces(struct vmm *vmm, struct command *command)
{
    for (struct command *piece = command, *next; piece; piece = next) {
        next = piece->next_piece;
        if (command->io.error)
            piece->request->error = command->io.error;
        if (request_end_piece(piece->request, command->io.spent_ns))
            vmm->finished(piece->request, vmm->context);
        if (piece != command)
            pool_give(&vmm->commands, piece);
    }
    pool_give(&vmm->commands, command);
}

static void command_ended(struct io *io, void *context)
{
    struct vmm *vmm = context;

    io_enter(io, PLACE_VMM, stage_now_ns(vmm->device));
    gauge_add(&vmm->in_service, stage_now_ns(vmm->device), -1);
    if (vmm->scheduler->ops->ended)
        vmm->scheduler->ops->ended(vmm->scheduler, container_of(io, struct command, io));
    if (is_stalled(vmm)) {
        list_append(&vmm->held, &io->link);
        return;
    }
    vmm_issue_waiting(vmm);
    end_pieces(vmm, container_of(io, struct command, io));
}

static void end_stall(struct event *event)
{
    struct vmm *vmm = container_of(event, struct vmm, stall_end);

    vmm_issue_waiting(vmm);
    while (!list_is_empty(&vmm->held))
        end_pieces(vmm, list_pop(&vmm->held, struct command, io.link));
}

void vmm_stall(struct vmm *vmm, int64_t duration_ns)
{
    events_after(vmm->device->events, &vmm->stall_end, duration_ns, end_stall);
}

void vmm_retune(struct vmm *vmm, struct stage *device)
{
    vmm->device = device;
    vmm_issue_waiting(vmm);
}

void vmm_set_priority(struct vmm *vmm, struct vm_queue *queue, enum priority priority)
{
    if (queue->priority == priority)
        return;
    queue->priority = priority;
    if (vmm->scheduler->ops->reclass)
        vmm->scheduler->ops->reclass(vmm->scheduler, queue);
    vmm_issue_waiting(vmm);
}

static void enqueue_piece(struct vmm *vmm, struct vm_queue *queue, struct request *request,
                          uint64_t offset, uint64_t bytes)
{
    struct command *command = pool_take(&vmm->commands);

    io_init(&command->io, request->op, queue->base_offset + offset, bytes, command_ended, vmm);
    command->queue = queue;
    command->request = request;
    command->next_piece = NULL;
    command->last_piece = command;
    command->arrival_order = vmm->arrivals++;
    if (vmm->config->merge && merger_absorb(&vmm->merger, command, vmm->config->split_bytes))
        return;

    bool was_empty = list_is_empty(&queue->waiting);

    list_append(&queue->waiting, &command->io.link);
    if (was_empty)
        vmm->scheduler->ops->wake(vmm->scheduler, queue);
    vmm_issue_waiting(vmm);
}

void vmm_submit(struct vmm *vmm, struct vm_queue *queue, struct request *request)
{
    uint64_t split_bytes = vmm->config->split_bytes;
    uint64_t done = 0;

    request->pieces_left = 1;
    if (moves_data(request->op) && request->bytes > split_bytes) {
        vmm->splits++;
        for (; request->bytes - done > split_bytes; done += split_bytes) {
            request->pieces_left++;
            enqueue_piece(vmm, queue, request, request->offset + done, split_bytes);
        }
    }
    enqueue_piece(vmm, queue, request, request->offset + done, request->bytes - done);
}

void vmm_report(const struct vmm *vmm, json_t *datastore)
{
    json_object_set_new(datastore, "splits", json_integer((json_int_t)vmm->splits));
    json_object_set_new(datastore, "merges", json_integer((json_int_t)vmm->merger.merges));
    json_object_set_new(datastore, "issue_queue",
                        gauge_json(&vmm->in_service, stage_now_ns(vmm->device)));
    if (is_stalled(vmm))
        json_object_set_new(datastore, "stalled", json_true());
}

void vmm_reset(struct vmm *vmm)
{
    vmm->splits = vmm->merger.merges = 0;
    gauge_reset(&vmm->in_service, stage_now_ns(vmm->device));
}

struct vmm *vmm_create(const struct vmm_config *config, struct stage *device,
                       void (*finished)(struct request *request, void *context), void *context)
{
    struct vmm *vmm = xcalloc(1, sizeof(*vmm));

    vmm->config = config;
    vmm->device = device;
    vmm->scheduler = scheduler_makers[config->scheduler](
        &(struct scheduler_host){ config, device->events, vmm });
    vmm->commands = POOL_OF(struct command);
    list_init(&vmm->held);
    vmm->finished = finished;
    vmm->context = context;
    return vmm;
}

void vmm_destroy(struct vmm *vmm)
{
    vmm->scheduler->ops->destroy(vmm->scheduler);
    merger_destroy(&vmm->merger);
    pool_destroy(&vmm->commands);
    free(vmm);
}
