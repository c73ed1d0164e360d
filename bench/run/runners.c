#include "bench/run/runner.h"
#include "fs/process.h"

extern const struct runner fio_synthetic_runner, player_runner;

const struct runner *const runners[] = { &fio_synthetic_runner, &player_runner, NULL };

pid_t task_spawn(const struct task *task, const char *const *argv, struct error *error)
{
    return process_start(argv, &(struct process_options){ task->folder, task->log_path, true },
                         error);
}

void task_set_client(const struct task *task, unsigned index, json_t *client, json_t *result)
{
    json_object_set_new(json_object_get(json_at(result, "vms"), task_vm(task, index)->name),
                        "client", client);
}
