#include "bench/run/stack_setup.h"

#include "bench/load/warm.h"
#include "bench/run/deadlines/pridyn_controller.h"
#include "bench/run/deadlines/stream_deadlines.h"

static bool check_job_counts(const struct scenario *scenario, struct error *error)
{
    AUTO_FREE unsigned *counts = xcalloc(scenario->datastores.count, sizeof(*counts));

    for (unsigned i = 0; i < scenario->vms.count; i++) {
        const struct vm_config *vm = &scenario->vms.items[i];
        const struct datastore_config *datastore = &scenario->datastores.items[vm->datastore];

        if (datastore->vmm.scheduler == &pridyn_scheduler && has_deadlines(&vm->job) &&
            ++counts[vm->datastore] > PRIDYN_JOB_LIMIT)
            return node_error(
                datastore->node, error,
                "pridyn manages at most %d jobs on a datastore; spread them over more",
                PRIDYN_JOB_LIMIT);
    }
    return true;
}

static bool follow_jobs(struct stack *stack, const struct stack_setup_options *options,
                        struct error *error)
{
    const struct scenario *scenario = stack->scenario;
    struct jobs *jobs = jobs_create(stack);
    struct pridyn_controller *pridyn = pridyn_attach(jobs);

    jobs->bounds = options->bounds;
    if (options->admission)
        options->admission->attach(jobs, pridyn, options->admission->context);
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        if (!has_deadlines(&scenario->vms.items[i].job))
            continue;

        size_t count;
        struct job_order *orders = job_orders_of(scenario, &scenario->vms.items[i], &count, error);

        if (!orders)
            return false;
        jobs_add(jobs, i, orders, count);
    }
    return true;
}

struct stack *stack_setup(const struct scenario *scenario,
                          const struct stack_setup_options *options, struct error *error)
{
    static const struct stack_setup_options no_options;
    struct stack *stack = stack_create(scenario);

    options = options ? options : &no_options;
    if ((options->admission || check_job_counts(scenario, error)) && warm_caches(stack, error) &&
        follow_jobs(stack, options, error))
        return stack;
    stack_destroy(stack);
    return NULL;
}
