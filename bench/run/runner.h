/* A runner puts one kind of workload on a mount with one tool. It is one file, and one row in
 * runners.c. A task is a runner at work on its VMs, as one process.
 */
#pragma once

#include <sys/types.h>

#include "emul/scenario/scenario.h"
#include "emul/text/result.h"

struct task {
    const struct runner *runner;
    const struct scenario *scenario;
    unsigned *vms;
    unsigned vm_count;
    const char *mount; /* the mount's folder */
    char *folder;   /* the task's own; its files are kept under --out. It lies beside the mount */
    char *log_path; /* in that folder, for what the tool prints */

    /* Set by prepare. */
    bool endless;         /* it runs until it is told to stop */
    bool needs_data;      /* it reads back what it writes, so the store must keep it */
    bool needs_interrupt; /* it may outlast the duration, and reports on SIGINT */
    bool has_files;       /* in its VM's tree, for lay_out to make */
    char *program;        /* the tool's path */
    void *state;          /* the runner's own; freed at the end */
    json_t *notes;        /* for result_warn */

    /* Set after prepare. */
    int64_t duration_ns; /* of the model, after the warm-up; NEVER_NS until the task ends */
    bool is_alone;       /* no other task runs */
    pid_t pid;
    bool held;              /* its process has stopped itself, and waits for the start */
    int64_t interrupted_ns; /* the host's time when it got SIGINT, or 0 */
    int64_t work_over_ns;   /* the host's time when its work was seen to be over, or 0 */
};

struct runner {
    const char *tool;
    bool shared;         /* one task takes all the VMs that the runner accepts */
    bool is_fio;         /* it takes a while to send its first request */
    bool ends_by_itself; /* it asks the mount when its jobs or the run are over, and ends then */
    bool (*accepts)(const struct vm_config *vm);

    /* Before anything is mounted: reads and checks the user's files, and looks for the tool. */
    bool (*prepare)(struct task *task, struct error *error);

    /* For a task that has files: makes them, while the mount answers without delay. It runs in a
     * process of its own, in the task's folder, and may end with exec_tool. */
    bool (*lay_out)(struct task *task, struct error *error);

    /* Starts the process that is measured, and gives its id or -1. It ends by itself, about when
     * the duration is over. Without this, the process that made the files is the one: it stops
     * itself with SIGSTOP when it is ready, and its group is continued at the start. */
    pid_t (*start)(struct task *task, struct error *error);

    /* Sets "client" for each of its VMs in the result, and may add warnings. */
    bool (*collect)(struct task *task, json_t *result, struct error *error);

    void (*destroy)(struct task *task); /* optional; frees what `state` holds */
};

/* The first that accepts a VM gets it. The list ends with NULL. */
extern const struct runner *const runners[];

static inline const struct vm_config *task_vm(const struct task *task, unsigned index)
{
    return &task->scenario->vms.items[task->vms[index]];
}

/* Model time as the host's. */
static inline int64_t task_host_ns(const struct task *task, int64_t model_ns)
{
    return (int64_t)((double)model_ns * task->scenario->time_scale);
}

/* Whether the mount answers, and its measurement window is "armed", "closed" and so on. */
bool window_is(const char *mount, const char *state);

/* Waits until the mount has had its first request, but no longer than `limit_ns`. */
void await_first_request(const char *mount, int64_t limit_ns);

/* Sets `program`, or says how to install it. */
bool task_find_tool(struct task *task, struct error *error);

/* Fails with what the tool did, and the last that it printed. */
bool task_failed(const struct task *task, const char *what, struct error *error);

/* Starts fio on job.fio in the task's folder. It leaves its report in fio.json. */
pid_t task_start_fio(struct task *task, struct error *error);

/* That report, in which each job has its "groupid" and each direction's "runtime"; or NULL. */
json_t *task_fio_report(const struct task *task, struct error *error);

/* Takes `client`. */
void task_set_client(const struct task *task, unsigned index, json_t *client, json_t *result);
