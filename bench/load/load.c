#include "bench/load/load.h"

#include "bench/load/replay.h"
#include "bench/load/stream.h"
#include "bench/load/synthetic.h"
#include "emul/core/vector.h"

void load_join(struct load *load, const struct load_ops *ops, struct load_generators *generators,
               unsigned vm, bool endless)
{
    *load = (struct load){ .ops = ops, .generators = generators, .vm = vm };
    list_append(&generators->loads, &load->link);
    generators->running++;
    generators->endless |= endless && !vm_has_finite_job(&generators->scenario->vms.items[vm]);
}

void load_finish(struct load *load)
{
    if (load->finished)
        return;
    load->finished = true;
    load->generators->running--;
    if (load->parent)
        load->parent->ops->child_finished(load->parent);
}

void generators_init(struct load_generators *generators, const struct scenario *scenario,
                     struct port *port)
{
    *generators = (struct load_generators){ .port = port,
                                            .scenario = scenario,
                                            .seed = scenario->seed,
                                            .notes = json_pack("{s[]}", "warnings") };
    list_init(&generators->loads);
}

bool generators_start_vm(struct load_generators *generators, unsigned vm, struct error *error)
{
    const struct workload_config *workload = &generators->scenario->vms.items[vm].workload;

    switch (workload->kind) {
    case WORKLOAD_NONE:
        return true;
    case WORKLOAD_SYNTHETIC:
        synthetic_start(generators, vm, &workload->synthetic, 0);
        return true;
    case WORKLOAD_TRACE:
        if (is_stream(&generators->scenario->vms.items[vm].job))
            return stream_start(generators, vm, error);
        return replay_start(generators, vm, error);
    case WORKLOAD_FIO:
    case WORKLOAD_FFSB:
        return stages_start(generators, vm, error);
    default:
        return node_error(
            workload->node, error,
            "%s cannot be simulated; use `diskbed run`, and replay the trace that its "
            "--trace-out writes",
            workload_forms[workload->kind].name);
    }
}

void generators_stop(struct load_generators *generators)
{
    list_for_each (link, &generators->loads) {
        struct load *load = container_of(link, struct load, link);

        load->ops->stop(load);
    }
}

void generators_stop_vm(struct load_generators *generators, unsigned vm)
{
    list_for_each (link, &generators->loads) {
        struct load *load = container_of(link, struct load, link);

        if (load->vm == vm) { /* a parent comes before its children, so it starts no more */
            load->ops->stop(load);
            load_finish(load);
        }
    }
}

void generators_destroy(struct load_generators *generators)
{
    generators_stop(generators);
    events_purge(generators->port->events);
    list_for_each (link, &generators->loads) {
        struct load *load = container_of(link, struct load, link);

        load->ops->destroy(load);
    }
    json_decref(generators->notes);
}

bool has_finite_jobs(const struct scenario *scenario)
{
    for_each (vm, scenario->vms.items, scenario->vms.count) {
        if (vm_has_finite_job(vm))
            return true;
    }
    return false;
}

bool ends_with_jobs(const struct scenario *scenario, bool endless)
{
    bool has_others = false;

    for_each (vm, scenario->vms.items, scenario->vms.count)
        has_others |= !vm_has_finite_job(vm) && vm->workload.kind != WORKLOAD_NONE;
    return has_finite_jobs(scenario) && (!has_others || (endless && scenario->duration_ns == 0));
}

/* Beside a workload without an end, a job may starve for ever. */
static int64_t job_time_limit_ns(const struct scenario *scenario)
{
    int64_t longest_ns = 60 * NS_PER_S;

    for_each (vm, scenario->vms.items, scenario->vms.count) {
        int64_t own_ns =
            is_stream(&vm->job) ? 3600 * NS_PER_S : vm->job.start_ns + 4 * vm->job.deadline_ns;

        if (vm_has_finite_job(vm))
            longest_ns = CLAMP(own_ns, longest_ns, NS_PER_S * 86400 * 365);
    }
    return longest_ns;
}

int64_t measured_ns(const struct scenario *scenario, bool endless)
{
    if (scenario->duration_ns > 0)
        return scenario->duration_ns;
    if (!endless)
        return NEVER_NS;
    return ends_with_jobs(scenario, endless) ? job_time_limit_ns(scenario) : DEFAULT_DURATION_NS;
}

bool require_workload(const struct scenario *scenario, struct error *error)
{
    for_each (vm, scenario->vms.items, scenario->vms.count) {
        if (vm->workload.kind != WORKLOAD_NONE)
            return true;
    }
    return node_error(scenario->vms.items[0].node, error,
                      "no VM has anything to do; add workload: { clients: 1 }");
}
