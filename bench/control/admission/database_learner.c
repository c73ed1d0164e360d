#include "bench/control/admission/database_learner.h"

#include "bench/load/stream.h"
#include "bench/run/deadlines/bandwidth_meter.h"

/* Files are told apart by their names alone, and count as sequential. */
static struct work_kind kind_of(const struct vm_config *vm)
{
    const struct synthetic_config *load = &vm->workload.synthetic;
    const char *path = vm->workload.path ? vm->workload.path : "";
    struct work_kind kind = { basename(path), STREAM_PIECE_BYTES, STREAM_DEPTH };

    if (vm->workload.kind != WORKLOAD_SYNTHETIC)
        return kind;
    return (struct work_kind){ "", size_mix_mean(&load->mix), MAX(load->clients, 1),
                               load->read_share, load->random_share };
}

void learner_init(struct learner *learner, const struct stack *stack,
                  const struct priority_database *database)
{
    const struct vm_list *vms = &stack->scenario->vms;

    *learner = (struct learner){ stack, .vms = xcalloc(vms->count, sizeof(*learner->vms)) };
    for (size_t i = 0; i < database->count; i++)
        database_learn(&learner->database, &database->entries[i].situation,
                       database->entries[i].bytes, database->entries[i].seconds);
    for (unsigned i = 0; i < vms->count; i++)
        learner->vms[i].kind = kind_of(&vms->items[i]);
}

void learner_destroy(struct learner *learner)
{
    database_destroy(&learner->database);
    free(learner->vms);
}

/* A resident counts before its first request too, and a resident stream between two. */
static bool is_running(const struct vm *vm, int64_t now_ns)
{
    const struct job *job = vm->job;

    if (vm->config->workload.kind == WORKLOAD_NONE)
        return false;
    if (!job)
        return cfq_usage_of(&vm->attachment->queue).bytes == 0 || vm_is_active(vm, now_ns);
    if (job->state == JOB_RUNNING || job_is_applicant(job->config) || job->is_over)
        return job->state == JOB_RUNNING;
    return is_stream(job->config) || (job->state == JOB_EXPECTED && job->config->start_ns == 0);
}

static void learn_from(struct learner *learner, const struct datastore *datastore, double seconds)
{
    struct situation situation = { .datastore = datastore->config->name };
    unsigned count = learner->stack->scenario->vms.count;
    unsigned writers[PRIORITY_COUNT] = { 0 };

    for (unsigned i = 0; i < count; i++) {
        if (learner_sees(learner, i, datastore)) {
            situation.running[learner->vms[i].priority]++;
            writers[learner->vms[i].priority] += is_writer(&learner->vms[i].kind);
        }
    }
    for (unsigned i = 0; i < count; i++) {
        const struct observed_vm *observed = &learner->vms[i];

        if (!learner_sees(learner, i, datastore))
            continue;
        situation.kind = observed->kind;
        situation.priority = observed->priority;
        situation.writers = writers[observed->priority];
        database_learn(&learner->database, &situation,
                       (double)(cfq_usage_of(&observed->attachment->queue).bytes - observed->bytes),
                       seconds);
    }
}

void learner_update(struct learner *learner)
{
    const struct stack *stack = learner->stack;
    int64_t now_ns = stack->events.now_ns;

    for (unsigned i = 0; now_ns > learner->since_ns && i < stack->scenario->datastores.count; i++)
        learn_from(learner, &stack->datastores[i], (double)(now_ns - learner->since_ns) / NS_PER_S);
    learner->since_ns = now_ns;
    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        const struct vm *vm = &stack->vms[i];
        struct observed_vm *observed = &learner->vms[i];

        observed->attachment = is_running(vm, now_ns) ? vm->attachment : NULL;
        observed->priority = vm->config->priority;
        observed->bytes = cfq_usage_of(&vm->attachment->queue).bytes;
    }
}
