/* Job files under fio: the user's own, or one that stands in for an FFSB profile. */
#include <math.h>

#include "bench/ffsb/to_fio.h"
#include "bench/fio/report.h"
#include "bench/fio/rewrite.h"
#include "bench/run/tree.h"
#include "emul/core/files.h"

struct job_run {
    struct fio_plan plan;
    char *path; /* of the job file that was read */
};

static bool accepts_job(const struct vm_config *vm)
{
    return vm->workload.kind == WORKLOAD_FIO;
}

static bool accepts_profile(const struct vm_config *vm)
{
    return vm->workload.kind == WORKLOAD_FFSB;
}

static bool prepare_from(struct task *task, const char *path, struct error *error)
{
    struct job_run *run = task->state = xcalloc(1, sizeof(*run));
    AUTO_FREE char *disk = xasprintf("../mnt/%s/disk", task_vm(task, 0)->name);

    run->path = xstrdup(path);
    if (!fio_plan_init(&run->plan, run->path, task->scenario, task_vm(task, 0), error) ||
        !fio_rewrite(&run->plan, task->folder, disk, task->scenario, error))
        return false;
    for (unsigned i = 0; i < run->plan.job_count; i++)
        task->needs_data |= fio_flag(&run->plan.jobs[i].view, "verify");
    task->needs_interrupt = !run->plan.ends_in_time;
    warnings_merge(task->notes, run->plan.notes);
    return task_find_tool(task, error);
}

static bool prepare_job(struct task *task, struct error *error)
{
    return prepare_from(task, task_vm(task, 0)->workload.path, error);
}

static bool prepare_profile(struct task *task, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/profile.fio", task->folder);
    struct twins twins;
    struct output output;
    bool valid = twins_of(task->scenario, task_vm(task, 0), &twins, error) &&
                 output_open(&output, path, error);

    if (valid) {
        ffsb_write_fio(&twins, task->scenario->warmup_ns, output.stream);
        result_warn(task->notes,
                    "no ffsb is on PATH, so fio ran the reads and writes of %s in its place",
                    task_vm(task, 0)->workload.path);
        warnings_merge(task->notes, twins.notes);
    }
    twins_destroy(&twins);
    return valid && output_commit(&output, error) && prepare_from(task, path, error);
}

static bool make_files(struct task *task, struct error *error)
{
    const struct fio_plan *plan = &((struct job_run *)task->state)->plan;

    for (const struct fio_tree_file *file = plan->files; file < plan->files + plan->file_count;
         file++) {
        AUTO_FREE char *path = xasprintf("tree/%s", file->name);

        if (file->is_laid_out && !tree_make_file(path, file->bytes, error))
            return false;
    }
    return true;
}

static pid_t lay_out(struct task *task, struct error *error)
{
    return ((struct job_run *)task->state)->plan.file_count ? tree_lay_out(task, make_files, error)
                                                            : 0;
}

static double runtime_s(const json_t *job)
{
    return fmax(json_number_at(job, "read.runtime"), json_number_at(job, "write.runtime")) / 1000;
}

static unsigned stage_of(const struct fio_plan *plan, const json_t *reported)
{
    for (unsigned i = 0; i < plan->job_count; i++) {
        if (plan->jobs[i].group == json_number_at(reported, "groupid"))
            return plan->jobs[i].stage;
    }
    return 0;
}

/* Jobs of one stage run side by side, and stages one after another. */
static double elapsed_s(const struct fio_plan *plan, const json_t *jobs)
{
    AUTO_FREE double *longest_s = xcalloc(plan->job_count, sizeof(*longest_s));
    double total_s = 0;

    for (size_t i = 0; i < json_array_size(jobs); i++) {
        unsigned stage = stage_of(plan, json_array_get(jobs, i));

        longest_s[stage] = fmax(longest_s[stage], runtime_s(json_array_get(jobs, i)));
    }
    for (unsigned stage = 0; stage < plan->job_count; stage++)
        total_s += longest_s[stage];
    return total_s;
}

static json_t *client_of(const struct task *task, const json_t *jobs)
{
    double time_scale = task->scenario->time_scale;
    double seconds =
        fmax(elapsed_s(&((struct job_run *)task->state)->plan, jobs), 1e-3) / time_scale;
    struct fio_totals totals = { 0 };
    json_t *each = json_array();

    for (size_t i = 0; i < json_array_size(jobs); i++) {
        const json_t *job = json_array_get(jobs, i);
        struct fio_totals own = { 0 };

        fio_totals_add(&totals, job, time_scale);
        fio_totals_add(&own, job, time_scale);

        json_t *figures = fio_totals_finish(&own);

        json_object_del(figures, "tool");
        json_object_set(figures, "name", json_at(job, "jobname"));
        json_array_append_new(each, figures);
    }
    totals.read_iops = (double)totals.tally.read.latency.count / seconds;
    totals.write_iops = (double)totals.tally.write.latency.count / seconds;

    json_t *client = fio_totals_finish(&totals);

    json_object_set_new(client, "duration_s", json_real(seconds));
    json_object_set_new(client, "jobs", each);
    return client;
}

static bool collect(struct task *task, json_t *result, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/fio.json", task->folder);
    AUTO_JSON json_t *report = fio_report_load(path, error);

    if (!report)
        return task_failed(task, "ended without a report", error);

    json_t *client = client_of(task, json_at(report, "jobs"));

    if (accepts_profile(task_vm(task, 0)))
        json_object_set_new(client, "stands_in_for", json_string("ffsb"));
    task_set_client(task, 0, client, result);
    return true;
}

static void destroy(struct task *task)
{
    struct job_run *run = task->state;

    fio_plan_destroy(&run->plan);
    free(run->path);
}

const struct runner fio_job_runner = {
    .tool = "fio",
    .is_fio = true,
    .accepts = accepts_job,
    .prepare = prepare_job,
    .lay_out = lay_out,
    .start = task_start_fio,
    .collect = collect,
    .destroy = destroy,
};

const struct runner ffsb_stand_in_runner = {
    .tool = "fio",
    .is_fio = true,
    .accepts = accepts_profile,
    .prepare = prepare_profile,
    .lay_out = lay_out,
    .start = task_start_fio,
    .collect = collect,
    .destroy = destroy,
};
