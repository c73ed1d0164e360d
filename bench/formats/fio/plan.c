#include "bench/formats/fio/plan.h"

#include "emul/core/vector.h"

/* Keeps sums of a job's times from overflow, at any time_scale. */
#define TIME_LIMIT_NS (NS_PER_S * 86400 * 30)

const char *fio_job_name(const struct fio_job *job)
{
    return fio_text(&job->view, "name", job->view.file->sections[job->view.section].name);
}

/* A pattern turns verification on, unless `verify` says otherwise. */
const struct fio_option *fio_verifying_option(const struct fio_job *job)
{
    const struct fio_view *view = &job->view;
    const char *method = fio_text(view, "verify", "pattern");
    bool reads_back = job->reads || !same_text(fio_text(view, "do_verify", "1"), "0") ||
                      fio_flag(view, "verify_backlog");

    if (!reads_back || same_text(method, "0") || same_text(method, "null"))
        return NULL;
    return fio_get(view, fio_get(view, "verify") ? "verify" : "verify_pattern");
}

void fio_note(struct fio_plan *plan, const struct fio_option *option, const char *sentence)
{
    AUTO_JSON json_t *note = json_object();

    result_warn(note, "%s:%u: %s %s", option->file, option->line, option->name, sentence);
    warnings_merge(plan->notes, note);
}

static void read_direction(struct fio_job *job)
{
    static const struct {
        const char *name;
        bool reads, writes;
    } directions[] = { { "read", true, false },
                       { "write", false, true },
                       { "rw", true, true },
                       { "readwrite", true, true } };
    const char *text = fio_text(&job->view, "rw", "read");

    job->is_random = starts_with(text, "rand");

    const char *name = text + (job->is_random ? strlen("rand") : 0);
    size_t length = strcspn(name, ":");

    for (size_t i = 0; i < ARRAY_SIZE(directions); i++) {
        if (strlen(directions[i].name) == length && starts_with(name, directions[i].name)) {
            job->reads = directions[i].reads;
            job->writes = directions[i].writes;
            return;
        }
    }
    if (starts_with(name, "trim"))
        fio_refuse(&job->view, "rw",
                   "fio trims only block devices; run this job on one from `diskbed attach`");
    fio_refuse(&job->view, "rw",
               "rw cannot be \"%.60s\"; write read, write, rw, randread, randwrite or randrw",
               text);
}

static int64_t time_of(const struct fio_job *job, const char *name, unsigned part)
{
    double ns = fio_number(&job->view, name, FIO_SECONDS, part, 0);

    if (ns > (double)TIME_LIMIT_NS)
        fio_refuse(&job->view, name, "%s is too long; write at most 30d", name);
    return (int64_t)MIN(ns, (double)TIME_LIMIT_NS);
}

static const struct fio_job *find_awaited(const struct fio_plan *plan, const struct fio_job *job)
{
    const char *name = fio_text(&job->view, "wait_for", NULL);

    for (const struct fio_job *other = plan->jobs; name && other < job; other++) {
        if (same_text(fio_job_name(other), name))
            return other;
    }
    return NULL;
}

static void add_job(struct fio_plan *plan, unsigned section, unsigned *threads)
{
    struct fio_job *job = &plan->jobs[plan->job_count++];
    const struct fio_view *view = &job->view;

    job->view = (struct fio_view){ &plan->file, section, &plan->error };
    job->engine = fio_engine_find(fio_text(view, "ioengine", "psync"), &plan->error);
    read_direction(job);

    double clones = fio_number(view, "numjobs", FIO_BYTES, 0, 1);

    if (clones < 1 || clones + *threads > FIO_THREAD_LIMIT)
        fio_refuse(view, "numjobs", "keep numjobs to at least 1, and to %d in all",
                   FIO_THREAD_LIMIT);
    job->clones = (unsigned)CLAMP(clones, 1, FIO_THREAD_LIMIT);
    *threads += job->clones;
    if (job->engine && job->engine->is_asynchronous &&
        (plan->slots += clones * fio_number(view, "iodepth", FIO_BYTES, 0, 1)) > FIO_SLOT_LIMIT)
        fio_refuse(view, "iodepth", "keep iodepth times numjobs to %d in all", FIO_SLOT_LIMIT);
    if (job > plan->jobs) {
        job->stage = job[-1].stage + fio_flag(view, "stonewall");
        job->group = job[-1].group + (fio_flag(view, "stonewall") || fio_flag(view, "new_group"));
    }
    job->awaited = find_awaited(plan, job);
    job->delay_ns[0] = time_of(job, "startdelay", 0);
    job->delay_ns[1] = MAX(time_of(job, "startdelay", 1), job->delay_ns[0]);
    job->ramp_ns = time_of(job, "ramp_time", 0);
    job->runtime_ns = time_of(job, "runtime", 0);
    job->is_time_based = fio_flag(view, "time_based");
}

/* After a ramp, fio skips as many pauses as the ramp had, so a job that thinks runs longer instead.
 */
static void set_warmup(struct fio_job *job, int64_t warmup_ns)
{
    job->ramp_ns = fio_flag(&job->view, "thinktime") ? 0 : warmup_ns;
    job->runtime_ns += warmup_ns - job->ramp_ns;
}

/* The warm-up is the ramp of the timed jobs that start first. In a file of one stage, those that
 * run longest run for the duration. All else runs as the file says, until the duration cuts it off.
 */
static void fit_to_scenario(struct fio_plan *plan, const struct scenario *scenario)
{
    bool has_one_stage = true;
    int64_t longest_ns = 0;

    for_each (job, plan->jobs, plan->job_count) {
        has_one_stage &= job->stage == 0;
        longest_ns = MAX(longest_ns, job->is_time_based ? job->runtime_ns : 0);
    }
    for_each (job, plan->jobs, plan->job_count) {
        if (job->is_time_based && scenario->duration_ns > 0 && has_one_stage &&
            job->runtime_ns == longest_ns)
            job->runtime_ns = scenario->duration_ns;
        job->is_time_based &= job->runtime_ns > 0; /* as in fio */
        if (job->is_time_based && job->stage == 0 &&
            (scenario->duration_ns > 0 || scenario->warmup_ns > 0))
            set_warmup(job, MAX(scenario->warmup_ns - job->delay_ns[0], 0));
    }
}

/* A signal can stop any job file, but may leave fio hanging. A run time is the safer way, and will
 * do where all jobs start in time by themselves. */
static void limit_run_times(struct fio_plan *plan, const struct scenario *scenario)
{
    int64_t end_ns = scenario->warmup_ns + scenario->duration_ns;

    plan->ends_in_time = scenario->duration_ns > 0;
    for_each (job, plan->jobs, plan->job_count)
        plan->ends_in_time &= job->stage == 0 && !fio_get(&job->view, "wait_for") &&
                              job->delay_ns[1] + job->ramp_ns < end_ns;
    if (!plan->ends_in_time)
        return;
    for_each (job, plan->jobs, plan->job_count) {
        int64_t left_ns = end_ns - job->delay_ns[0] - job->ramp_ns;

        job->runtime_ns = job->runtime_ns ? MIN(job->runtime_ns, left_ns) : left_ns;
    }
}

/* fio reports one run time for a group, which says little unless its jobs start together. */
static void separate_staggered_jobs(struct fio_plan *plan)
{
    for (const struct fio_job *job = plan->jobs + 1; job < plan->jobs + plan->job_count; job++)
        plan->is_staggered |= job->stage == job[-1].stage &&
                              (job->awaited || job->delay_ns[0] != job[-1].delay_ns[0] ||
                               job->ramp_ns != job[-1].ramp_ns);
    for (unsigned i = 0; plan->is_staggered && i < plan->job_count; i++)
        plan->jobs[i].group = i;
}

/* Placing files takes time, so what plainly has too many is refused before any is placed. */
static void check_file_uses(struct fio_plan *plan)
{
    double uses = 0;

    for (unsigned i = 0; i < plan->file.section_count && plan->error.kind == ERROR_NONE; i++) {
        struct fio_view view = { &plan->file, i, &plan->error };

        if (plan->file.sections[i].is_global || fio_get(&view, "filename"))
            continue;
        uses += MIN(fio_number(&view, "nrfiles", FIO_BYTES, 0, 1), FIO_FILE_LIMIT);
        if (uses > FIO_FILE_USE_LIMIT)
            fio_refuse(&view, "nrfiles", "the jobs name more than %d files between them; use fewer",
                       FIO_FILE_USE_LIMIT);
    }
}

/* The jobs as the file has them. */
static bool read_jobs(struct fio_plan *plan, const char *path, uint64_t seed,
                      const struct vm_config *vm, struct error *error)
{
    unsigned threads = 0;

    *plan = (struct fio_plan){ .vm = vm, .file_indexes = json_object(), .notes = json_object() };
    if (!fio_job_file_load(&plan->file, path, error))
        return false;
    plan->jobs = xcalloc(plan->file.section_count, sizeof(*plan->jobs));
    check_file_uses(plan);
    if (!fio_plan_check(plan, error))
        return false;
    for (unsigned i = 0; i < plan->file.section_count && plan->error.kind == ERROR_NONE; i++) {
        if (plan->file.sections[i].is_global)
            continue;
        add_job(plan, i, &threads);
        fio_place_job(plan, &plan->jobs[plan->job_count - 1], seed);
    }
    return true;
}

/* Lowers both ends of a range to those of the plan's first start. */
static void lower_to_first_start(const struct fio_plan *plan, int64_t first_ns[2])
{
    for_each (job, plan->jobs, plan->job_count) {
        for (unsigned end = 0; job->stage == 0 && !job->awaited && end < 2; end++)
            first_ns[end] = MIN(first_ns[end], job->delay_ns[end]);
    }
}

/* Only job files have delays. A fault in another VM's is reported when that VM is planned. */
static void lower_to_start_of(const struct vm_config *vm, uint64_t seed, int64_t first_ns[2])
{
    struct fio_plan plan;
    struct error reported_later;

    if (vm->workload.kind != WORKLOAD_FIO) {
        first_ns[0] = first_ns[1] = 0;
        return;
    }
    if (read_jobs(&plan, vm->workload.path, seed, vm, &reported_later))
        lower_to_first_start(&plan, first_ns);
    fio_plan_destroy(&plan);
}

/* A mount's clock starts with its first request, so a delay that all jobs of all VMs share would
 * count under one clock only. */
static void drop_common_delay(struct fio_plan *plan, const struct scenario *scenario)
{
    AUTO_JSON json_t *seen = json_object();
    int64_t first_ns[2] = { TIME_LIMIT_NS, TIME_LIMIT_NS };

    lower_to_first_start(plan, first_ns);
    for (unsigned i = 0; first_ns[1] > 0 && i < scenario->vms.count; i++) {
        const struct vm_config *vm = &scenario->vms.items[i];
        const char *path = vm->workload.path ? vm->workload.path : "";

        if (vm == plan->vm || vm->workload.kind == WORKLOAD_NONE || json_object_get(seen, path))
            continue;
        json_object_set_new_nocheck(seen, path, json_true());
        lower_to_start_of(vm, scenario->seed, first_ns);
    }
    for_each (job, plan->jobs, plan->job_count) {
        if (job->delay_ns[0] < first_ns[1] && job->delay_ns[1] > job->delay_ns[0])
            fio_note(plan, fio_get(&job->view, "startdelay"),
                     "is a range, and no job starts before it: `run` measures from the first "
                     "request, and `simulate` from the range's low end");
        for (unsigned end = 0; end < 2; end++)
            job->delay_ns[end] = MAX(job->delay_ns[end] - first_ns[0], 0);
    }
}

bool fio_plan_init(struct fio_plan *plan, const char *path, const struct scenario *scenario,
                   const struct vm_config *vm, struct error *error)
{
    if (!read_jobs(plan, path, scenario->seed, vm, error))
        return false;
    fio_place_files(plan);
    drop_common_delay(plan, scenario);
    fit_to_scenario(plan, scenario);
    limit_run_times(plan, scenario);
    separate_staggered_jobs(plan);
    return fio_plan_check(plan, error);
}

bool fio_plan_check(const struct fio_plan *plan, struct error *error)
{
    if (plan->error.kind != ERROR_NONE)
        *error = plan->error;
    return plan->error.kind == ERROR_NONE;
}

void fio_plan_destroy(struct fio_plan *plan)
{
    for_each (job, plan->jobs, plan->job_count) {
        free(job->files);
        free(job->clone_name);
    }
    for_each (file, plan->files, plan->file_count)
        free(file->name);
    free(plan->jobs);
    free(plan->files);
    json_decref(plan->file_indexes);
    json_decref(plan->notes);
    fio_job_file_destroy(&plan->file);
}
