/* The load that starts a benchmark's synthetic equivalents, stage by stage. */
#include "bench/formats/equivalent.h"
#include "bench/load/synthetic.h"

struct stages {
    struct load load;
    struct synthetic_equivalents equivalents;
    int64_t start_ns;
    unsigned started, running;
    bool stopped;
};

/* As in fio, a delay counts from the start of the first stage. */
static void start_stage(struct stages *stages)
{
    struct synthetic_equivalent *equivalents = stages->equivalents.items;
    unsigned stage = equivalents[stages->started].stage;
    int64_t spent_ns = stages->load.generators->port->events->now_ns - stages->start_ns;

    for (;
         stages->started < stages->equivalents.count && equivalents[stages->started].stage == stage;
         stages->started++, stages->running++) {
        struct synthetic_config *config = &equivalents[stages->started].config;

        config->delay_ns = MAX(config->delay_ns - spent_ns, 0);
        synthetic_start(stages->load.generators, stages->load.vm, config, stages->started)->parent =
            &stages->load;
    }
}

static void equivalent_finished(struct load *load)
{
    struct stages *stages = container_of(load, struct stages, load);

    if (--stages->running > 0)
        return;
    if (stages->stopped || stages->started == stages->equivalents.count)
        load_finish(load);
    else
        start_stage(stages);
}

static void stages_stop(struct load *load)
{
    container_of(load, struct stages, load)->stopped = true;
}

static void stages_destroy(struct load *load)
{
    struct stages *stages = container_of(load, struct stages, load);

    equivalents_destroy(&stages->equivalents);
    free(stages);
}

bool stages_start(struct load_generators *generators, unsigned vm, struct error *error)
{
    static const struct load_ops ops = { stages_stop, stages_destroy, equivalent_finished };
    struct stages *stages = xcalloc(1, sizeof(*stages));
    bool endless = false;

    if (!equivalents_of(generators->scenario, &generators->scenario->vms.items[vm],
                        &stages->equivalents, error)) {
        stages_destroy(&stages->load);
        return false;
    }
    for (unsigned i = 0; i < stages->equivalents.count; i++)
        endless |= synthetic_is_endless(&stages->equivalents.items[i].config);
    warnings_merge(generators->notes, stages->equivalents.notes);
    load_join(&stages->load, &ops, generators, vm, endless);
    stages->start_ns = generators->port->events->now_ns;
    start_stage(stages);
    return true;
}
