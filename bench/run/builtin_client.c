/* diskbed's own client, for what no benchmark does: the loads of `simulate`, sent to the
 * mount in real time by a process of their own.
 */
#include <signal.h>
#include <unistd.h>

#include "bench/load/load.h"
#include "bench/run/disk_port.h"
#include "bench/run/runner.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "fs/mount/client.h"
#include "fs/process.h"

#define WATCH_NS (100 * NS_PER_MS)
#define FOLLOW_LIMIT_NS (10 * NS_PER_S)

static bool accepts(const struct vm_config *vm)
{
    return vm->workload.kind == WORKLOAD_SYNTHETIC || vm->workload.kind == WORKLOAD_TRACE;
}

static bool start_loads(struct load_generators *generators, const struct task *task,
                        struct error *error)
{
    for (unsigned i = 0; i < task->vm_count; i++) {
        if (!generators_start_vm(generators, task->vms[i], error))
            return false;
    }
    return true;
}

static void drop_request(UNUSED struct port *port, UNUSED struct request *request)
{
}

/* Starting the loads on a timeline that never runs checks their files. */
static bool prepare(struct task *task, struct error *error)
{
    struct events events = { 0 };
    struct port port = { &events, drop_request };
    struct load_generators generators;

    generators_init(&generators, task->scenario, &port);

    bool valid = start_loads(&generators, task, error);

    task->endless = generators.endless;
    generators_destroy(&generators);
    events_destroy(&events);
    return valid;
}

/* Only the stack knows that a job has been dropped, or that those of other tools are over. */
static void stop_finished_vms(const struct task *task, struct load_generators *generators)
{
    struct error ignored;
    AUTO_JSON json_t *status = mount_ask(task->mount, "status", &ignored);
    bool is_closed = status && same_text(json_text_at(status, "window"), "closed");

    for (unsigned i = 0; i < task->vm_count; i++) {
        if (is_closed || json_object_get(json_at(status, "jobs_over"), task_vm(task, i)->name))
            generators_stop_vm(generators, task->vms[i]);
    }
}

static bool send_until(const struct task *task, struct load_generators *generators,
                       int64_t limit_ns, struct error *error)
{
    const struct events *events = generators->port->events;
    int64_t watch_ns = has_finite_jobs(task->scenario) ? events->now_ns + WATCH_NS : NEVER_NS;

    while (generators_are_working(generators) && events->now_ns < limit_ns) {
        if (!disk_port_turn(generators->port, MIN(limit_ns, watch_ns), error))
            return false;
        if (events->now_ns >= watch_ns) {
            stop_finished_vms(task, generators);
            watch_ns = events->now_ns + WATCH_NS;
        }
    }
    *error = generators->error;
    return error->kind == ERROR_NONE;
}

static bool write_report(const struct task *task, const struct load_generators *generators,
                         const struct tally *tallies, struct error *error)
{
    int64_t elapsed_ns = generators->port->events->now_ns - task->scenario->warmup_ns;
    AUTO_FREE char *path = xasprintf("%s/player.json", task->folder);
    json_t *clients = json_object();

    for (unsigned i = 0; i < task->vm_count; i++) {
        json_t *client = json_pack("{ss}", "tool", task->runner->tool);

        tally_report(&tallies[task->vms[i]], elapsed_ns, client);
        json_object_set_new(clients, task_vm(task, i)->name, client);
    }
    json_object_set_new(generators->notes, "vms", clients);
    return json_save(path, generators->notes, RESULT_DUMP_FLAGS, error);
}

/* The process ends after this, so the loads are not destroyed. */
static bool send_requests(const struct task *task, struct error *error)
{
    int64_t warmup_ns = task->scenario->warmup_ns;
    int64_t end_ns = task->duration_ns == NEVER_NS ? NEVER_NS : warmup_ns + task->duration_ns;
    AUTO_FREE struct tally *tallies = xcalloc(task->scenario->vms.count, sizeof(*tallies));
    struct port *port = disk_port_open(task->scenario, task->mount, tallies, error);
    struct load_generators generators;

    if (!port)
        return false;
    generators_init(&generators, task->scenario, port);
    if (!start_loads(&generators, task, error))
        return false;
    if (!task->is_alone) /* a benchmark takes a moment to start */
        await_first_request(task->mount, FOLLOW_LIMIT_NS);
    if (!send_until(task, &generators, warmup_ns, error))
        return false;
    for_each (tally, tallies, task->scenario->vms.count)
        tally_clear(tally);
    return send_until(task, &generators, end_ns, error) &&
           write_report(task, &generators, tallies, error);
}

static pid_t start(struct task *task, struct error *error)
{
    pid_t pid = process_fork(SIGKILL, error);

    if (pid != 0)
        return pid;
    setpgid(0, 0);
    if (send_requests(task, error))
        _exit(0); /* without waiting for what is still in flight */
    write_file(task->log_path, error->message, error);
    _exit(ERROR_FAILED);
}

static bool collect(struct task *task, json_t *result, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/player.json", task->folder);
    AUTO_JSON json_t *report = json_load_file(path, 0, NULL);

    if (!report)
        return failure(error, "cannot read %s", path);
    for (unsigned i = 0; i < task->vm_count; i++)
        task_set_client(task, i, json_incref(result_vm(report, task_vm(task, i)->name)), result);
    json_array_extend(json_at(result, "warnings"), json_at(report, "warnings"));
    return true;
}

const struct runner builtin_client_runner = {
    .tool = "diskbed",
    .shared = true,
    .ends_by_itself = true,
    .accepts = accepts,
    .prepare = prepare,
    .start = start,
    .collect = collect,
};
