#include "emul/stack/stack.h"

#include <errno.h>

#include "emul/core/vector.h"
#include "emul/stack/jobs.h"
#include "emul/stack/migration.h"

/* A request that a fault rule fails takes this long, and never reaches the datastore. */
#define FAILURE_NS NS_PER_MS

static void count(struct stack *stack, struct vm *vm, const struct request *request,
                  int64_t latency_ns)
{
    series_advance(&vm->series, stack->events.now_ns);
    gauge_add(&vm->outstanding, stack->events.now_ns, -1);
    vm->open_arrivals_ns -= request->arrival_ns;
    if (request->error)
        return;
    if (series_keeps_intervals(&vm->series))
        series_ended(&vm->series, request, vm->datastore->config->name, stack->events.now_ns);
    tally_add(&vm->tally, request->op == IO_WRITE, request->bytes, latency_ns);
    for (enum place place = 0; place < PLACE_COUNT; place++)
        vm->spent_ns[place] += (double)request->spent_ns[place];
}

static void deliver(struct stack *stack, struct vm *vm, struct request *request)
{
    int64_t latency_ns = stack->events.now_ns - request->arrival_ns;

    assert(stack->in_flight >= MAX(vm->outstanding.level, 1));
    stack->in_flight--;
    request->spent_ns[PLACE_VMM] = latency_ns;
    for (enum place place = PLACE_LINK; place < PLACE_COUNT; place++)
        request->spent_ns[PLACE_VMM] -= request->spent_ns[place];
    if (stack->observer)
        stack->observer->ended(stack->observer, request, latency_ns);
    if (moves_data(request->op))
        count(stack, vm, request, latency_ns);
    else if (request->op == IO_FLUSH)
        histogram_add(&vm->flushes, latency_ns);
    else
        vm->discards++;
    if (request->error)
        vm->errors++;
    if (vm->job && !request->is_overhead)
        job_note_end(vm->job, request);
    request->ended(request);
}

void stack_finish(struct request *request, void *context)
{
    struct stack *stack = context;

    if (request->vm == HYPERVISOR)
        request->ended(request);
    else if (stack->vms[request->vm].throttle)
        throttle_leave(stack->vms[request->vm].throttle, request);
    else
        deliver(stack, &stack->vms[request->vm], request);
}

static void fail(struct event *event)
{
    struct request *request = container_of(event, struct request, failure.event);

    memset(request->spent_ns, 0, sizeof(request->spent_ns));
    stack_finish(request, request->failure.stack);
}

static inline void admit(struct stack *stack, struct vm *vm, struct request *request)
{
    if (request->error) {
        request->failure.stack = stack;
        events_after(&stack->events, &request->failure.event, FAILURE_NS, fail);
        return;
    }
    vmm_submit(vm->datastore->vmm, &vm->attachment->queue, request);
    if (vm->migration && request->op == IO_WRITE)
        migration_mirror(vm->migration, request);
}

static bool must_fail(struct stack *stack, const struct vm *vm, const struct request *request)
{
    const struct datastore *datastore = vm->datastore;

    if (vm->faults.count == 0 && datastore->faults.count == 0)
        return datastore->lost;
    return datastore->lost ||
           faults_match(&vm->faults, request->op, request->offset, request->bytes,
                        &stack->fault_rng) ||
           faults_match(&datastore->faults, request->op,
                        vm->attachment->queue.base_offset + request->offset, request->bytes,
                        &stack->fault_rng);
}

void stack_enter(struct stack *stack, struct vm *vm, struct request *request)
{
    request->arrival_ns = stack->events.now_ns;
    if (stack->observer)
        stack->observer->arrived(stack->observer, request);
    if (moves_data(request->op)) {
        series_advance(&vm->series, stack->events.now_ns);
        gauge_add(&vm->outstanding, request->arrival_ns, 1);
        vm->open_arrivals_ns += request->arrival_ns;
        if (series_keeps_intervals(&vm->series))
            series_arrived(&vm->series, request);
    }
    if (vm->throttle)
        throttle_enter(vm->throttle, request);
    else
        admit(stack, vm, request);
}

static inline void submit(struct stack *stack, struct request *request, bool is_overhead)
{
    struct vm *vm = &stack->vms[request->vm];

    assert(request->bytes > 0 || request->op == IO_FLUSH);
    assert(request->offset + request->bytes <= vm->config->size_bytes);
    request->error = must_fail(stack, vm, request) ? -EIO : 0;
    request->is_overhead = is_overhead;
    stack->in_flight++;
    if (vm->job && !is_overhead)
        job_submit(vm->job, request);
    else
        stack_enter(stack, vm, request);
}

void stack_submit(struct stack *stack, struct request *request)
{
    submit(stack, request, false);
}

void stack_submit_overhead(struct stack *stack, struct request *request)
{
    submit(stack, request, true);
}

static void submit_at_port(struct port *port, struct request *request)
{
    stack_submit(container_of(port, struct stack, port), request);
}

static void admit_throttled(struct request *request, void *stack)
{
    admit(stack, &((struct stack *)stack)->vms[request->vm], request);
}

static void deliver_throttled(struct request *request, void *stack)
{
    deliver(stack, &((struct stack *)stack)->vms[request->vm], request);
}

static struct throttle *throttle_of(struct stack *stack, struct vm *vm)
{
    static const struct throttle_ops ops = { admit_throttled, deliver_throttled };

    if (!vm->throttle)
        vm->throttle = throttle_create(&vm->config->limit, &stack->events, &ops, stack);
    return vm->throttle;
}

void vm_retune(struct stack *stack, struct vm *vm)
{
    for (struct attachment *attachment = &vm->first_attachment; attachment;
         attachment = attachment->next) {
        attachment->queue.weight = vm->config->weight;
        vmm_set_priority(attachment->datastore->vmm, &attachment->queue, vm->config->priority);
    }
    if (vm->throttle || limit_is_present(&vm->config->limit))
        throttle_retune(throttle_of(stack, vm));
}

void vm_stall(struct stack *stack, struct vm *vm, int64_t duration_ns)
{
    throttle_stall(throttle_of(stack, vm), duration_ns);
}

struct attachment *vm_attachment_at(struct vm *vm, struct datastore *datastore)
{
    struct attachment *attachment = &vm->first_attachment;

    for (; attachment->datastore != datastore; attachment = attachment->next) {
        if (!attachment->next) {
            attachment->next = xcalloc(1, sizeof(*attachment));
            attachment->next->datastore = datastore;
            vm_queue_init(&attachment->next->queue, datastore->vmm, vm->config->name, 0,
                          vm->config->weight);
            attachment->next->queue.priority = vm->config->priority;
        }
    }
    return attachment;
}

static void vm_init(struct stack *stack, struct vm *vm, const struct vm_config *config)
{
    vm->config = memcpy(xcalloc(1, sizeof(*config)), config, sizeof(*config));
    vm->attachment = &vm->first_attachment;
    vm->datastore = vm->attachment->datastore = &stack->datastores[config->datastore];
    vm_queue_init(&vm->attachment->queue, vm->datastore->vmm, config->name, config->base_offset,
                  config->weight);
    vm_retune(stack, vm);
    series_init(&vm->series, config->name, &vm->tally, &vm->outstanding);
    if (stack->scenario->interval_ns > 0)
        series_keep_intervals(&vm->series, stack->scenario->interval_ns, INTERVAL_LIMIT);
}

static void vm_destroy(struct vm *vm)
{
    for (struct attachment *attachment = vm->first_attachment.next, *next; attachment;
         attachment = next) {
        next = attachment->next;
        free(attachment);
    }
    free(vm->throttle);
    migration_destroy(vm->migration);
    faults_clear(&vm->faults);
    series_destroy(&vm->series);
    tally_clear(&vm->tally);
    histogram_clear(&vm->flushes);
    free(vm->config);
}

struct stack *stack_create(const struct scenario *scenario)
{
    struct stack *stack = xcalloc(1, sizeof(*stack));

    stack->port = (struct port){ &stack->events, submit_at_port };
    stack->scenario = scenario;
    stack->fault_rng = rng_from(seed_for(scenario->seed, "faults", 0));
    history_init(&stack->history, &stack->events);
    stack->datastores = xcalloc(scenario->datastores.count, sizeof(*stack->datastores));
    for (unsigned i = 0; i < scenario->datastores.count; i++)
        datastore_init(&stack->datastores[i], &scenario->datastores.items[i], &stack->events,
                       &stack->history, scenario->seed, stack_finish, stack);
    stack->vms = xcalloc(scenario->vms.count, sizeof(*stack->vms));
    for (unsigned i = 0; i < scenario->vms.count; i++)
        vm_init(stack, &stack->vms[i], &scenario->vms.items[i]);
    return stack;
}

void stack_destroy(struct stack *stack)
{
    if (!stack)
        return;
    jobs_destroy(stack->jobs);
    for (unsigned i = 0; i < stack->scenario->vms.count; i++)
        vm_destroy(&stack->vms[i]);
    for (unsigned i = 0; i < stack->scenario->datastores.count; i++)
        datastore_destroy(&stack->datastores[i]);
    history_destroy(&stack->history);
    events_destroy(&stack->events);
    free(stack->vms);
    free(stack->datastores);
    free(stack);
}

void stack_keep_recent(struct stack *stack)
{
    for (unsigned i = 0; stack->scenario->interval_ns == 0 && i < stack->scenario->vms.count; i++)
        series_keep_intervals(&stack->vms[i].series, NS_PER_S, RECENT_INTERVAL_LIMIT);
}

void stack_reset(struct stack *stack)
{
    stack->counting_since_ns = stack->events.now_ns;
    stack->resets++;
    for_each (vm, stack->vms, stack->scenario->vms.count) {
        tally_clear(&vm->tally);
        gauge_reset(&vm->outstanding, stack->events.now_ns);
        series_reset(&vm->series, stack->events.now_ns);
        memset(vm->spent_ns, 0, sizeof(vm->spent_ns));
        histogram_clear(&vm->flushes);
        vm->discards = vm->errors = 0;
    }
    for (unsigned i = 0; i < stack->scenario->datastores.count; i++)
        datastore_reset(&stack->datastores[i]);
    jobs_reset(stack->jobs);
}
