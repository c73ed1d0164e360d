#include "bench/formats/ffsb/plan.h"

#include "bench/formats/equivalent.h"
#include "emul/core/rng.h"
#include "emul/core/vector.h"
#include "emul/guest/space.h"

static uint64_t draw_size(const struct ffsb_filesystem *filesystem, struct rng *rng)
{
    const struct ffsb_pairs *sizes = &filesystem->size_weight;
    double weight = 0;
    unsigned i = 0;

    if (sizes->count == 0)
        return filesystem->min_filesize +
               rng_below(rng, filesystem->max_filesize - filesystem->min_filesize);
    for (unsigned j = 0; j < sizes->count; j++)
        weight += sizes->items[j][1];
    weight = (double)rng_below(rng, (uint64_t)weight);
    for (; weight >= sizes->items[i][1]; i++)
        weight -= sizes->items[i][1];
    return (uint64_t)sizes->items[i][0];
}

/* FFSB's order: a number of files, else an amount of data, else a share of the disk. */
static bool is_full(const struct ffsb_filesystem *filesystem, const struct ffsb_file_set *set,
                    const struct vm_config *vm)
{
    if (filesystem->num_files)
        return set->count >= filesystem->num_files;
    if (filesystem->init_size)
        return set->span_bytes >= filesystem->init_size;
    return set->count > 0 &&
           (double)(set->start_offset + set->span_bytes - tree_start_offset(vm)) >=
               filesystem->init_util * (double)(vm->size_bytes - tree_start_offset(vm));
}

static bool draw_files(struct ffsb_plan *plan, unsigned index, const struct vm_config *vm,
                       uint64_t seed, struct error *error)
{
    const struct ffsb_filesystem *filesystem = &plan->profile->filesystems[index];
    struct ffsb_file_set *set = &plan->sets[index];
    struct rng rng = rng_from(seed_for(seed_for(seed, vm->name, index), "files", 0));

    set->start_offset = index ? set[-1].start_offset + set[-1].span_bytes : tree_start_offset(vm);
    while (!is_full(filesystem, set, vm)) {
        if (set->count == FFSB_FILE_LIMIT)
            return ffsb_error(plan->profile, filesystem->line, error,
                              "the filesystem has more than %d files; use fewer and larger ones",
                              FFSB_FILE_LIMIT);
        *APPEND(set->sizes, set->count) = draw_size(filesystem, &rng);
        set->span_bytes += round_up(set->sizes[set->count - 1], BLOCK_BYTES);
        if (set->start_offset + set->span_bytes > vm->size_bytes)
            return ffsb_error(plan->profile, filesystem->line, error,
                              "only %zu of the files fit the %s of %s; raise the VM's size",
                              set->count - 1, SIZE_TEXT(vm->size_bytes), vm->name);
    }
    return true;
}

bool ffsb_plan_init(struct ffsb_plan *plan, const struct scenario *scenario,
                    const struct vm_config *vm, struct error *error)
{
    *plan = (struct ffsb_plan){ .profile = ffsb_profile_load(vm->workload.path, error) };
    if (!plan->profile)
        return false;
    plan->time_ns =
        scenario->duration_ns ? scenario->duration_ns : (int64_t)plan->profile->time * NS_PER_S;
    if (plan->time_ns == 0)
        return ffsb_error(
            plan->profile, 1, error,
            "the profile has no time; add time = 60, or give the scenario a duration");
    plan->time_ns += scenario->warmup_ns;
    for (unsigned i = 0; i < plan->profile->filesystem_count; i++) {
        if (!draw_files(plan, i, vm, scenario->seed, error))
            return false;
    }
    return true;
}

void ffsb_plan_destroy(struct ffsb_plan *plan)
{
    for (unsigned i = 0; i < FFSB_FILESYSTEM_LIMIT; i++)
        free(plan->sets[i].sizes);
    free(plan->profile);
}
