#include "emul/stack/migration.h"

#include "emul/core/pool.h"
#include "emul/core/vector.h"
#include "emul/stack/copier.h"

#define STEP_BYTES MiB

/* A request of the hypervisor's own: a step of the copy, or the second half of a VM's write. */
struct copy_request {
    struct request request;
    struct migration *migration;
    struct copy_step *step;
    struct request *write;
};

/* A VM has one from its first migration on, and uses it for each. */
struct migration {
    struct copier copier;
    struct stack *stack;
    struct vm *vm;
    struct attachment *destination;
    struct pool copy_requests;
};

static bool is_copying(const struct vm *vm)
{
    return vm->migration && vm->migration->copier.running;
}

/* Where the VM's disk lies on the datastore, or is being copied to; NULL if neither. */
static const struct attachment *attachment_in_use(const struct vm *vm,
                                                  const struct datastore *datastore)
{
    if (vm->datastore == datastore)
        return vm->attachment;
    if (is_copying(vm) && vm->migration->destination->datastore == datastore)
        return vm->migration->destination;
    return NULL;
}

struct disk_extent {
    uint64_t start, end;
};

/* The first gap between the datastore's disks that is large enough. */
static bool find_room(const struct stack *stack, const struct datastore *datastore, uint64_t bytes,
                      uint64_t *offset, struct error *error)
{
    struct geometry geometry = datastore_geometry(datastore->config);
    unsigned vms = stack->scenario->vms.count;
    AUTO_FREE struct disk_extent *disks = xcalloc(vms, sizeof(*disks));
    unsigned count = 0;

    for_each (vm, stack->vms, vms) {
        const struct attachment *attachment = attachment_in_use(vm, datastore);

        if (attachment)
            disks[count++] =
                (struct disk_extent){ attachment->queue.base_offset,
                                      attachment->queue.base_offset + vm->config->size_bytes };
    }
    SORT_BY(disks, count, start);
    *offset = 0;
    for (unsigned i = 0; i < count && disks[i].start < *offset + bytes; i++)
        *offset = disk_start_from(&geometry, disks[i].end);
    return *offset + bytes <= geometry.capacity_bytes ||
           bad_input(error, "%s has no room for %s in one piece; migrate a disk off it first",
                     datastore->config->name, SIZE_TEXT(bytes));
}

static struct attachment *reserve_space(struct stack *stack, struct vm *vm,
                                        struct datastore *datastore, struct error *error)
{
    uint64_t offset;

    if (!find_room(stack, datastore, vm->config->size_bytes, &offset, error))
        return NULL;

    struct attachment *attachment = vm_attachment_at(vm, datastore);

    attachment->queue.base_offset = offset;
    datastore->config->used_bytes =
        MAX(datastore->config->used_bytes, offset + vm->config->size_bytes);
    return attachment;
}

static void switch_to(struct vm *vm, struct attachment *attachment)
{
    vm->attachment = attachment;
    vm->datastore = attachment->datastore;
}

static void send(struct copy_request *copy_request, const struct attachment *attachment,
                 struct vm_queue *queue, struct request request)
{
    copy_request->request = request;
    copy_request->request.vm = HYPERVISOR;
    copy_request->request.arrival_ns = copy_request->migration->stack->events.now_ns;
    vmm_submit(attachment->datastore->vmm, queue, &copy_request->request);
}

static void step_ended(struct request *request);

static void send_step(struct copy_request *copy_request, const struct attachment *attachment,
                      enum io_op op)
{
    send(copy_request, attachment, &attachment->datastore->copies,
         (struct request){ .op = op,
                           .offset = attachment->queue.base_offset + copy_request->step->offset,
                           .bytes = copy_request->step->bytes,
                           .ended = step_ended });
}

static void step_ended(struct request *request)
{
    struct copy_request *copy_request = container_of(request, struct copy_request, request);
    struct migration *migration = copy_request->migration;
    struct copy_step *step = copy_request->step;
    const struct vm *vm = migration->vm;

    if (copy_step_is_current(step) &&
        (request->error || vm->datastore->lost || migration->destination->datastore->lost)) {
        copier_stop(&migration->copier);
        history_add(&migration->stack->history, NULL, "a datastore has failed, so %s stays on %s",
                    vm->config->name, vm->datastore->config->name);
    }
    if (copy_step_is_current(step) && request->op == IO_READ) {
        send_step(copy_request, migration->destination, IO_WRITE);
        return;
    }
    pool_give(&migration->copy_requests, copy_request);
    copy_step_end(step);
}

static void begin_step(struct copy_step *step)
{
    struct migration *migration = container_of(step->copier, struct migration, copier);
    struct copy_request *copy_request = pool_take(&migration->copy_requests);

    *copy_request = (struct copy_request){ .migration = migration, .step = step };
    send_step(copy_request, migration->vm->attachment, IO_READ);
}

static void copied(struct copier *copier)
{
    struct migration *migration = container_of(copier, struct migration, copier);
    struct vm *vm = migration->vm;

    switch_to(vm, migration->destination);
    history_add(&migration->stack->history, NULL, "%s has moved to %s", vm->config->name,
                vm->datastore->config->name);
}

/* A failure at the destination stops the copy, but does not fail the VM's write. */
static void mirror_ended(struct request *request)
{
    struct copy_request *copy_request = container_of(request, struct copy_request, request);
    struct migration *migration = copy_request->migration;
    struct request *write = copy_request->write;
    bool was_last = request_end_piece(write, request->spent_ns);

    pool_give(&migration->copy_requests, copy_request);
    if (was_last)
        stack_finish(write, migration->stack);
}

void migration_mirror(struct migration *migration, struct request *write)
{
    if (!migration->copier.running || write->offset >= migration->copier.next_offset)
        return;

    struct copy_request *copy_request = pool_take(&migration->copy_requests);

    *copy_request = (struct copy_request){ .migration = migration, .write = write };
    write->pieces_left++;
    send(copy_request, migration->destination, &migration->destination->queue,
         (struct request){ .op = IO_WRITE,
                           .offset = write->offset,
                           .bytes = write->bytes,
                           .ended = mirror_ended });
}

static struct migration *migration_of(struct stack *stack, struct vm *vm)
{
    static const struct copier_ops ops = { begin_step, copied };

    if (!vm->migration) {
        vm->migration = xcalloc(1, sizeof(*vm->migration));
        *vm->migration = (struct migration){ .stack = stack,
                                             .vm = vm,
                                             .copy_requests = POOL_OF(struct copy_request) };
        copier_init(&vm->migration->copier, &ops, &stack->events);
    }
    return vm->migration;
}

static void cancel_copy(struct vm *vm)
{
    if (vm->migration)
        copier_stop(&vm->migration->copier);
}

bool migration_start(struct stack *stack, struct vm *vm, struct datastore *destination,
                     double bytes_per_s, struct error *error)
{
    if (destination == vm->datastore) {
        cancel_copy(vm);
        return true;
    }
    if (is_copying(vm))
        return bad_input(error,
                         "%s is on its way to %s; wait, or call that off with: migrate %s %s",
                         vm->config->name, vm->migration->destination->datastore->config->name,
                         vm->config->name, vm->datastore->config->name);
    if (destination->lost || vm->datastore->lost)
        return bad_input(error, "%s has failed; heal it first",
                         (destination->lost ? destination : vm->datastore)->config->name);

    struct attachment *attachment = reserve_space(stack, vm, destination, error);

    if (!attachment)
        return false;
    migration_of(stack, vm)->destination = attachment;
    copier_start(&vm->migration->copier,
                 (struct copy_plan){ vm->config->size_bytes, STEP_BYTES, bytes_per_s });
    return true;
}

bool migrate_at_once(struct stack *stack, struct vm *vm, struct datastore *destination,
                     struct error *error)
{
    struct attachment *attachment = attachment_in_use(vm, destination)
                                        ? vm_attachment_at(vm, destination)
                                        : reserve_space(stack, vm, destination, error);

    if (!attachment)
        return false;
    cancel_copy(vm);
    switch_to(vm, attachment);
    return true;
}

void migration_report(const struct migration *migration, json_t *vm)
{
    if (migration && migration->copier.running)
        json_object_set_new(vm, "migration",
                            json_pack("{ss sf}", "to",
                                      migration->destination->datastore->config->name, "done_pct",
                                      copier_done_pct(&migration->copier)));
}

void migration_destroy(struct migration *migration)
{
    if (migration)
        pool_destroy(&migration->copy_requests);
    free(migration);
}
