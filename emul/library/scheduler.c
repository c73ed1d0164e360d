/* A `struct diskbed_scheduler` as one of the hypervisor's schedulers. */
#include "emul/vmm/scheduler.h"

#include <strings.h>

#include "emul/library/host.h"
#include "emul/library/registration.h"

struct plugin_scheduler_type {
    struct scheduler_type type;
    struct diskbed_scheduler ops;
};

/* Invariant: `enqueued` counts the queues whose is_enqueued is set, which are those with commands.
 */
struct plugin_scheduler {
    struct scheduler scheduler;
    const struct diskbed_scheduler *ops;
    struct diskbed_host host;
    size_t enqueued;
    max_align_t state[];
};

/* The `state` of a vm_queue. */
struct diskbed_queue {
    struct vm_queue *queue;
    bool is_enqueued;
    struct diskbed_command first;
    max_align_t state[];
};

static const struct diskbed_scheduler *ops_of(const struct scheduler_type *type)
{
    return &container_of(type, struct plugin_scheduler_type, type)->ops;
}

static struct plugin_scheduler *plugin_of(struct scheduler *scheduler)
{
    return container_of(scheduler, struct plugin_scheduler, scheduler);
}

static struct diskbed_command describe(const struct command *command)
{
    return (struct diskbed_command){ (enum diskbed_op)command->io.op,
                                     command->io.offset - command->queue->base_offset,
                                     command->io.bytes, command->request->arrival_ns };
}

void *diskbed_queue_state(struct diskbed_queue *queue)
{
    return queue ? queue->state : refuse_null_with_null("queue");
}

const char *diskbed_queue_vm(const struct diskbed_queue *queue)
{
    return queue ? queue->queue->name : refuse_null_with_null("queue");
}

double diskbed_queue_weight(const struct diskbed_queue *queue)
{
    return queue ? queue->queue->weight : refuse_null("queue");
}

int diskbed_queue_priority(const struct diskbed_queue *queue)
{
    return queue ? (int)queue->queue->priority : refuse_null("queue");
}

const struct diskbed_command *diskbed_queue_first(struct diskbed_queue *queue)
{
    if (!queue)
        return refuse_null_with_null("queue");
    if (list_is_empty(&queue->queue->waiting))
        return NULL;
    queue->first = describe(first_waiting(queue->queue));
    return &queue->first;
}

static void plugin_wake(struct scheduler *scheduler, struct vm_queue *queue)
{
    struct plugin_scheduler *plugin = plugin_of(scheduler);
    struct diskbed_queue *handle = queue->state;

    handle->queue = queue;
    handle->is_enqueued = true;
    plugin->enqueued++;
    plugin->ops->enqueue(plugin->state, handle);
}

static struct command *plugin_take(struct scheduler *scheduler)
{
    struct plugin_scheduler *plugin = plugin_of(scheduler);

    assert(plugin->enqueued == scheduler->backlogged);

    struct diskbed_queue *handle = plugin->enqueued > 0 ? plugin->ops->pick(plugin->state) : NULL;

    if (!handle)
        return NULL;
    if (!handle->is_enqueued || handle->queue->config->settings != scheduler->settings) {
        scheduler->has_picked_wrongly = true; /* a mount must not end for it */
        return NULL;
    }

    struct command *command = list_pop(&handle->queue->waiting, struct command, io.link);

    handle->is_enqueued = false;
    plugin->enqueued--;
    if (!list_is_empty(&handle->queue->waiting))
        plugin_wake(scheduler, handle->queue);
    return command;
}

static void plugin_ended(struct scheduler *scheduler, const struct command *command)
{
    struct plugin_scheduler *plugin = plugin_of(scheduler);
    struct diskbed_command ended = describe(command);

    plugin->ops->ended(plugin->state, command->queue->state, &ended);
}

static void timer_fired(struct event *timer)
{
    struct plugin_scheduler *plugin = container_of(timer, struct plugin_scheduler, host.timer);

    if (plugin->ops->timer)
        plugin->ops->timer(plugin->state);
    vmm_issue_waiting(plugin->scheduler.vmm);
}

static bool plugin_check(const struct vmm_config *config, struct error *error)
{
    return check_settings(ops_of(config->scheduler)->check, config->settings, config->node, error);
}

static void plugin_init(struct scheduler *scheduler)
{
    struct plugin_scheduler *plugin = plugin_of(scheduler);

    plugin->ops = ops_of(scheduler->type);
    plugin->host =
        (struct diskbed_host){ scheduler->events, rng_from(scheduler->seed), timer_fired };
    if (plugin->ops->init)
        plugin->ops->init(plugin->state, &plugin->host, scheduler->settings);
}

static void plugin_destroy(struct scheduler *scheduler)
{
    struct plugin_scheduler *plugin = plugin_of(scheduler);

    if (plugin->ops->destroy)
        plugin->ops->destroy(plugin->state);
}

static int check_ops(const struct diskbed_scheduler *ops)
{
    if (!ops->name || !ops->enqueue || !ops->pick)
        return refuse(EINVAL, "a scheduler needs `name`, `enqueue` and `pick`");
    if (ops->settings_size > SCHEDULER_SETTINGS_LIMIT)
        return refuse(EINVAL, "scheduler \"%s\": settings_size is %zu; use at most %d", ops->name,
                      ops->settings_size, SCHEDULER_SETTINGS_LIMIT);
    for (const struct scheduler_entry *entry = schedulers; entry->type; entry++) {
        if (strcasecmp(entry->type->name, ops->name) == 0)
            return refuse(EEXIST, "a scheduler \"%s\" is already registered; choose another name",
                          entry->type->name);
    }
    return 0;
}

int diskbed_register_scheduler(const struct diskbed_scheduler *scheduler)
{
    static const char *const reserved_keys[] = { "scheduler", "depth", "split", "merge", NULL };
    struct key *keys;
    int status;

    if (!scheduler)
        return refuse_null("scheduler");
    if ((status = check_abi_version("scheduler", scheduler->abi_version)) ||
        (status = check_ops(scheduler)))
        return status;

    struct registration registration = { "scheduler",
                                         scheduler->name,
                                         scheduler->keys,
                                         reserved_keys,
                                         scheduler->settings_size,
                                         MAX(scheduler->state_size, scheduler->queue_state_size) };

    if ((status = registration_prepare(&registration, &keys)))
        return status;

    struct plugin_scheduler_type *plugin = xcalloc(1, sizeof(*plugin));

    plugin->ops = *scheduler;
    plugin->type = (struct scheduler_type){
        .name = scheduler->name,
        .help = scheduler->help,
        .keys = keys,
        .settings_bytes = scheduler->settings_size,
        .state_bytes = sizeof(struct plugin_scheduler) + scheduler->state_size,
        .queue_bytes = sizeof(struct diskbed_queue) + scheduler->queue_state_size,
        .has_priorities = scheduler->uses_priorities,
        .is_plugin = true,
        .wake = plugin_wake,
        .take = plugin_take,
        .destroy = plugin_destroy,
        .check = plugin_check,
        .init = plugin_init,
        .ended = scheduler->ended ? plugin_ended : NULL,
    };
    schedulers_add(&plugin->type);
    return 0;
}
