#include "fs/mount/mount.h"

#include "bench/run/stack_setup.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "tools/command.h"

/* Where the disks are. */
static json_t *describe(const struct scenario *scenario, const char *folder)
{
    AUTO_FREE char *resolved = resolve_path(folder);
    json_t *vms = json_object();

    for_each (vm, scenario->vms.items, scenario->vms.count)
        json_object_set_new(vms, vm->name,
                            json_pack("{so? so? sI}", "disk",
                                      json_sprintf("%s/%s/disk", resolved, vm->name), "files",
                                      json_sprintf("%s/%s/files", resolved, vm->name), "size_bytes",
                                      (json_int_t)vm->size_bytes));
    return json_pack("{si so? so}", "format", RESULT_FORMAT, "mount", json_string(resolved), "vms",
                     vms);
}

struct announcement {
    const struct call *call;
    const struct scenario *scenario;
};

/* Like mount(8), it says nothing unless asked. */
static void announce(void *context)
{
    const struct announcement *announcement = context;
    const struct call *call = announcement->call;

    if (call_has(call, "json"))
        call_print(call, describe(announcement->scenario, call->arguments[1]), NULL);
}

static bool mount_stack(const struct call *call, struct stack *stack, struct error *error)
{
    struct announcement announcement = { call, stack->scenario };
    struct mount_options options = { .folder = call->arguments[1],
                                     .store = call_value(call, "store"),
                                     .trace_folder = call_value(call, "trace-out"),
                                     .allow_other = call_has(call, "allow-other") };

    if (call_has(call, "foreground"))
        return daemon_run(stack, &options, announce, &announcement, error);
    if (!mount_detached(stack, &options, error))
        return false;
    announce(&announcement);
    return true;
}

static bool execute(struct call *call, struct error *error)
{
    struct scenario *scenario = scenario_load(call->arguments[0], call_values(call, "set"), error);
    struct stack *stack = scenario ? stack_setup(scenario, NULL, error) : NULL;
    bool mounted = stack && mount_stack(call, stack, error);

    stack_destroy(stack);
    scenario_free(scenario);
    return mounted;
}

const struct subcommand mount_command = {
    .name = "mount",
    .arguments = "SCENARIO DIR",
    .summary = "Mount a scenario's disks as DIR/VM/disk and DIR/VM/files/",
    .details =
        "It returns once the disks answer. Data lives in memory unless --store says otherwise.",
    .example = "diskbed mount three-vms /tmp/bed --store ~/bed-data",
    .flags =
        (const struct flag[]){
            FLAG_SET,
            FLAG_PLUGIN,
            FLAG_STORE,
            FLAG_TRACE_OUT,
            FLAG_ALLOW_OTHER,
            { .name = "foreground", .letter = 'f', .help = "Stay until unmounted or interrupted" },
            FLAG_JSON,
            { 0 } },
    .least_arguments = 2,
    .most_arguments = 2,
    .run = execute,
};
