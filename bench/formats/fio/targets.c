/* From the names that a job gives its files to places on the VM's disk or in its tree. */
#include <ctype.h>
#include <inttypes.h>

#include "bench/formats/equivalent.h"
#include "bench/formats/fio/plan.h"
#include "emul/core/rng.h"
#include "emul/core/vector.h"
#include "emul/guest/space.h"

enum { PLAIN_LIMIT_BYTES = 100 };

/* The plain names of a job's files; those of each clone in turn, if it has its own. */
struct names {
    char **items;
    size_t count;
    bool has_device;
};

/* The last part of a path, with a hash of the whole where anything is lost. */
char *fio_plain_name(const char *text)
{
    const char *slash = strrchr(text, '/');
    AUTO_FREE char *name = xasprintf("%.*s", PLAIN_LIMIT_BYTES, slash ? slash + 1 : text);

    for (char *at = name; *at; at++) {
        if (!isalnum((unsigned char)*at) && (at == name || !strchr("-_.", *at)))
            *at = '_';
    }
    if (*text && same_text(name, text))
        return xstrdup(name);
    return xasprintf("%s_%08" PRIx32, name, (uint32_t)seed_for(0, text, 0));
}

char *fio_take_name(char **list)
{
    char *start = *list + strspn(*list, ":");
    char *end = start;
    char *at = start;

    for (; *at && *at != ':'; at++) {
        at += at[0] == '\\' && at[1] == ':';
        *end++ = *at;
    }
    *list = at + (*at == ':');
    *end = '\0';
    return *start ? start : NULL;
}

static bool is_device(const char *path)
{
    return (starts_with(path, "/dev/") && !starts_with(path, "/dev/shm/")) ||
           starts_with(path, "\\\\.\\");
}

static char *path_in(const char *folder, const char *name)
{
    size_t length = folder ? strlen(folder) : 0;

    if (starts_with(name, "./"))
        name += 2;
    if (!folder)
        return xstrdup(name);
    return xasprintf("%.*s/%s", (int)(length - (folder[length - 1] == '/')), folder, name);
}

/* A job's own filename adds to the global ones. */
static void add_given_names(const struct fio_job *job, const char *folder, struct names *names)
{
    for (const struct fio_option *option = NULL; (option = fio_next(&job->view, option));) {
        AUTO_FREE char *copy =
            xstrdup(same_text(option->name, "filename") && option->value ? option->value : "");

        for (char *list = copy, *name;
             names->count <= FIO_FILE_LIMIT && (name = fio_take_name(&list));) {
            AUTO_FREE char *path = path_in(folder, name);

            names->has_device |= is_device(name) || is_device(path);
            *APPEND(names->items, names->count) = fio_plain_name(path);
        }
    }
}

/* Replaces a keyword of filename_format, and tells whether it was there. */
static bool replace(char **format, const char *keyword, const char *replacement)
{
    const char *start = strcasestr(*format, keyword);

    if (start) {
        char *result = xasprintf("%.*s%s%s", (int)(start - *format), *format, replacement,
                                 start + strlen(keyword));

        free(*format);
        *format = result;
    }
    return start;
}

/* Clones that are spread over several folders have files of their own whatever the format. */
static void add_made_names(struct fio_job *job, const char *folder, bool several_folders,
                           struct names *names)
{
    const struct fio_view *view = &job->view;
    AUTO_FREE char *format =
        xstrdup(fio_text(view, "filename_format", "$jobname.$jobnum.$filenum"));
    double count = fio_number(view, "nrfiles", FIO_BYTES, 0, 1);
    bool by_clone =
        replace(&format, ".$jobnum", "") || replace(&format, "$jobnum", "") || several_folders;
    bool by_file = replace(&format, ".$filenum", "") || replace(&format, "$filenum", "");

    replace(&format, "$jobname", fio_job_name(job));
    if (count < 1 || count * job->clones > FIO_FILE_LIMIT) {
        fio_refuse(view, "nrfiles", "keep nrfiles to at least 1, and to %d for all clones",
                   FIO_FILE_LIMIT);
        return;
    }

    AUTO_FREE char *path = path_in(folder, format);
    AUTO_FREE char *base = fio_plain_name(path);

    names->has_device = is_device(fio_job_name(job)) || is_device(path);
    job->clone_name = by_clone ? xstrdup(base) : NULL;
    for (unsigned clone = 0; clone < (by_clone ? job->clones : 1); clone++) {
        for (unsigned i = 0; i < (by_file ? count : 1); i++)
            *APPEND(names->items, names->count) = by_clone  ? xasprintf("%s.%u.%u", base, clone, i)
                                                  : by_file ? xasprintf("%s.%u", base, i)
                                                            : xstrdup(base);
    }
}

static struct fio_tree_file *find_file(const struct fio_plan *plan, const char *name)
{
    const json_t *index = json_object_get(plan->file_indexes, name);

    return index ? &plan->files[json_integer_value(index)] : NULL;
}

static struct fio_tree_file *take_file(struct fio_plan *plan, const char *name)
{
    if (!find_file(plan, name)) {
        json_object_set_new(plan->file_indexes, name, json_integer((json_int_t)plan->file_count));
        APPEND(plan->files, plan->file_count)->name = xstrdup(name);
    }
    return find_file(plan, name);
}

/* `whole_bytes` is what percentages are of: the size of the disk, or of a file that exists. */
static void read_range(struct fio_job *job, uint64_t whole_bytes)
{
    const struct fio_view *view = &job->view;
    double block_bytes =
        fio_number(view, "offset_align", FIO_BYTES, 0, fio_number(view, "bs", FIO_BYTES, 0, 4096));

    job->start_offset = fio_size(view, "offset", whole_bytes);
    job->increment_bytes = fio_size(view, "offset_increment", whole_bytes);
    job->bytes = fio_size(view, "size", whole_bytes);
    if (strchr(fio_text(view, "offset", ""), '%'))
        job->start_offset = round_up(job->start_offset, (uint64_t)MAX(block_bytes, 1));
}

static double start_of(const struct fio_job *job, unsigned clone)
{
    return (double)job->start_offset + (double)job->increment_bytes * clone;
}

static void place_on_disk(struct fio_plan *plan, struct fio_job *job)
{
    uint64_t disk_bytes = plan->vm->size_bytes;

    read_range(job, disk_bytes);

    double room_bytes = (double)disk_bytes - start_of(job, job->clones - 1);
    uint64_t file_bytes = (uint64_t)fio_number(&job->view, "filesize", FIO_BYTES, 1, 0);

    if (room_bytes > 0 && strchr(fio_text(&job->view, "size", ""), '%'))
        job->bytes = MIN(job->bytes, (uint64_t)room_bytes);
    if (file_bytes > job->start_offset && job->bytes == 0)
        job->bytes = file_bytes - job->start_offset;
    if (room_bytes < (double)MAX(job->bytes, 1) || file_bytes > disk_bytes)
        fio_refuse(&job->view, room_bytes > 0 ? "size" : "offset",
                   "the job reaches past the end of the %s of %s; raise the VM's size",
                   SIZE_TEXT(disk_bytes), plan->vm->name);
}

/* fio itself writes no data to lay out a file that the job only writes, and some jobs ask to grow
 * or create theirs. */
static bool is_laid_out(const struct fio_job *job)
{
    const struct fio_view *view = &job->view;
    const char *how = fio_text(view, "fallocate", "native");

    if (fio_flag(view, "create_on_open") || same_text(job->engine->name, "filecreate"))
        return false;
    if (job->reads || fio_flag(view, "overwrite"))
        return true;
    return !fio_flag(view, "file_append") && !same_text(how, "none") && !same_text(how, "0") &&
           !same_text(how, "keep");
}

static void place_in_tree(struct fio_plan *plan, struct fio_job *job, const struct names *names,
                          uint64_t seed)
{
    const struct fio_tree_file *known = find_file(plan, names->items[0]);
    uint64_t least_bytes = (uint64_t)fio_number(&job->view, "filesize", FIO_BYTES, 0, 0);
    uint64_t most_bytes = (uint64_t)fio_number(&job->view, "filesize", FIO_BYTES, 1, 0);
    bool laid_out = is_laid_out(job);

    job->file_count = (unsigned)(names->count / (job->clone_name ? job->clones : 1));
    job->files = xcalloc(names->count, sizeof(*job->files));
    read_range(job, known ? known->bytes : least_bytes);
    for (size_t i = 0; i < names->count; i++) {
        struct fio_tree_file *file = take_file(plan, names->items[i]);
        struct rng rng = rng_from(seed_for(seed, file->name, 0));
        unsigned clone = job->clone_name ? (unsigned)(i / job->file_count) : job->clones - 1;
        double bytes = start_of(job, clone) + (double)div_up(job->bytes, job->file_count);

        if (least_bytes > 0)
            bytes =
                (double)(least_bytes +
                         round_down(rng_below(&rng, most_bytes - MIN(least_bytes, most_bytes) + 1),
                                    BLOCK_BYTES));
        file->bytes = MAX(file->bytes, (uint64_t)fmin(bytes, 0x1p60));
        file->is_laid_out |= laid_out;
        job->files[i] = (size_t)(file - plan->files);
    }
    if (plan->file_count > FIO_FILE_LIMIT)
        fio_refuse(&job->view, "nrfiles", "keep at most %d files in all", FIO_FILE_LIMIT);
}

void fio_place_job(struct fio_plan *plan, struct fio_job *job, uint64_t seed)
{
    const struct fio_view *view = &job->view;
    AUTO_FREE char *folders = xstrdup(fio_text(view, "directory", ""));
    char *further_folders = folders;
    const char *folder = fio_take_name(&further_folders);
    struct names names = { 0 };

    add_given_names(job, folder, &names);
    if (names.count == 0)
        add_made_names(job, folder, *further_folders, &names);

    bool has_size = fio_size(view, "size", 0) > 0 || fio_get(view, "filesize") ||
                    (names.count > 0 && find_file(plan, names.items[0]));

    if ((plan->file_uses += names.count) > FIO_FILE_USE_LIMIT)
        fio_refuse(view, "nrfiles", "the jobs name more than %d files between them; use fewer",
                   FIO_FILE_USE_LIMIT);
    if (names.count > 0 && has_size && !names.has_device && !fio_get(view, "read_iolog")) {
        place_in_tree(plan, job, &names, seed);
    } else {
        if (names.count > 1 && fio_get(view, "filename"))
            fio_note(plan, fio_get(view, "filename"),
                     "names several targets, which all become the VM's one disk");
        place_on_disk(plan, job);
    }
    for (size_t i = 0; i < names.count; i++)
        free(names.items[i]);
    free(names.items);
}

void fio_place_files(struct fio_plan *plan)
{
    uint64_t end = tree_start_offset(plan->vm);

    for (size_t i = 0; i < plan->file_count && end <= plan->vm->size_bytes; i++) {
        plan->files[i].offset = end;
        end += round_up(plan->files[i].bytes, BLOCK_BYTES);
    }
    if (end > plan->vm->size_bytes)
        fio_refuse(
            &plan->jobs[plan->job_count - 1].view, "size",
            "the jobs' files and the journal take %s or more, and %s has %s; raise the VM's size",
            SIZE_TEXT(end), plan->vm->name, SIZE_TEXT(plan->vm->size_bytes));
}
