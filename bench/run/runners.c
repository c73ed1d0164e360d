#include "bench/formats/fio/report.h"
#include "bench/run/runner.h"
#include "fs/host.h"
#include "fs/mount/client.h"
#include "fs/process.h"

extern const struct runner fio_synthetic_runner, builtin_client_runner, fio_job_runner, ffsb_runner,
    postmark_runner;

/* fio runs an FFSB profile only where FFSB does not. */
const struct runner *const runners[] = { &fio_synthetic_runner, &builtin_client_runner,
                                         &ffsb_runner,          &fio_job_runner,
                                         &postmark_runner,      NULL };

bool window_is(const char *mount, const char *state)
{
    struct error ignored;
    AUTO_JSON json_t *status = mount_ask(mount, "status", &ignored);

    return status && same_text(json_text_at(status, "window"), state);
}

void await_first_request(const char *mount, int64_t limit_ns)
{
    for (int64_t end_ns = host_now_ns() + limit_ns;
         host_now_ns() < end_ns && window_is(mount, "armed");)
        host_sleep(NS_PER_MS);
}

bool task_find_tool(struct task *task, struct error *error)
{
    const char *tool = task->runner->tool;

    task->program = find_program(tool);
    return task->program ||
           failure(error, "%s is not on PATH; install it with `apt-get install %s`%s", tool, tool,
                   task->runner->is_fio ? ", or use `diskbed simulate`" : "");
}

bool task_failed(const struct task *task, const char *what, struct error *error)
{
    AUTO_FREE char *tail = output_tail(task->log_path);

    return failure(error, "%s, running %s%s, %s%s%s", task->runner->tool, task_vm(task, 0)->name,
                   task->vm_count > 1 ? " and others" : "", what, *tail ? ":\n" : "", tail);
}

pid_t task_start_fio(struct task *task, struct error *error)
{
    static const char *const argv[] = {
        "fio", "--output-format=json+", "--output=fio.json", "--alloc-size=262144", "job.fio", NULL
    };

    return process_start(argv, &(struct process_options){ task->folder, task->log_path, true },
                         error);
}

json_t *task_fio_report(const struct task *task, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/fio.json", task->folder);
    AUTO_JSON json_t *report = fio_report_load(path, error);
    bool is_whole = report != NULL;

    json_for_each (job, json_at(report, "jobs"))
        is_whole &= json_is_number(json_at(job, "groupid")) &&
                    json_is_number(json_at(job, "read.runtime")) &&
                    json_is_number(json_at(job, "write.runtime"));
    return is_whole || task_failed(task, "ended without a report", error) ? json_incref(report)
                                                                          : NULL;
}

void task_set_client(const struct task *task, unsigned index, json_t *client, json_t *result)
{
    json_object_set_new(result_vm(result, task_vm(task, index)->name), "client", client);
}
