/* FFSB meets most faults of a profile with an assertion, a crash or an endless loop, and only after
 * its layout. They are found here first.
 */
#include "bench/formats/ffsb/profile.h"
#include "emul/core/units.h"

static int find_filesystem(const struct ffsb_profile *profile, uint64_t location)
{
    for (unsigned i = 0; i < profile->filesystem_count; i++) {
        if (profile->filesystems[i].location == location)
            return (int)i;
    }
    return -1;
}

static bool check_op(const struct ffsb_profile *profile, const struct ffsb_group *group,
                     const struct ffsb_op_traits *op, uint64_t smallest_file_bytes,
                     struct error *error)
{
    bool reads = op->direction == FFSB_READS;
    const char *side = reads ? "read" : "write";
    uint64_t bytes = reads ? group->read_size : group->write_size;
    uint64_t block_bytes = reads ? group->read_blocksize : group->write_blocksize;
    bool is_random = !op->grows && (reads ? group->read_random : group->write_random);

    if (block_bytes == 0)
        return ffsb_error(profile, group->line, error,
                          "%s_weight needs a block size; add %s_blocksize = 4k", op->name, side);
    if (op->whole_file)
        return true;
    if (bytes < (is_random ? block_bytes : 1))
        return ffsb_error(profile, group->line, error,
                          "%s_weight would move no data; set %s_size to at least %s_blocksize",
                          op->name, side, side);
    if (!op->grows && bytes > smallest_file_bytes)
        return ffsb_error(
            profile, group->line, error,
            "%s_size is %s, but a file may have only %s; lower it, or enlarge the files", side,
            SIZE_TEXT(bytes), SIZE_TEXT(smallest_file_bytes));
    return true;
}

static bool check_group(const struct ffsb_profile *profile, struct ffsb_group *group,
                        struct error *error)
{
    uint64_t smallest_file_bytes = UINT64_MAX;
    uint64_t weight = 0;

    group->filesystem = group->bindfs ? find_filesystem(profile, group->bindfs) : -1;
    if (group->bindfs && group->filesystem < 0)
        return ffsb_error(profile, group->line, error,
                          "bindfs names no filesystem; write the location of one");
    if (group->num_threads == 0)
        return ffsb_error(profile, group->line, error, "the group is empty; add num_threads = 1");
    if (group->read_skip && (group->read_random || group->read_skipsize == 0))
        return ffsb_error(
            profile, group->line, error,
            "read_skip needs sequential reads; give read_skipsize and no read_random");
    for (unsigned i = 0; i < profile->filesystem_count; i++) {
        if (group->filesystem < 0 || group->filesystem == (int)i)
            smallest_file_bytes = MIN(smallest_file_bytes, profile->filesystems[i].min_filesize);
    }
    for (unsigned op = 0; op < FFSB_OPS; op++) {
        weight += group->weights[op];
        if (group->weights[op] > 0 && ffsb_ops[op].direction != FFSB_NO_DATA &&
            !check_op(profile, group, &ffsb_ops[op], smallest_file_bytes, error))
            return false;
    }
    return weight > 0 ||
           ffsb_error(profile, group->line, error, "the group does nothing; add read_weight = 1");
}

static bool check_sizes(const struct ffsb_profile *profile, struct ffsb_filesystem *filesystem,
                        struct error *error)
{
    struct ffsb_pairs *sizes = &filesystem->size_weight;
    double weight = 0;

    if (sizes->count > 0) {
        filesystem->min_filesize = UINT64_MAX;
        filesystem->max_filesize = 0;
    }
    for (double(*size)[2] = sizes->items; size < sizes->items + sizes->count; size++) {
        uint64_t bytes = (uint64_t)(*size)[0];

        (*size)[0] = (double)bytes;
        (*size)[1] = (double)(uint64_t)(*size)[1];
        weight += (*size)[1];
        if ((*size)[1] > 0) {
            filesystem->min_filesize = MIN(filesystem->min_filesize, bytes);
            filesystem->max_filesize = MAX(filesystem->max_filesize, bytes);
        }
    }
    if (sizes->count > 0 && (weight == 0 || weight > INT32_MAX))
        return ffsb_error(profile, filesystem->line, error,
                          "the weights of size_weight add up to %.0f; make that 1 to %d", weight,
                          INT32_MAX);
    return filesystem->min_filesize <= filesystem->max_filesize ||
           ffsb_error(profile, filesystem->line, error,
                      "max_filesize is below min_filesize; raise it");
}

static bool check_filesystem(const struct ffsb_profile *profile, struct ffsb_filesystem *filesystem,
                             struct error *error)
{
    uint64_t location = filesystem->location;

    if (filesystem->clone) {
        int original = find_filesystem(profile, filesystem->clone);

        if (original < 0)
            return ffsb_error(profile, filesystem->line, error,
                              "clone names no filesystem; write the location of one");
        *filesystem = profile->filesystems[original];
        filesystem->location = location;
    }
    if (!filesystem->num_files && !filesystem->init_size && filesystem->init_util == 0)
        return ffsb_error(profile, filesystem->line, error,
                          "the filesystem has no files; add num_files = 100");
    if (filesystem->agefs && filesystem->aging.line == 0)
        return ffsb_error(profile, filesystem->line, error,
                          "agefs needs threads; add a [threadgroup] within the filesystem");
    return check_sizes(profile, filesystem, error);
}

bool ffsb_profile_check(struct ffsb_profile *profile, struct error *error)
{
    if (profile->filesystem_count == 0 || profile->group_count == 0)
        return ffsb_error(profile, 1, error, "this is no whole FFSB profile; add a [%s] section",
                          profile->filesystem_count ? "threadgroup" : "filesystem");
    for (unsigned i = 0; i < profile->filesystem_count; i++) {
        if (!check_filesystem(profile, &profile->filesystems[i], error))
            return false;
    }
    for (unsigned i = 0; i < profile->filesystem_count; i++) {
        struct ffsb_group *aging = &profile->filesystems[i].aging;

        aging->bindfs = 0;
        if (profile->filesystems[i].agefs && !check_group(profile, aging, error))
            return false;
    }
    for (unsigned i = 0; i < profile->group_count; i++) {
        if (!check_group(profile, &profile->groups[i], error))
            return false;
    }
    return true;
}
