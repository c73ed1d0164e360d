#include "emul/scenario/scenario.h"
#include "emul/scenario/shipped.h"
#include "emul/text/result.h"
#include "tools/command.h"

static struct node *as_map(struct node *parent, const char *key)
{
    if (!node_get(parent, key) || node_get(parent, key)->kind != NODE_MAP)
        node_put(parent, key, node_new(NODE_MAP, ""));
    return node_get(parent, key);
}

/* A section that is left out stays out, since that is how a stage is absent. */
static void fill_defaults(const struct key *keys, struct node *map)
{
    for (const struct key *key = keys; key->name; key++) {
        struct node *value = node_get(map, key->name);

        if (!value && key->fallback)
            node_append(map, key->name, node_new_scalar(key->fallback, ""));
        else if (value && key->type == KEY_SECTION && key->keys && value->kind == NODE_MAP)
            fill_defaults(key->keys, value);
    }
}

static void fill_datastore(struct node *map, const struct datastore_config *datastore)
{
    struct node *drive = node_copy(datastore->drive.map);

    fill_defaults(datastore->drive.model->keys, drive);
    node_put(map, "drive", drive);
    fill_defaults(vmm_keys_for(datastore->vmm.scheduler), as_map(map, "vmm"));
    fill_defaults(keys_find(scenario_keys, "datastores")->keys, map);
}

static void fill_vm(struct node *map, const struct vm_config *vm)
{
    const struct synthetic_config *load = &vm->workload.synthetic;

    fill_defaults(keys_find(scenario_keys, "vms")->keys, map);
    node_put(map, "datastore", node_new_scalar(vm->datastore_name, ""));
    if (vm->workload.kind == WORKLOAD_NONE || is_stream(&vm->job))
        return;

    struct node *workload = node_get(map, "workload");

    if (vm->workload.kind == WORKLOAD_SYNTHETIC && load->rate == 0 &&
        !node_get(workload, "clients"))
        node_append(workload, "clients", node_new_scalar("1", ""));
    fill_defaults(workload_forms[vm->workload.kind].keys, workload);
}

static json_t *json_of(const struct node *node)
{
    if (node->kind == NODE_SCALAR)
        return json_string(node->text);

    json_t *value = node->kind == NODE_MAP ? json_object() : json_array();

    for (size_t i = 0; i < node->count; i++) {
        if (node->kind == NODE_MAP)
            json_object_set_new(value, node->children[i]->key, json_of(node->children[i]));
        else
            json_array_append_new(value, json_of(node->children[i]));
    }
    return value;
}

static struct node *with_defaults(const struct scenario *scenario)
{
    struct node *root = node_copy(scenario->root);

    for (unsigned i = 0; i < scenario->datastores.count; i++)
        fill_datastore(node_get(root, "datastores")->children[i], &scenario->datastores.items[i]);
    for (unsigned i = 0; i < scenario->vms.count; i++)
        fill_vm(node_get(root, "vms")->children[i], &scenario->vms.items[i]);
    fill_defaults(scenario_keys, root);
    return root;
}

/* A name that `list` shows among the drives. */
static struct node *shipped_drive(const char *name)
{
    struct error ignored;
    AUTO_FREE char *as_scenario = shipped_resolve(SHIPPED_SCENARIO, name, "", &ignored);
    AUTO_FREE char *path = as_scenario ? NULL : shipped_resolve(SHIPPED_DRIVE, name, "", &ignored);

    return path ? node_load(path, &ignored) : NULL;
}

static bool execute(struct call *call, struct error *error)
{
    struct node *root = shipped_drive(call->arguments[0]);

    if (!root) {
        struct scenario *scenario =
            scenario_load(call->arguments[0], call_values(call, "set"), error);

        if (!scenario)
            return false;
        root = with_defaults(scenario);
        scenario_free(scenario);
    }
    if (call_has(call, "json"))
        call_print(call, json_of(root), NULL);
    else
        node_write(root, stdout);
    node_free(root);
    return true;
}

const struct subcommand show_command = {
    .name = "show",
    .arguments = "SCENARIO",
    .summary = "Print a scenario with its defaults filled in, ready to edit",
    .details =
        "Drive profiles are written out, and paths are made absolute. Keys whose default follows\n"
        "from other keys stay out, so that they go on following. A shipped drive's name serves "
        "too.",
    .example = "diskbed show three-vms > mine.yaml",
    .flags = (const struct flag[]){ FLAG_SET, FLAG_PLUGIN, FLAG_JSON, { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = execute,
};
