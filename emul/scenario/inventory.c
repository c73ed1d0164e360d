#include "emul/scenario/inventory.h"

static json_t *vm_inventory(const struct vm_config *vm)
{
    const struct node *allowed = vm->placement.datastores;
    json_t *names = allowed ? json_array() : NULL;

    for (size_t i = 0; allowed && i < allowed->count; i++)
        json_array_append_new(names, json_string(allowed->children[i]->text));
    return json_pack("{sI ss* ss* so*}", "size_bytes", (json_int_t)vm->size_bytes, "affinity",
                     vm->placement.affinity, "anti_affinity", vm->placement.anti_affinity,
                     "datastores", names);
}

json_t *scenario_inventory(const struct scenario *scenario)
{
    json_t *datastores = json_object();
    json_t *vms = json_object();

    for (unsigned i = 0; i < scenario->datastores.count; i++) {
        const struct datastore_config *datastore = &scenario->datastores.items[i];
        struct geometry geometry = datastore_geometry(datastore);

        json_object_set_new(datastores, datastore->name,
                            json_pack("{sI sI}", "capacity_bytes",
                                      (json_int_t)geometry.capacity_bytes, "alignment_bytes",
                                      (json_int_t)disk_start_from(&geometry, 1)));
    }
    for (unsigned i = 0; i < scenario->vms.count; i++)
        json_object_set_new(vms, scenario->vms.items[i].name,
                            vm_inventory(&scenario->vms.items[i]));
    return json_pack("{so so}", "datastores", datastores, "vms", vms);
}
