#include "bench/ffsb/twin.h"

#include <inttypes.h>
#include <math.h>

#include "bench/ffsb/plan.h"
#include "emul/core/tally.h"
#include "fs/tree/space.h"

/* A group's operations of one direction, summed by their weights. */
struct direction {
    uint64_t bytes, block_bytes;
    bool is_random;
    double weight, requests, random_requests, syncs;
};

static void add_op(struct direction *direction, const struct ffsb_op_traits *op, double weight,
                   uint64_t file_bytes)
{
    bool is_random = direction->is_random && !op->whole_file && !op->grows;
    uint64_t bytes = op->whole_file ? file_bytes : direction->bytes;
    uint64_t requests =
        is_random ? bytes / direction->block_bytes : div_up(bytes, direction->block_bytes);

    direction->weight += weight;
    direction->requests += weight * (double)requests;
    direction->random_requests += is_random ? weight * (double)requests : 0;
    direction->syncs += op->syncs ? weight : 0;
}

static unsigned whole_count(double count)
{
    return (unsigned)fmin(fmax(round(count), 1), UINT32_MAX);
}

/* An operation that moves less than a block is one short request. */
static struct write_pattern pattern_of(const struct direction *direction, bool whole_files,
                                       uint64_t file_bytes)
{
    uint64_t bytes = MIN(direction->block_bytes, whole_files ? file_bytes : direction->bytes);

    return (struct write_pattern){ { 1, { { MIN(bytes, file_bytes), 1 } } },
                                   direction->random_requests / direction->requests,
                                   whole_count(direction->requests / direction->weight) };
}

/* The files that a group picks from, all taken to be of their mean size. */
static void set_files(struct synthetic_config *config, const struct ffsb_plan *plan,
                      const struct ffsb_group *group)
{
    uint64_t count = 0;

    config->start_offset = plan->sets[MAX(group->filesystem, 0)].start_offset;
    for (unsigned i = 0; i < plan->profile->filesystem_count; i++) {
        if (group->filesystem < 0 || group->filesystem == (int)i) {
            config->span_bytes += plan->sets[i].span_bytes;
            count += plan->sets[i].count;
        }
    }
    config->files.bytes =
        MAX(round_down(config->span_bytes / MAX(count, 1), BLOCK_BYTES), BLOCK_BYTES);
}

static void add_group(const struct ffsb_plan *plan, const struct ffsb_group *group,
                      struct twins *twins)
{
    const struct ffsb_profile *profile = plan->profile;
    struct synthetic_config config = {
        .clients = (unsigned)group->num_threads,
        .streams = 1,
        .align_bytes = profile->directio || profile->alignio ? BLOCK_BYTES : SECTOR_BYTES,
        .limit_ns = plan->time_ns,
    };
    struct direction reads = { group->read_size, group->read_blocksize, group->read_random };
    struct direction writes = { group->write_size, group->write_blocksize, group->write_random };
    bool whole_files[3] = { false };
    double weight = 0;

    set_files(&config, plan, group);
    for (const struct ffsb_op_traits *op = ffsb_ops; op < ffsb_ops + FFSB_OPS; op++) {
        double own_weight = (double)group->weights[op - ffsb_ops];

        weight += own_weight;
        if (own_weight > 0 && op->direction != FFSB_NO_DATA) {
            add_op(op->direction == FFSB_READS ? &reads : &writes, op, own_weight, config.files.bytes);
            whole_files[op->direction] |= op->whole_file;
        }
    }
    if (reads.weight + writes.weight == 0 || config.span_bytes == 0)
        return;
    if (writes.weight > 0)
        config.writes = pattern_of(&writes, whole_files[FFSB_WRITES], config.files.bytes);

    struct write_pattern first = reads.weight > 0 ? pattern_of(&reads, whole_files[FFSB_READS], config.files.bytes) : config.writes;

    config.mix = first.mix;
    config.random_share = first.random_share;
    config.files.requests = first.requests;
    config.read_share = reads.weight / (reads.weight + writes.weight);
    config.flush_every = writes.syncs > 0 ? whole_count(writes.requests / writes.syncs) : 0;
    config.files.pause_ns = (int64_t)fmin(
        (double)group->op_delay * NS_PER_MS * weight / (reads.weight + writes.weight), 0x1p60);
    twins_add(twins, &config, 0);
}

static void note(json_t *notes, const struct ffsb_profile *profile, uint64_t line,
                 const char *option, const char *instead)
{
    result_warn(notes, "%s:%" PRIu64 ": %s is not modelled; %s", profile->path, line, option,
                instead);
}

static void name_the_rest(const struct ffsb_profile *profile, json_t *notes)
{
    for (unsigned i = 0; i < profile->filesystem_count; i++) {
        const struct ffsb_filesystem *filesystem = &profile->filesystems[i];

        if (filesystem->min_filesize != filesystem->max_filesize)
            note(notes, profile, filesystem->line,
                 filesystem->size_weight.count ? "size_weight" : "min_filesize below max_filesize",
                 "all files have the mean size");
        if (filesystem->agefs)
            note(notes, profile, filesystem->line, "agefs", "the files lie side by side");
    }
    for (unsigned i = 0; i < profile->group_count; i++) {
        const struct ffsb_group *group = &profile->groups[i];

        if (group->read_skip)
            note(notes, profile, group->line, "read_skip", "reads leave no gaps");
        for (const struct ffsb_op_traits *op = ffsb_ops; op < ffsb_ops + FFSB_OPS; op++) {
            AUTO_FREE char *option = xasprintf("%s_weight", op->name);

            if (group->weights[op - ffsb_ops] > 0 && (op->grows || op->direction == FFSB_NO_DATA))
                note(notes, profile, group->line, option,
                     op->grows ? "as much is written into a file that exists" : "it is left out");
        }
    }
}

bool ffsb_twins(const struct scenario *scenario, const struct vm_config *vm, struct twins *twins,
                struct error *error)
{
    struct ffsb_plan plan;
    bool valid = ffsb_plan_init(&plan, scenario, vm, error);

    for (unsigned i = 0; valid && i < plan.profile->group_count; i++)
        add_group(&plan, &plan.profile->groups[i], twins);
    if (valid && twins->count == 0)
        valid = ffsb_error(plan.profile, plan.profile->groups[0].line, error,
                           "no group reads or writes data, and only FFSB itself does the rest; "
                           "put ffsb on PATH and use `diskbed run`");
    if (valid)
        name_the_rest(plan.profile, twins->notes);
    ffsb_plan_destroy(&plan);
    return valid;
}
