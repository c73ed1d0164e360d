#include "emul/stack/stack.h"

static void count(struct stack *stack, struct vm *vm, const struct request *request)
{
    int64_t latency_ns = stack->events.now_ns - request->arrival_ns;

    gauge_add(&vm->outstanding, stack->events.now_ns, -1);
    tally_add(&vm->tally, request->op == IO_WRITE, request->bytes, latency_ns);
    for (enum place place = 0; place < PLACE_COUNT; place++)
        vm->spent_ns[place] += (double)request->spent_ns[place];
    if (stack->observer)
        stack->observer->ended(stack->observer, request, latency_ns);
}

static void finished(struct request *request, void *context)
{
    struct stack *stack = context;
    struct vm *vm = &stack->vms[request->vm];

    stack->in_flight--;
    if (moves_data(request->op))
        count(stack, vm, request);
    else if (request->op == IO_FLUSH)
        vm->flushes++;
    else
        vm->discards++;
    if (request->error)
        vm->errors++;
    request->ended(request);
}

void stack_submit(struct stack *stack, struct request *request)
{
    struct vm *vm = &stack->vms[request->vm];

    assert(request->bytes > 0 || request->op == IO_FLUSH);
    assert(request->offset + request->bytes <= stack->scenario->vms.items[request->vm].size_bytes);
    request->arrival_ns = stack->events.now_ns;
    stack->in_flight++;
    if (moves_data(request->op)) {
        gauge_add(&vm->outstanding, request->arrival_ns, 1);
        if (stack->observer)
            stack->observer->arrived(stack->observer, request);
    }
    vmm_submit(vm->datastore->vmm, &vm->queue, request);
}

static void submit_at_port(struct port *port, struct request *request)
{
    stack_submit(container_of(port, struct stack, port), request);
}

struct stack *stack_create(const struct scenario *scenario)
{
    struct stack *stack = xcalloc(1, sizeof(*stack));

    stack->port = (struct port){ &stack->events, submit_at_port };
    stack->scenario = scenario;
    stack->datastores = xcalloc(scenario->datastores.count, sizeof(*stack->datastores));
    for (unsigned i = 0; i < scenario->datastores.count; i++)
        datastore_init(&stack->datastores[i], &scenario->datastores.items[i], &stack->events,
                       scenario->seed, finished, stack);
    stack->vms = xcalloc(scenario->vms.count, sizeof(*stack->vms));
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        const struct vm_config *config = &scenario->vms.items[i];

        stack->vms[i].datastore = &stack->datastores[config->datastore];
        vm_queue_init(&stack->vms[i].queue, config->base_offset, config->weight);
    }
    return stack;
}

void stack_destroy(struct stack *stack)
{
    if (!stack)
        return;
    for (unsigned i = 0; i < stack->scenario->vms.count; i++)
        tally_clear(&stack->vms[i].tally);
    for (unsigned i = 0; i < stack->scenario->datastores.count; i++)
        datastore_destroy(&stack->datastores[i]);
    events_destroy(&stack->events);
    free(stack->vms);
    free(stack->datastores);
    free(stack);
}

void stack_reset(struct stack *stack)
{
    stack->counting_since_ns = stack->events.now_ns;
    for (struct vm *vm = stack->vms; vm < stack->vms + stack->scenario->vms.count; vm++) {
        tally_clear(&vm->tally);
        gauge_reset(&vm->outstanding, stack->events.now_ns);
        memset(vm->spent_ns, 0, sizeof(vm->spent_ns));
        vm->flushes = vm->discards = vm->errors = 0;
    }
    for (unsigned i = 0; i < stack->scenario->datastores.count; i++)
        datastore_reset(&stack->datastores[i]);
}

static json_t *report_vm(const struct stack *stack, const struct vm *vm)
{
    static const char *const place_names[PLACE_COUNT] = { "vmm", "link", "cache", "drives" };
    json_t *report = json_pack("{ss}", "datastore", vm->datastore->config->name);
    json_t *time_ms = json_object();
    double ops = (double)MAX(tally_ops(&vm->tally), 1);

    tally_report(&vm->tally, stack->events.now_ns - stack->counting_since_ns, report);
    for (enum place place = 0; place < PLACE_COUNT; place++)
        json_object_set_new(time_ms, place_names[place],
                            json_real(vm->spent_ns[place] / ops / NS_PER_MS));
    json_object_update_new(report,
                           json_pack("{so so sI sI sI}", "outstanding",
                                     gauge_json(&vm->outstanding, stack->events.now_ns), "time_ms",
                                     time_ms, "flushes", (json_int_t)vm->flushes, "discards",
                                     (json_int_t)vm->discards, "errors", (json_int_t)vm->errors));
    return report;
}

json_t *stack_report(const struct stack *stack, const char *clock)
{
    const struct scenario *scenario = stack->scenario;
    double duration_s = (double)(stack->events.now_ns - stack->counting_since_ns) / NS_PER_S;
    json_t *vms = json_object();
    json_t *datastores = json_object();

    for (unsigned i = 0; i < scenario->vms.count; i++)
        json_object_set_new(vms, scenario->vms.items[i].name, report_vm(stack, &stack->vms[i]));
    for (unsigned i = 0; i < scenario->datastores.count; i++)
        json_object_set_new(datastores, scenario->datastores.items[i].name,
                            datastore_report(&stack->datastores[i]));
    return json_pack("{si ss sf so so s{sf sf sf} s[]}", "format", RESULT_FORMAT, "clock", clock,
                     "duration_s", duration_s, "vms", vms, "datastores", datastores, "lateness_us",
                     "p50", 0.0, "p99", 0.0, "max", 0.0, "warnings");
}
