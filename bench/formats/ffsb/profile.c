#include "bench/formats/ffsb/profile.h"

#include <inttypes.h>

#include "emul/core/rng.h"
#include "emul/text/text.h"

#define BLANKS " \t"

const struct ffsb_op_traits ffsb_ops[FFSB_OPS] = {
    [FFSB_READ] = { "read", FFSB_READS },
    [FFSB_READALL] = { "readall", FFSB_READS, .whole_file = true },
    [FFSB_WRITE] = { "write", FFSB_WRITES },
    [FFSB_WRITE_FSYNC] = { "write_fsync", FFSB_WRITES, .syncs = true },
    [FFSB_WRITEALL] = { "writeall", FFSB_WRITES, .whole_file = true },
    [FFSB_WRITEALL_FSYNC] = { "writeall_fsync", FFSB_WRITES, .whole_file = true, .syncs = true },
    [FFSB_CREATE] = { "create", FFSB_WRITES, .whole_file = true, .grows = true },
    [FFSB_CREATE_FSYNC] = { "create_fsync", FFSB_WRITES, .whole_file = true, .grows = true,
                            .syncs = true },
    [FFSB_APPEND] = { "append", FFSB_WRITES, .grows = true },
    [FFSB_APPEND_FSYNC] = { "append_fsync", FFSB_WRITES, .grows = true, .syncs = true },
    [FFSB_DELETE] = { "delete" },
    [FFSB_METAOP] = { "metaop" },
    [FFSB_CREATEDIR] = { "createdir" },
    [FFSB_STAT] = { "stat" },
    [FFSB_OPEN_CLOSE] = { "open_close" },
};

/* WHOLE, SIZE and PATH fill a uint64_t, SHARE a double, PAIRS a struct ffsb_pairs. */
enum option_type { WHOLE, SIZE, SHARE, PATH, PAIRS, IGNORED, COMMAND };

struct option {
    const char *name;
    enum option_type type;
    size_t offset;
    double max;
};

#define OPTION(field, type, max)                                                                   \
    {                                                                                              \
#field, type, offsetof(struct OPTIONS_OF, field), (double)(max)                            \
    }

#define OPTIONS_OF ffsb_profile
static const struct option global_options[] = {
    OPTION(time, WHOLE, 1e8),        OPTION(directio, WHOLE, 1), OPTION(bufferio, WHOLE, 1),
    OPTION(alignio, WHOLE, 1),       { "verbose", IGNORED },     { "num_filesystems", IGNORED },
    { "num_threadgroups", IGNORED }, { "callout", COMMAND },     { 0 },
};
#undef OPTIONS_OF

#define OPTIONS_OF ffsb_filesystem
static const struct option filesystem_options[] = {
    OPTION(location, PATH, 0),
    OPTION(clone, PATH, 0),
    OPTION(num_files, WHOLE, INT32_MAX),
    OPTION(num_dirs, WHOLE, 1e6),
    OPTION(reuse, WHOLE, 1),
    OPTION(min_filesize, SIZE, 1024 * TiB),
    OPTION(max_filesize, SIZE, 1024 * TiB),
    OPTION(size_weight, PAIRS, 1024 * TiB),
    OPTION(init_size, SIZE, 1024 * TiB),
    OPTION(init_util, SHARE, 1),
    OPTION(create_blocksize, SIZE, 256 * MiB),
    OPTION(agefs, WHOLE, 1),
    OPTION(age_blocksize, SIZE, 256 * MiB),
    OPTION(desired_util, SHARE, 1),
    { 0 },
};
#undef OPTIONS_OF

#define OPTIONS_OF ffsb_group
static const struct option group_options[] = {
    OPTION(bindfs, PATH, 0),
    OPTION(num_threads, WHOLE, 4096),
    OPTION(op_delay, WHOLE, 1e6),
    OPTION(read_random, WHOLE, 1),
    OPTION(read_size, SIZE, UINT32_MAX),
    OPTION(read_blocksize, SIZE, 256 * MiB),
    OPTION(read_skip, WHOLE, UINT32_MAX),
    OPTION(read_skipsize, SIZE, UINT32_MAX),
    OPTION(write_random, WHOLE, 1),
    OPTION(write_size, SIZE, UINT32_MAX),
    OPTION(write_blocksize, SIZE, 256 * MiB),
    { "fsync_file", IGNORED }, /* by FFSB too */
    { 0 },
};

/* The result needs the statistics of reads and writes, so they cannot be turned off. */
static const struct option stats_options[] = {
    OPTION(enable_range, WHOLE, 1),
    OPTION(msec_range, PAIRS, 4e6),
    { "enable_stats", IGNORED },
    { "ignore", IGNORED },
    { 0 },
};
#undef OPTIONS_OF

struct profile_section {
    const struct option *options;
    void *fields;
};

/* A number; for a size, with k, m or g and perhaps b. */
static bool parse_number(const struct option *option, const char *text, double *value,
                         struct error *error)
{
    static const char *const suffixes[] = { "", "k", "kb", "m", "mb", "g", "gb" };
    size_t known = option->type == SIZE || option->type == PAIRS ? ARRAY_SIZE(suffixes) : 1;
    bool is_whole = option->type == WHOLE || option->type == SIZE;
    size_t digits = strspn(text, is_whole ? "0123456789" : "0123456789.");

    for (size_t i = 0; digits > 0 && i < known; i++) {
        if (strcasecmp(text + digits, suffixes[i]) != 0)
            continue;
        *value = ldexp(strtod(text, NULL), 10 * (int)div_up(i, 2));
        return *value <= option->max ||
               bad_input(error, "%s is too much for %s; write at most %.0f", text, option->name,
                         option->max);
    }
    return bad_input(error, "%s cannot be \"%s\"; write %s", option->name, text,
                     option->type == WHOLE   ? "a whole number"
                     : option->type == SHARE ? "a number from 0 to 1"
                                             : "a number, which may end in k, m or g");
}

static bool parse_pair(const struct option *option, char *text, struct ffsb_pairs *pairs,
                       struct error *error)
{
    char *rest;
    const char *first = strtok_r(text, BLANKS, &rest);
    const char *second = strtok_r(NULL, BLANKS, &rest);

    if (!second || strtok_r(NULL, BLANKS, &rest))
        return bad_input(error, "%s takes two numbers; write a blank between them", option->name);
    if (pairs->count == FFSB_PAIR_LIMIT)
        return bad_input(error, "%s comes too often; keep at most %d", option->name,
                         FFSB_PAIR_LIMIT);

    double *pair = pairs->items[pairs->count++];

    return parse_number(option, first, &pair[0], error) &&
           parse_number(option, second, &pair[1], error);
}

static void remove_blanks(char *text)
{
    char *end = text;

    for (; *text; text++) {
        if (!strchr(BLANKS, *text))
            *end++ = *text;
    }
    *end = '\0';
}

static bool set_option(const struct option *option, char *text, void *fields, struct error *error)
{
    void *field = (char *)fields + option->offset;
    double value;

    if (option->type == COMMAND)
        return bad_input(error, "%s runs a command, which diskbed does not allow; remove it",
                         option->name);
    if (option->type == PAIRS)
        return parse_pair(option, text, field, error);
    remove_blanks(text);
    if (option->type == PATH)
        *(uint64_t *)field = seed_for(0, text, 0) | 1;
    if (option->type == PATH || option->type == IGNORED)
        return true;
    if (!parse_number(option, text, &value, error))
        return false;
    if (option->type == SHARE)
        *(double *)field = value;
    else
        *(uint64_t *)field = (uint64_t)value;
    return true;
}

static bool parse_option(const struct profile_section *section, char *line, struct error *error)
{
    size_t length = strcspn(line, "=" BLANKS);
    char *text = line + length + strspn(line + length, "=" BLANKS);
    struct suggestion suggestion = { .typed = line };

    line[length] = '\0';
    for (const struct option *option = section->options; option->name; option++) {
        if (same_text(option->name, line))
            return set_option(option, text, section->fields, error);
        suggestion_offer(&suggestion, option->name);
    }
    for (unsigned op = 0; section->options == group_options && op < FFSB_OPS; op++) {
        AUTO_FREE char *name = xasprintf("%s_weight", ffsb_ops[op].name);
        struct ffsb_group *group = section->fields;

        if (same_text(name, line))
            return set_option(&(struct option){ name, WHOLE, 0, 1e8 }, text, &group->weights[op],
                              error);
        suggestion_offer(&suggestion, name);
    }
    return bad_input(error, "FFSB has no option \"%.60s\" here; %s", line,
                     suggestion_text(&suggestion));
}

/* Older profiles number their sections, as in [filesystem0]. */
static bool open_section(const struct profile_section *outer, const char *name, uint64_t line,
                         struct profile_section *inner, struct error *error)
{
    struct ffsb_profile *profile = outer->options == global_options ? outer->fields : NULL;
    struct ffsb_filesystem *filesystem =
        outer->options == filesystem_options ? outer->fields : NULL;

    if (starts_with(name, "filesystem") && profile) {
        if (profile->filesystem_count == FFSB_FILESYSTEM_LIMIT)
            return bad_input(error, "keep at most %d filesystems", FFSB_FILESYSTEM_LIMIT);
        filesystem = &profile->filesystems[profile->filesystem_count++];
        filesystem->line = line;
        *inner = (struct profile_section){ filesystem_options, filesystem };
    } else if (starts_with(name, "threadgroup") && (profile || filesystem)) {
        if (profile && profile->group_count == FFSB_GROUP_LIMIT)
            return bad_input(error, "keep at most %d thread groups", FFSB_GROUP_LIMIT);

        struct ffsb_group *group =
            profile ? &profile->groups[profile->group_count++] : &filesystem->aging;

        group->line = line;
        *inner = (struct profile_section){ group_options, group };
    } else if (starts_with(name, "stats") && outer->options == group_options) {
        *inner = (struct profile_section){ stats_options, outer->fields };
    } else {
        return bad_input(error,
                         "[%.60s cannot stand here; write [filesystem], [threadgroup] or within "
                         "that [stats], and close each with [end]",
                         name);
    }
    return true;
}

/* Reads up to the section's [end], or the file's. */
static bool parse_section(struct text *text, const struct profile_section *section,
                          struct error *error)
{
    for (char *line; (line = text_next_line(text, error));) {
        struct profile_section inner = { 0 };

        line[strcspn(line, "#")] = '\0';
        line = trim(line);
        if (starts_with(line, "[end") && section->options != global_options)
            return true;
        if (*line == '[' ? !open_section(section, line + 1, text_line_number(text), &inner, error)
                         : *line && !parse_option(section, line, error)) {
            text_locate(text, error);
            return false;
        }
        if (inner.options && !parse_section(text, &inner, error))
            return false;
    }
    return error->kind == ERROR_NONE;
}

struct ffsb_profile *ffsb_profile_load(const char *path, struct error *error)
{
    struct ffsb_profile *profile = xcalloc(1, sizeof(*profile));
    struct text *text = text_open(path, error);

    profile->path = path;

    bool valid = text &&
                 parse_section(text, &(struct profile_section){ global_options, profile }, error) &&
                 ffsb_profile_check(profile, error);

    text_close(text);
    if (valid)
        return profile;
    free(profile);
    return NULL;
}

static void write_options(const struct option *option, const void *fields, FILE *stream)
{
    for (; option->name; option++) {
        const void *field = (const char *)fields + option->offset;
        const struct ffsb_pairs *pairs = field;

        if ((option->type == WHOLE || option->type == SIZE) && *(const uint64_t *)field > 0)
            fprintf(stream, "%s = %" PRIu64 "\n", option->name, *(const uint64_t *)field);
        if (option->type == SHARE && *(const double *)field > 0)
            fprintf(stream, "%s = %g\n", option->name, *(const double *)field);
        for (unsigned i = 0; option->type == PAIRS && i < pairs->count; i++)
            fprintf(stream, "%s %.16g %.16g\n", option->name, pairs->items[i][0],
                    pairs->items[i][1]);
    }
}

static void write_group(const struct ffsb_group *group, FILE *stream)
{
    fputs("\n[threadgroup]\n", stream);
    if (group->filesystem >= 0)
        fprintf(stream, "bindfs = " FFSB_LOCATION_FORMAT "\n", (unsigned)group->filesystem);
    write_options(group_options, group, stream);
    for (unsigned op = 0; op < FFSB_OPS; op++) {
        if (group->weights[op] > 0)
            fprintf(stream, "%s_weight = %" PRIu64 "\n", ffsb_ops[op].name, group->weights[op]);
    }
    fputs("[stats]\nenable_stats = 1\n", stream);
    write_options(stats_options, group, stream);
    fputs("[end]\n[end]\n", stream);
}

void ffsb_profile_write(const struct ffsb_profile *profile, FILE *stream)
{
    write_options(global_options, profile, stream);
    fputs("callout = " FFSB_CALLOUT "\n", stream);
    for (unsigned i = 0; i < profile->filesystem_count; i++) {
        const struct ffsb_filesystem *filesystem = &profile->filesystems[i];

        fprintf(stream, "\n[filesystem]\nlocation = " FFSB_LOCATION_FORMAT "\n", i);
        write_options(filesystem_options, filesystem, stream);
        if (filesystem->agefs)
            write_group(&filesystem->aging, stream);
        fputs("[end]\n", stream);
    }
    for (unsigned i = 0; i < profile->group_count; i++)
        write_group(&profile->groups[i], stream);
}
