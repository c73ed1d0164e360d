/* Job files under fio: the user's own, or one that stands in for an FFSB profile. */
#include <math.h>

#include "bench/formats/ffsb/to_fio.h"
#include "bench/formats/fio/report.h"
#include "bench/formats/fio/rewrite.h"
#include "bench/run/task_files.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"

#define START_POLL_S 0.1 /* how often fio looks for jobs whose delay is over */

static bool accepts(const struct vm_config *vm)
{
    return vm->workload.kind == WORKLOAD_FIO || vm->workload.kind == WORKLOAD_FFSB;
}

static bool prepare_from(struct task *task, const char *path, struct error *error)
{
    struct fio_plan *plan = task->state = xcalloc(1, sizeof(*plan));
    AUTO_FREE char *disk = xasprintf("../mnt/%s/disk", task_vm(task, 0)->name);

    if (!fio_plan_init(plan, path, task->scenario, task_vm(task, 0), error) ||
        !fio_rewrite(plan, task->folder, disk, task->scenario, error))
        return false;
    for_each (job, plan->jobs, plan->job_count)
        task->needs_data |= fio_verifying_option(job) != NULL;
    task->has_files = plan->file_count > 0;
    task->needs_interrupt = !plan->ends_in_time;
    warnings_merge(task->notes, plan->notes);
    return task_find_tool(task, error);
}

/* Writes the job file that stands in for the VM's FFSB profile. */
static bool write_stand_in(struct task *task, const char *path, struct error *error)
{
    struct synthetic_equivalents equivalents;
    struct output output;
    bool valid = equivalents_of(task->scenario, task_vm(task, 0), &equivalents, error) &&
                 output_open(&output, path, error);

    if (valid) {
        ffsb_write_fio(&equivalents, task->scenario->warmup_ns, output.stream);
        result_warn(task->notes,
                    "no ffsb is on PATH, so fio ran the reads and writes of %s in its place",
                    task_vm(task, 0)->workload.path);
        warnings_merge(task->notes, equivalents.notes);
    }
    equivalents_destroy(&equivalents);
    return valid && output_commit(&output, error);
}

static bool prepare(struct task *task, struct error *error)
{
    const struct workload_config *workload = &task_vm(task, 0)->workload;
    AUTO_FREE char *stand_in = xasprintf("%s/profile.fio", task->folder);

    if (workload->kind == WORKLOAD_FIO)
        return prepare_from(task, workload->path, error);
    return write_stand_in(task, stand_in, error) && prepare_from(task, stand_in, error);
}

static bool make_files(struct task *task, struct error *error)
{
    const struct fio_plan *plan = task->state;

    for_each (file, plan->files, plan->file_count) {
        AUTO_FREE char *path = xasprintf("tree/%s", file->name);

        if (file->is_laid_out && !allocate_file(path, file->bytes, error))
            return false;
    }
    return true;
}

static double model_s(int64_t model_ns)
{
    return (double)model_ns / NS_PER_S;
}

/* How long each group was measured, in model time; 0 if it never ran. The caller frees the list. */
static double *group_runtimes_s(const struct fio_plan *plan, const json_t *jobs, double time_scale)
{
    double *runtimes_s = xcalloc(plan->job_count, sizeof(*runtimes_s));

    json_for_each (job, jobs) {
        unsigned group = (unsigned)CLAMP(json_number_at(job, "groupid"), 0, plan->job_count - 1);
        double ms = fmax(json_number_at(job, "read.runtime"), json_number_at(job, "write.runtime"));

        runtimes_s[group] = fmax(runtimes_s[group], ms / 1000 / time_scale);
    }
    return runtimes_s;
}

/* From the first start to the last end, less the time in which a stage's jobs all were in their
 * ramps. fio does not report when a job started: that was once its delay, the stage before and the
 * job that it waits for were over. */
static double scheduled_s(const struct fio_plan *plan, const double *runtimes_s)
{
    AUTO_FREE double *ends_s = xcalloc(plan->job_count, sizeof(*ends_s));
    const struct fio_job *job = plan->jobs;
    double total_s = 0;
    double end_s = 0;

    for (unsigned stage = 0; job < plan->jobs + plan->job_count; stage++) {
        double stage_start_s = end_s;
        double first_start_s = INFINITY;
        double first_measured_s = INFINITY;

        for (; job < plan->jobs + plan->job_count && job->stage == stage; job++) {
            double start_s = fmax(fmax(stage_start_s, model_s(job->delay_ns[0])),
                                  job->awaited ? ends_s[job->awaited - plan->jobs] : 0);
            double measured_s = start_s + model_s(job->ramp_ns);

            if (runtimes_s[job->group] == 0)
                continue;
            first_start_s = fmin(first_start_s, start_s);
            first_measured_s = fmin(first_measured_s, measured_s);
            ends_s[job - plan->jobs] = measured_s + runtimes_s[job->group];
            end_s = fmax(end_s, ends_s[job - plan->jobs]);
        }
        if (end_s > stage_start_s)
            total_s += end_s - first_measured_s + (stage > 0 ? first_start_s - stage_start_s : 0);
    }
    return total_s;
}

/* A delayed job may start later than it is scheduled, and the daemon's time says by how much. */
static double elapsed_s(const struct fio_plan *plan, const json_t *jobs, double daemon_s,
                        double time_scale)
{
    AUTO_FREE double *runtimes_s = group_runtimes_s(plan, jobs, time_scale);
    double least_s = fmax(scheduled_s(plan, runtimes_s), 1e-3 / time_scale);
    double slack_s = 0;

    for_each (job, plan->jobs, plan->job_count) {
        if (job->delay_ns[1] > 0 && (plan->job_count > 1 || job->clones > 1))
            slack_s = fmax(slack_s, model_s(job->delay_ns[1] - job->delay_ns[0]) +
                                        START_POLL_S / time_scale);
    }
    return CLAMP(daemon_s, least_s, least_s + slack_s);
}

static json_t *client_of(const struct task *task, const json_t *jobs, double daemon_s)
{
    double time_scale = task->scenario->time_scale;
    double seconds = elapsed_s(task->state, jobs, daemon_s, time_scale);
    struct fio_totals totals = { 0 };
    json_t *each = json_array();

    json_for_each (job, jobs) {
        struct fio_totals own = { 0 };

        fio_totals_add(&totals, job, time_scale);
        fio_totals_add(&own, job, time_scale);

        json_t *figures = fio_totals_finish(&own, json_object());

        json_object_set(figures, "name", json_at(job, "jobname"));
        json_array_append_new(each, figures);
    }
    totals.read_iops = (double)totals.tally.read.latency.count / seconds;
    totals.write_iops = (double)totals.tally.write.latency.count / seconds;

    json_t *client = fio_totals_finish(&totals, json_pack("{ss}", "tool", "fio"));

    json_object_set_new(client, "duration_s", json_real(seconds));
    json_object_set_new(client, "jobs", each);
    return client;
}

static bool collect(struct task *task, json_t *result, struct error *error)
{
    AUTO_JSON json_t *report = task_fio_report(task, error);

    if (!report)
        return false;

    json_t *client = client_of(task, json_at(report, "jobs"), json_number_at(result, "duration_s"));

    if (task_vm(task, 0)->workload.kind == WORKLOAD_FFSB)
        json_object_set_new(client, "stands_in_for", json_string("ffsb"));
    task_set_client(task, 0, client, result);
    return true;
}

static void destroy(struct task *task)
{
    fio_plan_destroy(task->state);
}

const struct runner fio_job_runner = {
    .tool = "fio",
    .is_fio = true,
    .accepts = accepts,
    .prepare = prepare,
    .lay_out = make_files,
    .start = task_start_fio,
    .collect = collect,
    .destroy = destroy,
};
