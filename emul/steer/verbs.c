/* The table of actions. */
#include "emul/stack/migration.h"
#include "emul/steer/action.h"
#include "emul/steer/setting.h"

static bool find_vm(const struct scenario *scenario, struct target *target, struct error *error)
{
    target->is_vm = true;
    return scenario_find_vm(scenario, target->name, &target->index, error);
}

static bool find_datastore(const struct scenario *scenario, struct target *target,
                           struct error *error)
{
    return scenario_find_datastore(scenario, target->name, &target->index, error);
}

static bool refuse_name(const struct scenario *scenario, const char *name, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (unsigned i = 0; i < scenario->datastores.count; i++)
        suggestion_offer(&suggestion, scenario->datastores.items[i].name);
    for (unsigned i = 0; i < scenario->vms.count; i++)
        suggestion_offer(&suggestion, scenario->vms.items[i].name);
    return bad_input(error, "\"%s\" is no VM or datastore; %s", name, suggestion_text(&suggestion));
}

static bool check_target(struct action *action, struct error *error)
{
    const struct scenario *scenario = action->scenario;
    struct target *target = &action->target;
    const char *name = target->name;
    bool is_vm = node_get(node_get(scenario->root, "vms"), name);
    bool is_datastore = node_get(node_get(scenario->root, "datastores"), name);

    if (is_vm && is_datastore)
        return bad_input(error,
                         "\"%s\" is both a VM and a datastore; write vms.%s or datastores.%s", name,
                         name, name);
    if (!is_vm && !is_datastore) {
        is_vm = starts_with(name, "vms.");
        if (!is_vm && !starts_with(name, "datastores."))
            return refuse_name(scenario, name, error);
        target->name = strchr(name, '.') + 1;
    }
    return is_vm ? find_vm(scenario, target, error) : find_datastore(scenario, target, error);
}

static struct vm *vm_of(const struct action *action, struct stack *stack)
{
    return &stack->vms[action->target.index];
}

static struct datastore *datastore_of(const struct action *action, struct stack *stack)
{
    return &stack->datastores[action->target.index];
}

static struct geometry geometry_of(const struct action *action, const struct target *datastore)
{
    return datastore_geometry(&action->scenario->datastores.items[datastore->index]);
}

static bool check_set(struct action *action, struct error *error)
{
    if (!action->words[0])
        return bad_input(error, "write what to set, as in: set vms.%s.weight=4",
                         action->scenario->vms.items[0].name);
    for (char *const *word = action->words; *word; word++) {
        if (!setting_check(action->scenario, *word, error))
            return false;
    }
    return true;
}

static bool apply_set(const struct action *action, struct stack *stack, UNUSED struct error *error)
{
    for (char *const *word = action->words; *word; word++)
        setting_apply(stack, *word);
    return true;
}

/* `resume` is a stall of no length. */
static bool apply_stall(const struct action *action, struct stack *stack,
                        UNUSED struct error *error)
{
    if (action->target.is_vm)
        vm_stall(stack, vm_of(action, stack), action->duration_ns);
    else
        vmm_stall(datastore_of(action, stack)->vmm, action->duration_ns);
    return true;
}

static bool check_eio(struct action *action, struct error *error)
{
    if (!check_target(action, error))
        return false;

    const struct target *target = &action->target;
    struct fault_rule *fault = &action->fault;
    uint64_t size_bytes = target->is_vm ? action->scenario->vms.items[target->index].size_bytes
                                        : geometry_of(action, target).capacity_bytes;

    if (fault->offset >= size_bytes)
        return bad_input(error, "%s ends at %s; write an offset below that", target->name,
                         SIZE_TEXT(size_bytes));
    if (fault->bytes == 0)
        fault->bytes = size_bytes - fault->offset;
    return true;
}

static bool apply_eio(const struct action *action, struct stack *stack, struct error *error)
{
    return faults_add(action->target.is_vm ? &vm_of(action, stack)->faults
                                           : &datastore_of(action, stack)->faults,
                      action->fault, error);
}

static bool check_drive(struct action *action, struct error *error)
{
    if (!find_datastore(action->scenario, &action->target, error))
        return false;

    unsigned drives = geometry_of(action, &action->target).drives;

    return action->drive < drives || action->drive == ALL_DRIVES ||
           bad_input(error, "%s has no drive %u; they count from 0, so write at most %u",
                     action->target.name, action->drive, drives - 1);
}

static bool apply_slow(const struct action *action, struct stack *stack, UNUSED struct error *error)
{
    datastore_slow_drive(datastore_of(action, stack), action->drive, action->factor);
    return true;
}

static bool apply_fail(const struct action *action, struct stack *stack, UNUSED struct error *error)
{
    datastore_fail_drive(datastore_of(action, stack), action->drive);
    return true;
}

static bool check_rebuild(struct action *action, struct error *error)
{
    if (!check_drive(action, error))
        return false;

    const struct datastore_config *datastore =
        &action->scenario->datastores.items[action->target.index];

    if (datastore->raid.drives == 0 || datastore->raid.level == RAID_0)
        return bad_input(error, "%s has no mirror or parity to rebuild from; write: heal %s",
                         datastore->name, datastore->name);
    if (action->whole && datastore->drive.capacity_bytes == UNLIMITED_BYTES)
        return bad_input(error,
                         "the drives of %s have no end; give them a capacity, or drop \"whole\"",
                         datastore->name);
    return true;
}

static bool apply_rebuild(const struct action *action, struct stack *stack, struct error *error)
{
    return datastore_rebuild(datastore_of(action, stack), action->drive, action->whole,
                             action->bytes_per_s, error);
}

static bool apply_heal(const struct action *action, struct stack *stack, UNUSED struct error *error)
{
    if (action->target.is_vm)
        faults_clear(&vm_of(action, stack)->faults);
    else
        datastore_heal(datastore_of(action, stack));
    return true;
}

static bool check_migrate(struct action *action, struct error *error)
{
    if (!find_vm(action->scenario, &action->target, error) ||
        !find_datastore(action->scenario, &action->destination, error))
        return false;

    uint64_t size_bytes = action->scenario->vms.items[action->target.index].size_bytes;

    return size_bytes <= geometry_of(action, &action->destination).capacity_bytes ||
           bad_input(error, "%s, of %s, is larger than all of %s; choose another datastore",
                     action->target.name, SIZE_TEXT(size_bytes), action->destination.name);
}

static bool apply_migrate(const struct action *action, struct stack *stack, struct error *error)
{
    struct datastore *destination = &stack->datastores[action->destination.index];

    if (action->at_once)
        return migrate_at_once(stack, vm_of(action, stack), destination, error);
    return migration_start(stack, vm_of(action, stack), destination, action->bytes_per_s, error);
}

static bool apply_reset(UNUSED const struct action *action, struct stack *stack,
                        UNUSED struct error *error)
{
    stack_reset(stack);
    return true;
}

static const char *const fault_op_names[] = { "read", "write", "both", NULL };

/* The copies' bandwidths have a ceiling so that a mount keeps up even where drives take no time. */
#define KEYS_OF struct action
#define NAME_KEY(key_name) KEY(key_name, KEY_TEXT, target.name), .required = true
#define BANDWIDTH_KEY KEY("bandwidth", KEY_BANDWIDTH, bytes_per_s), .min = 1e5, .max = 2e10

static const struct key no_keys[] = { { 0 } };
static const struct key name_keys[] = { { NAME_KEY("name") }, { 0 } };

static const struct key stall_keys[] = {
    { NAME_KEY("name") },
    { KEY("duration", KEY_TIME, duration_ns), .required = true },
    { 0 },
};

static const struct key eio_keys[] = {
    { NAME_KEY("name") },
    { KEY("rate", KEY_SHARE, fault.share), .fallback = "100%" },
    { KEY("offset", KEY_SIZE, fault.offset) },
    { KEY("length", KEY_SIZE, fault.bytes), .min = 1 },
    { KEY("op", KEY_CHOICE, fault.ops), .choices = fault_op_names, .fallback = "both" },
    { 0 },
};

static const struct key slow_keys[] = {
    { NAME_KEY("datastore") },
    { KEY("drive", KEY_COUNT, drive), .required = true },
    { KEY("factor", KEY_NUMBER, factor), .required = true, .min = 1, .max = 1000 },
    { 0 },
};

static const struct key fail_keys[] = {
    { NAME_KEY("datastore") },
    { KEY("drive", KEY_COUNT, drive), .required = true },
    { 0 },
};

static const struct key rebuild_keys[] = {
    { NAME_KEY("datastore") },
    { KEY("drive", KEY_COUNT, drive) },
    { BANDWIDTH_KEY, .fallback = "200MB/s" },
    { KEY("whole", KEY_BOOL, whole) },
    { 0 },
};

static const struct key migrate_keys[] = {
    { NAME_KEY("vm") },
    { KEY("datastore", KEY_TEXT, destination.name), .required = true },
    { BANDWIDTH_KEY, .fallback = "1GB/s" },
    { KEY("now", KEY_BOOL, at_once) },
    { 0 },
};

const struct verb verbs[] = {
    { "set", "KEY=VALUE...", "Change live keys; null brings back the default", NULL, check_set,
      apply_set },
    { "stall", "NAME DURATION", "Hold all I/O of a VM or a datastore", stall_keys, check_target,
      apply_stall },
    { "resume", "NAME", "End a stall early", name_keys, check_target, apply_stall },
    { "eio", "NAME [RATE] [offset=SIZE] [length=SIZE] [op=read|write]",
      "Fail a share of the reads and writes, or those on a range", eio_keys, check_eio, apply_eio },
    { "slow", "DATASTORE DRIVE FACTOR", "Make one drive that many times slower", slow_keys,
      check_drive, apply_slow },
    { "fail", "DATASTORE DRIVE", "Take a drive out; they count from 0", fail_keys, check_drive,
      apply_fail },
    { "rebuild", "DATASTORE [DRIVE] [bandwidth=200MB/s] [whole]",
      "Fill new drives in the place of the failed ones", rebuild_keys, check_rebuild,
      apply_rebuild },
    { "heal", "NAME", "Undo eio, slow and fail at once", name_keys, check_target, apply_heal },
    { "migrate", "VM DATASTORE [bandwidth=1GB/s] [now]",
      "Copy a VM's disk over while it runs; with now, just switch", migrate_keys, check_migrate,
      apply_migrate },
    { "reset", "", "Zero the counters", no_keys, NULL, apply_reset },
    { 0 },
};
