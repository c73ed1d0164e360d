/* The load that starts a benchmark's synthetic equivalents, stage by stage. */
#include "bench/formats/equivalent.h"
#include "bench/load/synthetic.h"

struct stages {
    struct load load;
    struct twins twins;
    int64_t start_ns;
    unsigned started, running;
    bool stopped;
};

/* As in fio, a delay counts from the start of the first stage. */
static void start_stage(struct stages *stages)
{
    struct twin *twins = stages->twins.items;
    unsigned stage = twins[stages->started].stage;
    int64_t spent_ns = stages->load.crew->port->events->now_ns - stages->start_ns;

    for (; stages->started < stages->twins.count && twins[stages->started].stage == stage;
         stages->started++, stages->running++) {
        struct synthetic_config *config = &twins[stages->started].config;

        config->delay_ns = MAX(config->delay_ns - spent_ns, 0);
        synthetic_start(stages->load.crew, stages->load.vm, config, stages->started)->leader =
            &stages->load;
    }
}

static void twin_finished(struct load *load)
{
    struct stages *stages = container_of(load, struct stages, load);

    if (--stages->running > 0)
        return;
    if (stages->stopped || stages->started == stages->twins.count)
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

    twins_destroy(&stages->twins);
    free(stages);
}

bool stages_start(struct crew *crew, unsigned vm, struct error *error)
{
    static const struct load_ops ops = { stages_stop, stages_destroy, twin_finished };
    struct stages *stages = xcalloc(1, sizeof(*stages));
    bool endless = false;

    if (!twins_of(crew->scenario, &crew->scenario->vms.items[vm], &stages->twins, error)) {
        stages_destroy(&stages->load);
        return false;
    }
    for (unsigned i = 0; i < stages->twins.count; i++)
        endless |= synthetic_is_endless(&stages->twins.items[i].config);
    warnings_merge(crew->notes, stages->twins.notes);
    load_join(&stages->load, &ops, crew, vm, endless);
    stages->start_ns = crew->port->events->now_ns;
    start_stage(stages);
    return true;
}
