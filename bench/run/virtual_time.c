/* A run on the virtual clock: load generators drive the scenario's stack. */
#include "bench/load/load.h"
#include "bench/run/clocks.h"
#include "emul/core/vector.h"
#include "emul/scenario/totals.h"
#include "emul/stack/jobs.h"
#include "emul/steer/timed_events.h"

enum {
    STEPS_BETWEEN_CHECKS = 1 << 16,
    /* More events than the most commands that a scenario may have out cause in one instant. */
    STANDSTILL_CHECKS = 2 * TOTAL_COMMAND_LIMIT / STEPS_BETWEEN_CHECKS,
};

/* Keeps every sum of times far from overflow. */
#define RUN_LIMIT_NS (NS_PER_S * 86400 * 365 * 50)

struct virtual_run {
    struct stack *stack;
    struct load_generators generators;
    struct progress *progress;
    int64_t start_ns, end_ns;
};

static bool refuse_standstill(const struct virtual_run *simulation, struct error *error)
{
    const struct stack *stack = simulation->stack;
    const struct vm *busiest = stack->vms;

    for_each (vm, stack->vms, stack->scenario->vms.count) {
        if (tally_ops(&vm->tally) > tally_ops(&busiest->tally))
            busiest = vm;
    }
    return node_error(busiest->datastore->config->node, error,
                      "requests take no time here, so the virtual clock stands still; give the "
                      "drive a latency, or the workload a think time");
}

/* Runs up to `limit_ns`, or until the loads have finished. */
static bool run_until(struct virtual_run *simulation, int64_t limit_ns, struct error *error)
{
    struct events *events = &simulation->stack->events;
    int64_t checked_ns = events->now_ns;
    unsigned standstill = 0;

    for (unsigned steps = 1; generators_are_working(&simulation->generators); steps++) {
        if (!events_step(events, limit_ns)) {
            events_run_until(events, limit_ns);
            break;
        }
        if (steps % STEPS_BETWEEN_CHECKS != 0)
            continue;
        standstill = events->now_ns == checked_ns ? standstill + 1 : 0;
        checked_ns = events->now_ns;
        if (standstill == STANDSTILL_CHECKS)
            return refuse_standstill(simulation, error);
        progress_show(simulation->progress,
                      simulation->end_ns == RUN_LIMIT_NS
                          ? -1
                          : (double)(events->now_ns - simulation->start_ns) /
                                (double)(simulation->end_ns - simulation->start_ns));
    }
    *error = simulation->generators.error;
    return error->kind == ERROR_NONE;
}

static void job_over(unsigned vm, void *context)
{
    struct virtual_run *simulation = context;
    const struct stack *stack = simulation->stack;
    bool is_last = stack->jobs->unfinished == 0 &&
                   ends_with_jobs(stack->scenario, simulation->generators.endless);

    generators_stop_vm(&simulation->generators, vm);
    for (unsigned other = 0; is_last && other < stack->scenario->vms.count; other++)
        generators_stop_vm(&simulation->generators, other);
}

static bool measure(struct virtual_run *simulation, struct recorder *recorder, struct error *error)
{
    struct stack *stack = simulation->stack;
    const struct scenario *scenario = stack->scenario;

    stack->jobs->over = job_over;
    stack->jobs->context = simulation;
    timed_events_start(stack);
    for (unsigned vm = 0; vm < scenario->vms.count; vm++) {
        if (!generators_start_vm(&simulation->generators, vm, error))
            return false;
    }

    int64_t duration_ns = measured_ns(scenario, simulation->generators.endless);
    int64_t warm_ns = stack->events.now_ns + scenario->warmup_ns;

    simulation->start_ns = stack->events.now_ns;
    simulation->end_ns = duration_ns == NEVER_NS ? RUN_LIMIT_NS : warm_ns + duration_ns;
    if (scenario->warmup_ns > 0) {
        if (!run_until(simulation, warm_ns, error))
            return false;
        if (!generators_are_working(&simulation->generators))
            return node_error(node_near(scenario->root, "warmup"), error,
                              "the workloads end after %s, within the warm-up; shorten it",
                              TIME_TEXT(stack->events.now_ns - simulation->start_ns));
        stack_reset(stack);
    }
    recorder_switch(recorder, true);
    return run_until(simulation, simulation->end_ns, error);
}

json_t *run_in_virtual_time(const struct scenario *scenario, const struct run_options *options,
                            struct error *error)
{
    struct stack_setup_options setup = { .bounds = true, .admission = options->admission };
    struct virtual_run simulation = { .progress = options->progress };
    struct recorder *recorder = NULL;
    AUTO_JSON json_t *result = NULL;

    if ((options->trace_folder || options->listener) &&
        !(recorder = recorder_open(scenario, options->trace_folder, error)))
        return NULL;
    if (!(simulation.stack = stack_setup(scenario, &setup, error))) {
        recorder_discard(recorder);
        return NULL;
    }
    generators_init(&simulation.generators, scenario, &simulation.stack->port);
    if (recorder) {
        recorder_listen(recorder, options->listener);
        recorder_attach(recorder, simulation.stack);
    }
    if (measure(&simulation, recorder, error)) {
        result = stack_report(simulation.stack, "virtual");
        warnings_merge(result, simulation.generators.notes);
        timed_events_warn_of_unreached(simulation.stack, result);
    }
    generators_destroy(&simulation.generators);
    stack_destroy(simulation.stack);
    if (!result)
        recorder_discard(recorder);
    return result && recorder_close(recorder, error) ? json_incref(result) : NULL;
}
