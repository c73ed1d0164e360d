/* An FFSB profile as synthetic loads, one for each thread group that moves data. */
#include <inttypes.h>
#include <math.h>

#include "bench/formats/equivalent.h"
#include "bench/formats/ffsb/file_work.h"
#include "bench/formats/ffsb/plan.h"
#include "emul/core/vector.h"
#include "emul/guest/space.h"

static struct file_op file_op_of(const struct ffsb_group *group, enum ffsb_op index)
{
    const struct ffsb_op_traits *op = &ffsb_ops[index];
    bool reads = op->direction == FFSB_READS;

    return (struct file_op){
        .op = reads ? IO_READ : IO_WRITE,
        .weight = (double)group->weights[index],
        .bytes = op->whole_file ? 0
                 : reads        ? group->read_size
                                : group->write_size,
        .block_bytes = reads ? group->read_blocksize : group->write_blocksize,
        .skip_bytes = index == FFSB_READ && group->read_skip ? group->read_skipsize : 0,
        .is_random =
            !op->whole_file && !op->grows && (reads ? group->read_random : group->write_random),
        .syncs = op->syncs,
    };
}

/* The files of the group's filesystem, or of all; they lie one after another. */
static struct file_work *files_of(const struct ffsb_plan *plan, const struct ffsb_group *group)
{
    const struct ffsb_file_set *first = &plan->sets[MAX(group->filesystem, 0)];
    unsigned set_count = group->filesystem < 0 ? plan->profile->filesystem_count : 1;
    size_t count = 0;

    for_each (set, first, set_count)
        count += set->count;

    struct file_work *work = xcalloc(1, sizeof(*work) + count * sizeof(*work->files));

    for_each (set, first, set_count) {
        for (size_t i = 0; i < set->count; i++) {
            work->files[work->file_count++] =
                (struct file_place){ work->span_bytes, set->sizes[i] };
            work->span_bytes += round_up(set->sizes[i], BLOCK_BYTES);
        }
    }
    work->align_bytes = plan->profile->directio || plan->profile->alignio ? BLOCK_BYTES : 1;
    return work;
}

static void add_group(const struct ffsb_plan *plan, const struct ffsb_group *group,
                      struct synthetic_equivalents *equivalents)
{
    struct file_work *work = files_of(plan, group);
    double all_weight = 0;
    double read_weight = 0;

    for (enum ffsb_op op = 0; op < FFSB_OPS; op++) {
        double weight = (double)group->weights[op];

        all_weight += weight;
        read_weight += ffsb_ops[op].direction == FFSB_READS ? weight : 0;
        if (weight > 0 && ffsb_ops[op].direction != FFSB_NO_DATA) {
            work->ops[work->op_count++] = file_op_of(group, op);
            work->total_weight += weight;
        }
    }
    if (work->op_count == 0 || work->span_bytes == 0) {
        free(work);
        return;
    }

    /* The operations that are left out still have their delay. */
    double think_ns = (double)group->op_delay * NS_PER_MS * all_weight / work->total_weight;
    struct synthetic_config config = {
        .clients = (unsigned)group->num_threads,
        .mix = { 1, { { BLOCK_BYTES, 1 } } },
        .read_share = read_weight / work->total_weight,
        .random_share = group->read_random || group->write_random,
        .start_offset = plan->sets[MAX(group->filesystem, 0)].start_offset,
        .span_bytes = work->span_bytes,
        .think_ns = (int64_t)fmin(think_ns, 0x1p60),
        .streams = 1,
        .files.bytes = round_up(div_up(work->span_bytes, work->file_count), BLOCK_BYTES),
        .work = work,
        .limit_ns = plan->time_ns,
    };

    APPEND(equivalents->items, equivalents->count)->config = config;
}

static void note(json_t *notes, const struct ffsb_profile *profile, uint64_t line,
                 const char *option, const char *instead)
{
    result_warn(notes, "%s:%" PRIu64 ": %s is not modelled; %s", profile->path, line, option,
                instead);
}

static void warn_of_unmodelled(const struct ffsb_profile *profile, json_t *notes)
{
    for_each (filesystem, profile->filesystems, profile->filesystem_count) {
        if (filesystem->agefs)
            note(notes, profile, filesystem->line, "agefs", "the files lie side by side");
    }
    for_each (group, profile->groups, profile->group_count) {
        for_each (op, ffsb_ops, FFSB_OPS) {
            AUTO_FREE char *option = xasprintf("%s_weight", op->name);

            if (group->weights[op - ffsb_ops] > 0 && (op->grows || op->direction == FFSB_NO_DATA))
                note(notes, profile, group->line, option,
                     op->grows ? "as much is written into a file that exists" : "it is left out");
        }
    }
}

bool ffsb_equivalents(const struct scenario *scenario, const struct vm_config *vm,
                      struct synthetic_equivalents *equivalents, struct error *error)
{
    struct ffsb_plan plan;
    bool valid = ffsb_plan_init(&plan, scenario, vm, error);

    for (unsigned i = 0; valid && i < plan.profile->group_count; i++)
        add_group(&plan, &plan.profile->groups[i], equivalents);
    if (valid && equivalents->count == 0)
        valid = ffsb_error(plan.profile, plan.profile->groups[0].line, error,
                           "no group reads or writes data, and only FFSB itself does the rest; "
                           "put ffsb on PATH and use `diskbed run`");
    if (valid)
        warn_of_unmodelled(plan.profile, equivalents->notes);
    ffsb_plan_destroy(&plan);
    return valid;
}
