#include "bench/sweep/demands.h"

#include "bench/run/scenario_edit.h"
#include "bench/sweep/measure.h"

#define PLAIN_DELAY "{ vmm: { depth: 65536 }, drive: { model: fixed, latency: 1ms } }"

struct scenario *question_load(const char *name, const char *const *overrides, struct error *error)
{
    struct node *root = scenario_read(name, overrides, error);
    struct node *datastores = node_get(root, "datastores");

    for (size_t i = 0; datastores && datastores->kind == NODE_MAP && i < datastores->count; i++) {
        AUTO_FREE char *key = xstrdup(datastores->children[i]->key);

        node_put(datastores, key, node_parse(PLAIN_DELAY, root->file, error));
    }
    if (node_get(root, "events"))
        node_remove(root, "events");
    if (!datastores)
        scenario_set(&root, error, "datastores.device=" PLAIN_DELAY);
    scenario_set(&root, error, "warmup=0s");
    scenario_set(&root, error, "duration=2s");
    return scenario_from(root, error);
}

static bool check_workload(const struct vm_config *vm, json_t *notes, struct error *error)
{
    const struct synthetic_config *load = &vm->workload.synthetic;

    if (vm->workload.kind == WORKLOAD_TRACE || vm->workload.kind == WORKLOAD_POSTMARK)
        return node_error(vm->workload.node, error,
                          "a model knows steady loads only; write the workload as clients, size, "
                          "read, random and span, or give traces to `diskbed consolidate`");
    if (load->burst.off_ns || load->zipf > 0)
        result_warn(notes, "%s: a model knows neither burst nor zipf, and leaves them out",
                    vm->name);
    return true;
}

static bool check_closed_loop(const struct vm_config *vm, const struct demand *demand,
                              json_t *notes, struct error *error)
{
    if (demand->clients != floor(demand->clients))
        return node_error(vm->workload.node, error,
                          "this benchmark pauses, or keeps a rate; write the workload as clients "
                          "with think or rate, size, read, random and span");
    result_warn(notes, "%s is taken as %.0f clients of %s, %.0f%% reads, %.0f%% random, on %s",
                vm->name, demand->clients, SIZE_TEXT(round(demand->size_bytes)),
                100 * demand->read_share, 100 * demand->random_share,
                SIZE_TEXT(demand->span_bytes));
    return true;
}

bool describe_demands(const struct scenario *question, struct measurements *rows, json_t *notes,
                      struct error *error)
{
    const struct vm_config *end = question->vms.items + question->vms.count;
    const struct measure_options options = { .clock = VIRTUAL_CLOCK, .run = "1" };
    struct measurements sent = { 0 };
    bool has_files = false;
    bool done = true;

    for (const struct vm_config *vm = question->vms.items; vm < end; vm++) {
        if (!check_workload(vm, notes, error))
            return false;
        has_files |= vm->workload.path != NULL;
    }
    if (has_files)
        done = measure_scenario(node_copy(question->root), &options, &sent, notes, error);
    for (const struct vm_config *vm = question->vms.items; done && vm < end; vm++) {
        struct measurement row = { .run = options.run, .demand = demand_of(vm) };

        if (vm->workload.path && rows->count < sent.count) {
            row = sent.rows[rows->count];
            done = check_closed_loop(vm, &row.demand, notes, error);
        }
        if (vm->workload.kind != WORKLOAD_NONE)
            measurements_add(rows, &row);
    }
    measurements_destroy(&sent);
    return done;
}
