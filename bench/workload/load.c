#include "bench/workload/load.h"

#include "bench/workload/replay.h"
#include "bench/workload/synthetic.h"
#include "bench/workload/twin.h"

void load_join(struct load *load, const struct load_ops *ops, struct crew *crew, unsigned vm,
               bool endless)
{
    *load = (struct load){ .ops = ops, .crew = crew, .vm = vm };
    list_append(&crew->loads, &load->link);
    crew->running++;
    crew->endless |= endless;
}

void load_finish(struct load *load)
{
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
        return replay_start(crew, vm, error);
    case WORKLOAD_FIO:
    case WORKLOAD_FFSB:
        return twins_start(crew, vm, error);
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

int64_t measured_ns(const struct scenario *scenario, bool endless)
{
    if (scenario->duration_ns > 0)
        return scenario->duration_ns;
    return endless ? DEFAULT_DURATION_NS : NEVER_NS;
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
