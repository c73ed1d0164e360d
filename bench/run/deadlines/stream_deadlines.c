#include "bench/run/deadlines/stream_deadlines.h"

#include <math.h>

#include "bench/load/stream.h"
#include "emul/core/vector.h"

/* The measurement ends with whichever comes first. The first half only fills buffers. */
#define PROBE_NS (20 * NS_PER_S)
enum { PROBE_EVENT_LIMIT = 200000 };

#define DEADLINE_LIMIT_NS (NS_PER_S * 86400 * 365)

static double moved_bytes(const struct stack *stack)
{
    double bytes = 0;

    for_each (vm, stack->vms, stack->scenario->vms.count)
        bytes += (double)(vm->tally.read.bytes + vm->tally.write.bytes);
    return bytes;
}

static void run_half(struct events *events)
{
    int64_t end_ns = events->now_ns + PROBE_NS / 2;

    for (unsigned i = 0; i < PROBE_EVENT_LIMIT / 2 && events_step(events, NEVER_NS); i++) {
        if (events->now_ns >= end_ns)
            break;
    }
}

static double measure_together(const struct scenario *probe, enum io_op op)
{
    struct stack *stack = stack_create(probe);
    struct load_generators generators;

    generators_init(&generators, probe, &stack->port);
    for (unsigned i = 0; i < probe->vms.count; i++) {
        struct trace_record *whole_disk = xcalloc(1, sizeof(*whole_disk));

        *whole_disk = (struct trace_record){ .op = op, .bytes = probe->vms.items[i].size_bytes };
        stream_start_on(&generators, i, whole_disk, 1, true);
    }
    run_half(&stack->events);
    stack_reset(stack);
    run_half(&stack->events);

    int64_t elapsed_ns = stack->events.now_ns - stack->counting_since_ns;
    double bytes_per_s =
        elapsed_ns > 0 ? moved_bytes(stack) * NS_PER_S / (double)elapsed_ns : INFINITY;

    generators_destroy(&generators);
    stack_destroy(stack);
    return bytes_per_s;
}

/* (MaxBW - BWloss) / N for the datastore's reads or writes. It is measured in virtual time with a
 * sequential stream on each of the N VMs, and always under cfq, so that the deadlines are the same
 * whichever scheduler is then held to them. INFINITY where requests take no time. */
static double fair_bytes_per_s(const struct scenario *scenario, unsigned datastore, enum io_op op)
{
    struct datastore_config config = scenario->datastores.items[datastore];
    AUTO_FREE struct vm_config *vms = xcalloc(scenario->vms.count, sizeof(*vms));
    struct scenario probe = { .seed = scenario->seed,
                              .datastores = { &config, 1 },
                              .vms = { vms } };

    vmm_config_switch(&config.vmm, &cfq_scheduler);
    for_each (vm, scenario->vms.items, scenario->vms.count) {
        if (vm->datastore == datastore &&
            (vm->workload.kind != WORKLOAD_NONE || has_deadlines(&vm->job)))
            vms[probe.vms.count++] = (struct vm_config){ .name = vm->name,
                                                         .size_bytes = vm->size_bytes,
                                                         .weight = 1,
                                                         .priority = PRIORITY_BEST_EFFORT,
                                                         .base_offset = vm->base_offset };
    }
    return measure_together(&probe, op) / probe.vms.count;
}

struct job_order *job_orders_of(const struct scenario *scenario, const struct vm_config *vm,
                                size_t *count, struct error *error)
{
    const struct stream_config *stream = &vm->job.stream;

    if (!is_stream(&vm->job)) {
        struct job_order *order = xcalloc(*count = 1, sizeof(*order));

        *order = (struct job_order){ vm->job.data_bytes, vm->job.deadline_ns };
        return order;
    }

    AUTO_FREE struct trace_record *records = stream_read(vm, count, NULL, error);
    struct job_order *orders = records ? xcalloc(*count, sizeof(*orders)) : NULL;
    double bytes_per_s[] = { [IO_READ] = stream->bytes_per_s, [IO_WRITE] = stream->bytes_per_s };

    for (size_t i = 0; records && i < *count; i++) {
        enum io_op op = records[i].op;

        if (bytes_per_s[op] == 0)
            bytes_per_s[op] = fmax(fair_bytes_per_s(scenario, vm->datastore, op), 1);

        double makespan_ns = (double)records[i].bytes / bytes_per_s[op] * NS_PER_S;
        double deadline_ns = fmin(makespan_ns * (1 + stream->tolerance), (double)DEADLINE_LIMIT_NS);

        orders[i] = (struct job_order){ records[i].bytes, MAX(llround(deadline_ns), 1) };
    }
    return orders;
}
