#include "bench/load/load.h"

#include "bench/load/replay.h"
#include "bench/load/stream.h"
#include "bench/load/synthetic.h"

void load_join(struct load *load, const struct load_ops *ops, struct crew *crew, unsigned vm,
               bool endless)
{
    *load = (struct load){ .ops = ops, .crew = crew, .vm = vm };
    list_append(&crew->loads, &load->link);
    crew->running++;
    crew->endless |= endless && !vm_has_finite_job(&crew->scenario->vms.items[vm]);
}

void load_finish(struct load *load)
{
    if (load->finished)
        return;
    load->finished = true;
    load->crew->running--;
    if (load->leader)
        load->leader->ops->follower_finished(load->leader);
}

void crew_init(struct crew *crew, const struct scenario *scenario, struct port *port)
{
    *crew = (struct crew){ .port = port,
                           .scenario = scenario,
                           .seed = scenario->seed,
                           .notes = json_pack("{s[]}", "warnings") };
    list_init(&crew->loads);
}

bool crew_start_vm(struct crew *crew, unsigned vm, struct error *error)
{
    const struct workload_config *workload = &crew->scenario->vms.items[vm].workload;

    switch (workload->kind) {
    case WORKLOAD_NONE:
        return true;
    case WORKLOAD_SYNTHETIC:
        synthetic_start(crew, vm, &workload->synthetic, 0);
        return true;
    case WORKLOAD_TRACE:
        if (is_stream(&crew->scenario->vms.items[vm].job))
            return stream_start(crew, vm, error);
        return replay_start(crew, vm, error);
    case WORKLOAD_FIO:
    case WORKLOAD_FFSB:
        return stages_start(crew, vm, error);
    default:
        return node_error(
            workload->node, error,
            "%s cannot be simulated; use `diskbed run`, and replay the trace that its "
            "--trace-out writes",
            workload_forms[workload->kind].name);
    }
}

void crew_stop(struct crew *crew)
{
    list_for_each (link, &crew->loads) {
        struct load *load = container_of(link, struct load, link);

        load->ops->stop(load);
    }
}

void crew_dismiss(struct crew *crew, unsigned vm)
{
    list_for_each (link, &crew->loads) {
        struct load *load = container_of(link, struct load, link);

        if (load->vm == vm) { /* a leader comes before its followers, so it starts no more */
            load->ops->stop(load);
            load_finish(load);
        }
    }
}

void crew_destroy(struct crew *crew)
{
    crew_stop(crew);
    events_purge(crew->port->events);
    list_for_each (link, &crew->loads) {
        struct load *load = container_of(link, struct load, link);

        load->ops->destroy(load);
    }
    json_decref(crew->notes);
}

bool has_finite_jobs(const struct scenario *scenario)
{
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        if (vm_has_finite_job(&scenario->vms.items[i]))
            return true;
    }
    return false;
}

bool ends_with_jobs(const struct scenario *scenario, bool endless)
{
    bool has_others = false;

    for (const struct vm_config *vm = scenario->vms.items;
         vm < scenario->vms.items + scenario->vms.count; vm++)
        has_others |= !vm_has_finite_job(vm) && vm->workload.kind != WORKLOAD_NONE;
    return has_finite_jobs(scenario) && (!has_others || (endless && scenario->duration_ns == 0));
}

/* Beside a workload without an end, a job may starve for ever. */
static int64_t patience_ns(const struct scenario *scenario)
{
    int64_t longest_ns = 60 * NS_PER_S;

    for (const struct vm_config *vm = scenario->vms.items;
         vm < scenario->vms.items + scenario->vms.count; vm++) {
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
    return ends_with_jobs(scenario, endless) ? patience_ns(scenario) : DEFAULT_DURATION_NS;
}

bool require_workload(const struct scenario *scenario, struct error *error)
{
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        if (scenario->vms.items[i].workload.kind != WORKLOAD_NONE)
            return true;
    }
    return node_error(scenario->vms.items[0].node, error,
                      "no VM has anything to do; add workload: { clients: 1 }");
}
