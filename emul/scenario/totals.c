#include "emul/scenario/totals.h"

static bool check_drives(const struct datastore_list *datastores, struct error *error)
{
    unsigned drives = 0;

    for (unsigned i = 0; i < datastores->count; i++) {
        drives += datastore_geometry(&datastores->items[i]).drives;
        if (drives > TOTAL_DRIVE_LIMIT)
            return node_error(node_near(datastores->items[i].node, "raid"), error,
                              "this makes more than %d drives in all; use fewer",
                              TOTAL_DRIVE_LIMIT);
    }
    return true;
}

static uint64_t commands_of(const struct scenario *scenario, const struct vm_config *vm)
{
    const struct synthetic_config *load = &vm->workload.synthetic;

    if (vm->workload.kind != WORKLOAD_SYNTHETIC)
        return 0;

    uint64_t pieces = div_up(size_mix_largest(&load->mix),
                             scenario->datastores.items[vm->datastore].vmm.split_bytes);

    return MAX(MAX(load->clients, 1) * pieces, load->streams);
}

bool totals_check(const struct scenario *scenario, struct error *error)
{
    uint64_t commands = 0;

    for (unsigned i = 0; i < scenario->vms.count; i++) {
        commands += commands_of(scenario, &scenario->vms.items[i]);
        if (commands > TOTAL_COMMAND_LIMIT)
            return node_error(scenario->vms.items[i].workload.node, error,
                              "this makes more than %d commands or streams at once; use fewer "
                              "clients or smaller requests, or raise vmm.split",
                              TOTAL_COMMAND_LIMIT);
    }
    return check_drives(&scenario->datastores, error);
}
