#include "bench/control/admission/admit.h"

#include "bench/control/admission/pcos_controller.h"
#include "bench/run/scenario_edit.h"
#include "emul/core/vector.h"
#include "emul/vmm/cfq.h"

/* Until it is admitted, a disk has to lie somewhere. Taking turns leaves room on each datastore. */
static void assign_initial_datastores(struct node *root)
{
    const struct node *vms = node_get(root, "vms");
    const struct node *datastores = node_get(root, "datastores");

    if (!vms || !datastores || datastores->kind != NODE_MAP || datastores->count == 0)
        return;
    for (size_t i = 0; i < vms->count; i++) {
        struct node *vm = vms->children[i];
        const struct node *job = node_get(vm, "job") ? node_get(vm, "job") : node_get(vm, "stream");

        if (job && !node_get(job, "resident") && !node_get(vm, "datastore"))
            node_put_text(vm, "datastore", datastores->children[i % datastores->count]->key);
    }
}

static bool check_applicants(const struct scenario *scenario, struct error *error)
{
    for_each (vm, scenario->vms.items, scenario->vms.count) {
        if (job_is_applicant(&vm->job) && vm->workload.kind != WORKLOAD_NONE)
            return true;
    }
    return node_error(scenario->vms.items[0].node, error,
                      "no VM asks to be admitted; give one a workload and job: { data: 1GiB, "
                      "deadline: 60s }, or a stream");
}

static struct scenario *admission_scenario_from(struct node *root, struct error *error)
{
    assign_initial_datastores(root);

    struct scenario *scenario = scenario_from(root, error);

    if (!scenario || !check_applicants(scenario, error)) {
        scenario_free(scenario);
        return NULL;
    }
    for_each (datastore, scenario->datastores.items, scenario->datastores.count) {
        struct vmm_config *vmm = &datastore->vmm;

        if (!is_cfq(vmm))
            vmm_config_switch(vmm, &pridyn_scheduler);
    }
    return scenario;
}

json_t *admit(struct node *root, struct priority_database *database, enum run_clock clock,
              struct progress *progress, struct error *error)
{
    struct admission_control pcos = pcos_control(database);
    struct run_options options = { .progress = progress, .admission = &pcos };
    struct scenario *scenario = admission_scenario_from(root, error);
    AUTO_JSON json_t *result = scenario ? run(scenario, clock, &options, error) : NULL;

    scenario_free(scenario);

    if (!result)
        return NULL;

    /* On a mount the daemon has added to the database, so it comes back within the result. */
    database_destroy(database);
    if (!database_read(database, json_at(result, "admission.database"), error))
        return NULL;
    json_object_del(json_at(result, "admission"), "database");
    return json_incref(result);
}
