/* FFSB profiles under FFSB. It reuses a file set that is made here without writing any data, and
 * its callout, which it runs last before it starts its clock, stops it until the others are ready.
 */
#include <math.h>

#include "bench/formats/ffsb/plan.h"
#include "bench/formats/ffsb/report.h"
#include "bench/run/task_files.h"
#include "emul/core/rng.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "fs/process.h"

/* How much longer than the measured time FFSB may run before the result says so. */
#define OVERRUN_LIMIT 1.25

static bool accepts(const struct vm_config *vm)
{
    AUTO_FREE char *program = vm->workload.kind == WORKLOAD_FFSB ? find_program("ffsb") : NULL;

    return program;
}

static bool prepare(struct task *task, struct error *error)
{
    task->state = xcalloc(1, sizeof(struct ffsb_plan));
    task->has_files = true;
    return task_find_tool(task, error) &&
           ffsb_plan_init(task->state, task->scenario, task_vm(task, 0), error);
}

/* With the names and the spread over folders that FFSB itself would give them. */
static bool make_files(const char *location, const struct ffsb_filesystem *filesystem,
                       const struct ffsb_file_set *set, struct error *error)
{
    AUTO_FREE char *data = xasprintf("%s/data", location);
    struct rng rng = rng_from(set->count);
    bool made = make_folders(data, error);

    for (uint64_t i = 0; made && i < filesystem->num_dirs; i++) {
        AUTO_FREE char *folder = xasprintf("%s/datadir%u", data, (unsigned)i);

        made = make_folders(folder, error);
    }
    for (size_t i = 0; made && i < set->count; i++) {
        unsigned folder = (unsigned)rng_below(&rng, filesystem->num_dirs + 1);
        AUTO_FREE char *path = folder ? xasprintf("%s/datadir%u/datafile%zu", data, folder - 1, i)
                                      : xasprintf("%s/datafile%zu", data, i);

        made = allocate_file(path, set->sizes[i], error);
    }
    return made;
}

/* FFSB cannot reuse an aged file set, so it makes that one itself. */
static bool make_filesystem(struct ffsb_plan *plan, unsigned index, struct error *error)
{
    struct ffsb_filesystem *filesystem = &plan->profile->filesystems[index];
    AUTO_FREE char *location = xasprintf(FFSB_LOCATION_FORMAT, index);

    remove_tree(location);
    filesystem->reuse = !filesystem->agefs;
    if (filesystem->agefs) {
        filesystem->create_blocksize = MiB;
        return make_folders(location, error);
    }
    filesystem->num_files = plan->sets[index].count;
    return make_files(location, filesystem, &plan->sets[index], error);
}

static void scale_times(const struct task *task, struct ffsb_plan *plan)
{
    int64_t time_ns = plan->time_ns;

    if (task->duration_ns != NEVER_NS)
        time_ns = MIN(time_ns, task->scenario->warmup_ns + task->duration_ns);
    plan->profile->time = MAX(div_up(task_host_ns(task, time_ns), NS_PER_S), 1);
    for_each (group, plan->profile->groups, plan->profile->group_count) {
        group->op_delay = llround((double)group->op_delay * task->scenario->time_scale);
    }
}

static bool exec_ffsb(struct task *task, struct error *error)
{
    struct ffsb_plan *plan = task->state;
    struct output output;

    for (unsigned i = 0; i < plan->profile->filesystem_count; i++) {
        if (!make_filesystem(plan, i, error))
            return false;
    }
    scale_times(task, plan);
    if (!write_file("hold.sh", "kill -STOP 0\n", error) ||
        !output_open(&output, "profile.ffsb", error))
        return false;
    ffsb_profile_write(plan->profile, output.stream);
    return output_commit(&output, error) &&
           exec_tool((const char *[]){ task->program, "profile.ffsb", NULL }, error);
}

static bool collect(struct task *task, json_t *result, struct error *error)
{
    json_t *client = ffsb_report_load(task->log_path, task->scenario->time_scale, error);

    if (!client)
        return task_failed(task, "ended without a report", error);

    double own_s = json_number_at(client, "duration_s");

    if (own_s > OVERRUN_LIMIT * json_number_at(result, "duration_s"))
        result_warn(
            result,
            "FFSB's own figures for %s cover %.3g s, not just the measured %.3g s: it counts "
            "the warm-up, runs whole seconds and finishes each operation",
            task_vm(task, 0)->name, own_s, json_number_at(result, "duration_s"));
    task_set_client(task, 0, client, result);
    return true;
}

static void destroy(struct task *task)
{
    ffsb_plan_destroy(task->state);
}

const struct runner ffsb_runner = {
    .tool = "ffsb",
    .accepts = accepts,
    .prepare = prepare,
    .lay_out = exec_ffsb,
    .collect = collect,
    .destroy = destroy,
};
