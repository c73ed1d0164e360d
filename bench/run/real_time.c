/* A run on the real clock: mounts the scenario, lets each runner's tool work, and unmounts. */
#include <dirent.h>
#include <poll.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "bench/load/load.h"
#include "bench/run/clocks.h"
#include "bench/run/task_files.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "fs/host.h"
#include "fs/mount/client.h"
#include "fs/mount/mount.h"
#include "fs/process.h"
#include "fs/signals.h"

enum { POLL_MS = 20 };

#define FIO_START_LIMIT_NS (3 * NS_PER_S)
#define GRACE_NS (200 * NS_PER_MS)         /* for a tool whose job is over to end by itself */
#define INTERRUPT_LIMIT_NS (30 * NS_PER_S) /* of the model, for what is in flight to end */

struct mounted_run {
    const struct scenario *scenario;
    const struct run_options *options;
    struct scratch_mount mount;
    struct task *tasks;
    unsigned task_count;
    bool endless, ends_with_jobs;
    int64_t duration_ns;
};

static struct task *task_for(struct mounted_run *run, const struct runner *runner,
                             const struct vm_config *vm)
{
    for_each (task, run->tasks, run->task_count) {
        if (runner->shared && task->runner == runner)
            return task;
    }

    struct task *task = &run->tasks[run->task_count++];

    *task =
        (struct task){ .runner = runner, .scenario = run->scenario, .mount = run->mount.folder };
    /* The dash keeps a VM named "mnt" or "fio" apart from the rest. */
    task->folder = runner->shared ? xasprintf("%s/%s", run->mount.root, runner->tool)
                                  : xasprintf("%s/%s-%s", run->mount.root, runner->tool, vm->name);
    task->notes = json_object();
    task->log_path = xasprintf("%s/output.txt", task->folder);
    return task;
}

/* fio's one process for all synthetic workloads cannot be told that a job has been dropped. */
static bool suits(const struct mounted_run *run, const struct runner *runner,
                  const struct vm_config *vm)
{
    return runner->accepts(vm) &&
           !(run->options->admission && runner->shared && !runner->ends_by_itself);
}

static bool assign_vms(struct mounted_run *run, struct error *error)
{
    for (unsigned i = 0; i < run->scenario->vms.count; i++) {
        const struct vm_config *vm = &run->scenario->vms.items[i];
        const struct runner *const *runner = runners;

        if (vm->workload.kind == WORKLOAD_NONE)
            continue;
        while (*runner && !suits(run, *runner, vm))
            runner++;
        if (!*runner)
            return node_error(vm->workload.node, error, "no tool runs this workload; use another");

        struct task *task = task_for(run, *runner, vm);

        *APPEND(task->vms, task->vm_count) = i;
    }
    return true;
}

static bool prepare_tasks(struct mounted_run *run, struct error *error)
{
    for_each (task, run->tasks, run->task_count) {
        if (!make_folders(task->folder, error) || !task->runner->prepare(task, error))
            return false;
        if (task->needs_data && run->options->store && same_text(run->options->store, "none"))
            return node_error(task_vm(task, 0)->workload.node, error,
                              "this job verifies its data, which --store none does not keep; "
                              "remove --store, or name memory or a folder");
        run->endless |=
            task->endless && (task->runner->shared || !vm_has_finite_job(task_vm(task, 0)));
    }
    run->ends_with_jobs = ends_with_jobs(run->scenario, run->endless);
    run->duration_ns = measured_ns(run->scenario, run->endless);
    for_each (task, run->tasks, run->task_count) {
        task->duration_ns = run->duration_ns;
        task->is_alone = run->task_count == 1;
    }
    return !run->options->out_folder || make_folders(run->options->out_folder, error);
}

static bool start_mount(struct mounted_run *run, struct error *error)
{
    struct mount_options options = { .store = run->options->store,
                                     .trace_folder = run->options->trace_folder,
                                     .is_thin = true };
    struct stack_setup_options setup = { .bounds = true, .admission = run->options->admission };
    struct stack *stack = stack_setup(run->scenario, &setup, error);
    bool needs_data = false;

    for_each (task, run->tasks, run->task_count)
        needs_data |= task->needs_data;
    if (!options.store && !needs_data)
        options.store = "none";

    bool started = stack && scratch_mount_start(&run->mount, stack, options, error);

    stack_destroy(stack);
    return started;
}

static bool has_stopped(pid_t pid)
{
    siginfo_t change = { 0 };

    return waitid(P_PID, pid, &change, WSTOPPED | WNOHANG) == 0 && change.si_pid == pid;
}

static bool reap_task(struct task *task, struct error *error)
{
    int status;

    if (task->pid <= 0 || !process_has_ended(task->pid, &status))
        return true;
    kill(-task->pid, SIGKILL); /* what it has left of its group */
    task->pid = 0;

    AUTO_FREE char *what = xasprintf("ended with status %d", status);

    return status == 0 || task->interrupted_ns > 0 || task_failed(task, what, error);
}

static bool pause_briefly(struct error *error)
{
    poll(&(struct pollfd){ stop_signal_fd(), POLLIN }, 1, POLL_MS);
    return check_not_stopped(error);
}

/* Each process either ends, or stops itself to be the one that is measured. */
static bool await_layout(struct mounted_run *run, struct error *error)
{
    for_each (task, run->tasks, run->task_count) {
        while (task->pid > 0 && !(task->held = !task->runner->start && has_stopped(task->pid))) {
            progress_show(run->options->progress, -1);
            if (!reap_task(task, error) || !pause_briefly(error))
                return false;
        }
        if (!task->runner->start && !task->held)
            return task_failed(task, "ended before it began to measure", error);
    }
    return true;
}

static bool lay_out_files(struct mounted_run *run, struct error *error)
{
    if (!mount_tell(run->mount.folder, "bypass on", error))
        return false;
    for_each (task, run->tasks, run->task_count) {
        if (task->has_files && (task->pid = task_lay_out(task, error)) < 0)
            return false;
    }
    return await_layout(run, error);
}

/* Tasks that have stopped themselves begin at once, so they wait for fio's first request. */
static bool start_tasks(struct mounted_run *run, struct error *error)
{
    bool has_fio = false;
    bool has_held = false;

    for_each (task, run->tasks, run->task_count) {
        has_fio |= task->runner->is_fio;
        has_held |= task->held;
        if (!task->held && (task->pid = task->runner->start(task, error)) < 0)
            return false;
    }
    if (has_fio && has_held)
        await_first_request(run->mount.folder, FIO_START_LIMIT_NS);
    for_each (task, run->tasks, run->task_count) {
        if (task->held)
            kill(-task->pid, SIGCONT);
    }
    return true;
}

static bool interrupt_overdue(const struct mounted_run *run, struct task *task, struct error *error)
{
    if (task->pid <= 0 || !task->needs_interrupt)
        return true;
    if (task->interrupted_ns == 0 && window_is(run->mount.folder, "closed")) {
        task->interrupted_ns = host_now_ns();
        kill(task->pid, SIGINT);
    }
    return task->interrupted_ns == 0 ||
           host_now_ns() - task->interrupted_ns <
               MAX(task_host_ns(task, INTERRUPT_LIMIT_NS), INTERRUPT_LIMIT_NS) ||
           task_failed(task, "did not stop at the end of the duration", error);
}

static bool is_work_over(const struct mounted_run *run, const struct task *task,
                         const json_t *status)
{
    unsigned over = 0;

    for (unsigned i = 0; i < task->vm_count; i++)
        over += json_object_get(json_at(status, "jobs_over"), task_vm(task, i)->name) != NULL;
    return over == task->vm_count ||
           (run->ends_with_jobs && json_is_true(json_at(status, "all_jobs_over")));
}

/* The stack lets nothing through beyond a job's data, so there is no hurry. fio reports when it is
 * interrupted; the other benchmarks do not, and are killed. */
static void stop_finished_tasks(const struct mounted_run *run)
{
    struct error ignored;
    AUTO_JSON json_t *status = mount_ask(run->mount.folder, "status", &ignored);

    for_each (task, run->tasks, run->task_count) {
        if (task->pid <= 0 || task->runner->ends_by_itself || task->interrupted_ns > 0 ||
            !is_work_over(run, task, status))
            continue;
        if (task->work_over_ns == 0)
            task->work_over_ns = host_now_ns();
        if (host_now_ns() - task->work_over_ns < GRACE_NS)
            continue;
        task->interrupted_ns = host_now_ns();
        if (task->runner->is_fio)
            kill(task->pid, SIGINT);
        else
            kill(-task->pid, SIGKILL);
    }
}

/* `expected_ns` is NEVER_NS if unknown. */
static bool await_tasks(struct mounted_run *run, int64_t expected_ns, struct error *error)
{
    for (int64_t start_ns = host_now_ns();;) {
        int64_t elapsed_ns = host_now_ns() - start_ns;
        bool running = false;

        for_each (task, run->tasks, run->task_count) {
            if (!reap_task(task, error) ||
                (elapsed_ns > expected_ns && !interrupt_overdue(run, task, error)))
                return false;
            running |= task->pid > 0;
        }
        if (!running)
            return true;
        if (has_finite_jobs(run->scenario))
            stop_finished_tasks(run);
        if (!pause_briefly(error))
            return false;
        progress_show(run->options->progress,
                      expected_ns == NEVER_NS ? -1 : (double)elapsed_ns / (double)expected_ns);
    }
}

/* Workloads without an end fill the window, even where they pause at its close. */
static bool await_window(const struct mounted_run *run, struct error *error)
{
    bool fills = run->endless && !run->ends_with_jobs;

    for (;;) {
        AUTO_JSON json_t *status = mount_ask(run->mount.folder, "status", error);
        const char *state = status ? json_text_at(status, "window") : NULL;

        if (!state)
            return false;
        if (same_text(state, "armed"))
            return failure(error,
                           "the workloads sent no request; give them work, or a longer duration");
        if (same_text(state, "warming") && !fills)
            return node_error(node_near(run->scenario->root, "warmup"), error,
                              "the workloads end within the warm-up; shorten it");
        if (same_text(state, "closed") || !fills)
            return true;
        if (!pause_briefly(error))
            return false;
    }
}

static json_t *measure(struct mounted_run *run, struct error *error)
{
    int64_t warmup_ns = run->scenario->warmup_ns;
    bool timed = run->duration_ns != NEVER_NS;
    AUTO_FREE char *arm =
        xasprintf("measure %s %s", TIME_TEXT(warmup_ns), TIME_TEXT(timed ? run->duration_ns : 0));

    if (!mount_tell(run->mount.folder, arm, error) ||
        (run->ends_with_jobs && !mount_tell(run->mount.folder, "until-jobs-end", error)) ||
        !mount_tell(run->mount.folder, "bypass off", error) || !start_tasks(run, error))
        return NULL;
    if (!await_tasks(run, timed ? task_host_ns(run->tasks, warmup_ns + run->duration_ns) : NEVER_NS,
                     error) ||
        !await_window(run, error))
        return NULL;

    AUTO_JSON json_t *result = mount_ask(run->mount.folder, "result", error);

    for (struct task *task = run->tasks; result && task < run->tasks + run->task_count; task++) {
        warnings_merge(result, task->notes);
        if (task->interrupted_ns > 0 && !task->runner->is_fio)
            result_warn(result,
                        "%s was stopped with the jobs, and left no figures of its own for %s",
                        task->runner->tool, task_vm(task, 0)->name);
        else if (!task->runner->collect(task, result, error))
            return NULL;
    }
    return json_incref(result);
}

static bool keep_output(const struct task *task, const char *out_folder, struct error *error)
{
    AUTO_FREE char *folder = xasprintf("%s%s", out_folder, strrchr(task->folder, '/'));
    DIR *listing = opendir(task->folder);
    bool kept = make_folders(folder, error);

    for (const struct dirent *entry; kept && listing && (entry = readdir(listing));) {
        AUTO_FREE char *from = xasprintf("%s/%s", task->folder, entry->d_name);
        AUTO_FREE char *to = xasprintf("%s/%s", folder, entry->d_name);
        struct stat status;

        kept = lstat(from, &status) != 0 || !S_ISREG(status.st_mode) || copy_file(from, to, error);
    }
    if (listing)
        closedir(listing);
    return kept;
}

/* The raw output is kept after a failure too, when it is needed most. */
static bool clean_up(struct mounted_run *run, struct error *error)
{
    struct error ignored;
    bool kept = true;

    if (run->mount.daemon > 0)
        mount_tell(run->mount.folder, "bypass on",
                   &ignored); /* so that no tool waits on the model */
    for_each (task, run->tasks, run->task_count) {
        if (task->pid > 0)
            process_kill(task->pid);
        if (run->options->out_folder && run->mount.daemon > 0)
            kept &= keep_output(task, run->options->out_folder, error);
        if (task->state && task->runner->destroy)
            task->runner->destroy(task);
        json_decref(task->notes);
        free(task->state);
        free(task->program);
        free(task->vms);
        free(task->folder);
        free(task->log_path);
    }
    free(run->tasks);
    return scratch_mount_end(&run->mount, error) && kept;
}

/* Each of fio's threads opens every file of its job. */
static void allow_many_files(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

json_t *run_in_real_time(const struct scenario *scenario, const struct run_options *options,
                         struct error *error)
{
    struct mounted_run run = { .scenario = scenario, .options = options };
    AUTO_JSON json_t *result = NULL;
    struct error later_error;

    run.tasks = xcalloc(scenario->vms.count, sizeof(*run.tasks));
    allow_many_files();
    stop_signals_catch();
    if (scratch_mount_init(&run.mount, error) && assign_vms(&run, error) &&
        prepare_tasks(&run, error) && start_mount(&run, error) && lay_out_files(&run, error))
        result = measure(&run, error);

    bool clean = clean_up(&run, result ? error : &later_error);

    stop_signals_release();
    return check_not_stopped(error) && clean ? json_incref(result) : NULL;
}
