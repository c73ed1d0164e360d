#include "emul/vmm/vmm.h"

#include "emul/core/pool.h"
#include "emul/text/result.h"
#include "emul/vmm/merger.h"
#include "emul/vmm/scheduler.h"

/* Invariants: no command is issued while in_service >= depth; while one waits, in_service >= depth
 * or there is a stall, or the scheduler holds it back; nothing is held outside a stall; the
 * merger's map is empty while all queues are. */
struct vmm {
    const struct vmm_config *config;
    struct stage *device;
    struct scheduler *scheduler;
    struct merger merger;
    struct pool commands, queue_states;
    struct gauge in_service;
    uint64_t arrivals, splits;
    struct event stall_end;
    struct list held; /* commands that came back during the stall */
    void (*finished)(struct request *request, void *context);
    void *context;
};

void vm_queue_init(struct vm_queue *queue, struct vmm *vmm, const char *name, uint64_t base_offset,
                   double weight)
{
    *queue = (struct vm_queue){
        .base_offset = base_offset,
        .weight = weight,
        .state = memset(pool_take(&vmm->queue_states), 0, vmm->queue_states.object_bytes),
        .priority = PRIORITY_BEST_EFFORT,
        .config = vmm->config,
        .name = name,
    };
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
        struct command *command = vmm->scheduler->type->take(vmm->scheduler);

        if (!command)
            break;
        prefetch_object(command->request, sizeof(struct request) + 64); /* and its owner */
        merger_forget(&vmm->merger, command);
        vmm->scheduler->backlogged -= list_is_empty(&command->queue->waiting);
        assert(vmm->scheduler->backlogged > 0 || vmm->merger.edges.count == 0);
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

    assert(vmm->in_service.level > 0 && (is_stalled(vmm) || list_is_empty(&vmm->held)));
    io_enter(io, PLACE_VMM, stage_now_ns(vmm->device));
    gauge_add(&vmm->in_service, stage_now_ns(vmm->device), -1);
    if (vmm->scheduler->type->ended)
        vmm->scheduler->type->ended(vmm->scheduler, container_of(io, struct command, io));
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
    if (vmm->scheduler->type->reclass)
        vmm->scheduler->type->reclass(vmm->scheduler, queue);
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

    assert(was_empty ? !queue->indexed
                     : first_waiting(queue)->arrival_order < command->arrival_order);
    list_append(&queue->waiting, &command->io.link);
    vmm->scheduler->backlogged += was_empty;
    if (was_empty)
        vmm->scheduler->type->wake(vmm->scheduler, queue);
    vmm_issue_waiting(vmm);
}

void vmm_submit(struct vmm *vmm, struct vm_queue *queue, struct request *request)
{
    uint64_t split_bytes = vmm->config->split_bytes;
    uint64_t done = 0;

    assert(queue->config == vmm->config);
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

void vmm_warn(const struct vmm *vmm, json_t *result)
{
    if (vmm->scheduler->has_picked_wrongly)
        result_warn(result,
                    "the scheduler \"%s\" picked a queue that was not enqueued, which counts as "
                    "picking none",
                    vmm->scheduler->type->name);
}

void vmm_reset(struct vmm *vmm)
{
    vmm->splits = vmm->merger.merges = 0;
    gauge_reset(&vmm->in_service, stage_now_ns(vmm->device));
}

struct vmm *vmm_create(const struct vmm_config *config, struct stage *device, uint64_t seed,
                       void (*finished)(struct request *request, void *context), void *context)
{
    const struct scheduler_type *type = config->scheduler;
    struct vmm *vmm = xcalloc(1, sizeof(*vmm));

    vmm->config = config;
    vmm->device = device;
    vmm->scheduler = xcalloc(1, type->state_bytes);
    *vmm->scheduler = (struct scheduler){ type, config->settings, device->events, vmm, seed };
    vmm->queue_states.object_bytes = MAX(type->queue_bytes, sizeof(void *));
    vmm->commands = POOL_OF(struct command);
    list_init(&vmm->held);
    vmm->finished = finished;
    vmm->context = context;
    if (type->init)
        type->init(vmm->scheduler);
    return vmm;
}

void vmm_destroy(struct vmm *vmm)
{
    vmm->scheduler->type->destroy(vmm->scheduler);
    map_destroy(&vmm->merger.edges);
    pool_destroy(&vmm->commands);
    pool_destroy(&vmm->queue_states);
    free(vmm->scheduler);
    free(vmm);
}
