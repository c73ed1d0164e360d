#include "emul/stack/migration.h"

#include "emul/core/pool.h"
#include "emul/stack/copier.h"

#define STEP_BYTES MiB

/* A request of the hypervisor's own: a step of the copy, or the second half of a VM's write. */
struct errand {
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
    struct berth *destination;
    struct pool errands;
};

static bool is_copying(const struct vm *vm)
{
    return vm->migration && vm->migration->copier.running;
}

/* Where the VM's disk lies on the datastore, or is being copied to; NULL if neither. */
static const struct berth *berth_in_use(const struct vm *vm, const struct datastore *datastore)
{
    if (vm->datastore == datastore)
        return vm->berth;
    if (is_copying(vm) && vm->migration->destination->datastore == datastore)
        return vm->migration->destination;
    return NULL;
}

struct disk_extent {
    uint64_t start, end;
};

static int compare_starts(const void *a, const void *b)
{
    uint64_t first = ((const struct disk_extent *)a)->start;
    uint64_t second = ((const struct disk_extent *)b)->start;

    return (first > second) - (first < second);
}

/* The first gap between the datastore's disks that is large enough. */
static bool find_room(const struct stack *stack, const struct datastore *datastore, uint64_t bytes,
                      uint64_t *offset, struct error *error)
{
    struct geometry geometry = datastore_geometry(datastore->config);
    unsigned vms = stack->scenario->vms.count;
    AUTO_FREE struct disk_extent *disks = xcalloc(vms, sizeof(*disks));
    unsigned count = 0;

    for (const struct vm *vm = stack->vms; vm < stack->vms + vms; vm++) {
        const struct berth *berth = berth_in_use(vm, datastore);

        if (berth)
            disks[count++] =
                (struct disk_extent){ berth->queue.base_offset,
                                      berth->queue.base_offset + vm->config->size_bytes };
    }
    qsort(disks, count, sizeof(*disks), compare_starts);
    *offset = 0;
    for (unsigned i = 0; i<count && * offset + bytes> disks[i].start; i++)
        *offset = disk_start_from(&geometry, disks[i].end);
    return *offset + bytes <= geometry.capacity_bytes ||
           bad_input(error, "%s has no room for %s in one piece; migrate a disk off it first",
                     datastore->config->name, SIZE_TEXT(bytes));
}

static struct berth *book_berth(struct stack *stack, struct vm *vm, struct datastore *datastore,
                                struct error *error)
{
    uint64_t offset;

    if (!find_room(stack, datastore, vm->config->size_bytes, &offset, error))
        return NULL;

    struct berth *berth = vm_berth_at(vm, datastore);

    berth->queue.base_offset = offset;
    datastore->config->used_bytes =
        MAX(datastore->config->used_bytes, offset + vm->config->size_bytes);
    return berth;
}

static void move_in(struct vm *vm, struct berth *berth)
{
    vm->berth = berth;
    vm->datastore = berth->datastore;
}

static void send(struct errand *errand, const struct berth *berth, struct vm_queue *queue,
                 struct request request)
{
    errand->request = request;
    errand->request.vm = HYPERVISOR;
    errand->request.arrival_ns = errand->migration->stack->events.now_ns;
    vmm_submit(berth->datastore->vmm, queue, &errand->request);
}

static void step_ended(struct request *request);

static void send_step(struct errand *errand, const struct berth *berth, enum io_op op)
{
    send(errand, berth, &berth->datastore->copies,
         (struct request){ .op = op,
                           .offset = berth->queue.base_offset + errand->step->offset,
                           .bytes = errand->step->bytes,
                           .ended = step_ended });
}

static void step_ended(struct request *request)
{
    struct errand *errand = container_of(request, struct errand, request);
    struct migration *migration = errand->migration;
    struct copy_step *step = errand->step;
    const struct vm *vm = migration->vm;

    if (copy_step_counts(step) &&
        (request->error || vm->datastore->lost || migration->destination->datastore->lost)) {
        copier_stop(&migration->copier);
        history_add(&migration->stack->history, NULL, "a datastore has failed, so %s stays on %s",
                    vm->config->name, vm->datastore->config->name);
    }
    if (copy_step_counts(step) && request->op == IO_READ) {
        send_step(errand, migration->destination, IO_WRITE);
        return;
    }
    pool_give(&migration->errands, errand);
    copy_step_end(step);
}

static void begin_step(struct copy_step *step)
{
    struct migration *migration = container_of(step->copier, struct migration, copier);
    struct errand *errand = pool_take(&migration->errands);

    *errand = (struct errand){ .migration = migration, .step = step };
    send_step(errand, migration->vm->berth, IO_READ);
}

static void copied(struct copier *copier)
{
    struct migration *migration = container_of(copier, struct migration, copier);
    struct vm *vm = migration->vm;

    move_in(vm, migration->destination);
    history_add(&migration->stack->history, NULL, "%s has moved to %s", vm->config->name,
                vm->datastore->config->name);
}

/* A failure at the destination is the copy's concern, not the VM's. */
static void mirror_ended(struct request *request)
{
    struct errand *errand = container_of(request, struct errand, request);
    struct migration *migration = errand->migration;
    struct request *write = errand->write;
    bool was_last = request_end_piece(write, request->spent_ns);

    pool_give(&migration->errands, errand);
    if (was_last)
        stack_finish(write, migration->stack);
}

void migration_mirror(struct migration *migration, struct request *write)
{
    if (!migration->copier.running || write->offset >= migration->copier.next_offset)
        return;

    struct errand *errand = pool_take(&migration->errands);

    *errand = (struct errand){ .migration = migration, .write = write };
    write->pieces_left++;
    send(errand, migration->destination, &migration->destination->queue,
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
        *vm->migration =
            (struct migration){ .stack = stack, .vm = vm, .errands = POOL_OF(struct errand) };
        copier_init(&vm->migration->copier, &ops, &stack->events);
    }
    return vm->migration;
}

static void call_off(struct vm *vm)
{
    if (vm->migration)
        copier_stop(&vm->migration->copier);
}

bool migration_start(struct stack *stack, struct vm *vm, struct datastore *destination,
                     double bytes_per_s, struct error *error)
{
    if (destination == vm->datastore) {
        call_off(vm);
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

    struct berth *berth = book_berth(stack, vm, destination, error);

    if (!berth)
        return false;
    migration_of(stack, vm)->destination = berth;
    copier_start(&vm->migration->copier,
                 (struct copy_plan){ vm->config->size_bytes, STEP_BYTES, bytes_per_s });
    return true;
}

bool migrate_at_once(struct stack *stack, struct vm *vm, struct datastore *destination,
                     struct error *error)
{
    struct berth *berth = berth_in_use(vm, destination) ? vm_berth_at(vm, destination)
                                                        : book_berth(stack, vm, destination, error);

    if (!berth)
        return false;
    call_off(vm);
    move_in(vm, berth);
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
        pool_destroy(&migration->errands);
    free(migration);
}
