#include "emul/text/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <sys/stat.h>
#include <unistd.h>

/* Such a path may lead to a plain file, which the shell has opened and may have written to. */
static bool names_descriptor(const char *path)
{
    return starts_with(path, "/dev/std") || starts_with(path, "/dev/fd/") ||
           starts_with(path, "/proc/self/fd/");
}

static FILE *open_temporary(struct output *output)
{
    AUTO_FREE char *folder = path_beside(output->path, ".");
    bool can_name_later = *output->path && is_folder("/proc/self/fd");
    int fd = can_name_later ? open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666) : -1;

    output->temporary = xasprintf("%s.%d.part", output->path, getpid());
    if (unlink(output->temporary) != 0 && errno == ENAMETOOLONG && fd >= 0) {
        close(fd);
        return NULL;
    }
    output->is_nameless = fd >= 0;
    return fd >= 0 ? fdopen(fd, "w") : fopen(output->temporary, "wxe");
}

static bool put_in_place(const struct output *output)
{
    int fd = fileno(output->stream);
    AUTO_FREE char *own_path = xasprintf("/proc/self/fd/%d", fd);

    return fsync(fd) == 0 &&
           (!output->is_nameless ||
            linkat(AT_FDCWD, own_path, AT_FDCWD, output->temporary, AT_SYMLINK_FOLLOW) == 0) &&
           rename(output->temporary, output->path) == 0;
}

bool output_open(struct output *output, const char *path, struct error *error)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;

    *output = (struct output){ 0 };
    if (exists && (!S_ISREG(status.st_mode) || names_descriptor(path))) {
        output->path = xstrdup(path);
        output->stream = fopen(path, "ae");
    } else {
        char *target = realpath(path, NULL); /* replace what a link names, not the link */

        output->path = target ? target : xstrdup(path);
        output->stream = open_temporary(output);
        if (output->stream && exists)
            fchmod(fileno(output->stream), status.st_mode & 0777);
    }
    if (output->stream)
        return true;
    error_set(error, ERROR_BAD_INPUT, "cannot write %s: %m; choose another path", path);
    output_discard(output);
    return false;
}

bool output_commit(struct output *output, struct error *error)
{
    bool whole = fflush(output->stream) == 0 && !ferror(output->stream);

    if (whole && output->temporary)
        whole = put_in_place(output);
    if (!whole)
        error_set(error, ERROR_FAILED, "cannot write %s: %m", output->path);
    output_discard(output);
    return whole;
}

void output_discard(struct output *output)
{
    if (output->stream)
        fclose(output->stream);
    if (output->stream && output->temporary)
        unlink(output->temporary);
    free(output->path);
    free(output->temporary);
    *output = (struct output){ 0 };
}

/* The reader of a pipe would take a trial opening for the end. */
bool check_writable(const char *path, struct error *error)
{
    struct output output = { 0 };
    bool writable = is_pipe(path) || output_open(&output, path, error);

    output_discard(&output);
    return writable;
}

bool write_file(const char *path, const char *content, struct error *error)
{
    struct output output;

    if (!output_open(&output, path, error))
        return false;
    fputs(content, output.stream);
    return output_commit(&output, error);
}

bool copy_file(const char *from, const char *to, struct error *error)
{
    FILE *input = fopen(from, "re");
    struct output output;
    char block[16 * KiB];

    if (!input)
        return failure(error, "cannot read %s: %m", from);

    bool opened = output_open(&output, to, error);

    for (size_t count; opened && (count = fread(block, 1, sizeof(block), input)) > 0;)
        fwrite(block, 1, count, output.stream);

    bool is_read = !ferror(input) || failure(error, "cannot read %s: %m", from);

    fclose(input);
    if (!is_read)
        output_discard(&output);
    return opened && is_read && output_commit(&output, error);
}

bool list_folder(struct path_list *list, const char *folder, bool (*is_wanted)(const char *name),
                 struct error *error)
{
    AUTO_FREE struct dirent **entries = NULL;
    int count = scandir(folder, &entries, NULL, versionsort);

    *list = (struct path_list){ 0 };
    if (count < 0)
        return bad_input(error, "cannot read %s: %m", folder);
    list->paths = xcalloc(count + 1, sizeof(*list->paths));
    for (int i = 0; i < count; i++) {
        if (is_wanted(entries[i]->d_name))
            list->paths[list->count++] = xasprintf("%s/%s", folder, entries[i]->d_name);
        free(entries[i]);
    }
    return true;
}

void path_list_destroy(struct path_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->paths[i]);
    free(list->paths);
}

bool make_folders(const char *path, struct error *error)
{
    AUTO_FREE char *partial = xasprintf("%s/", path);

    for (char *slash = partial; *path && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(partial, 0777) != 0 && !is_folder(partial))
            return bad_input(error, "cannot make the folder %s: %m; choose another path", partial);
        *slash = '/';
    }
    return *path || bad_input(error, "a folder's name is empty; give one");
}

char *path_beside(const char *file, const char *path)
{
    const char *slash = strrchr(file, '/');

    if (path[0] == '/' || !slash)
        return xstrdup(path);
    return xasprintf("%.*s/%s", (int)(slash - file), file, path);
}

bool is_folder(const char *path)
{
    struct stat status;
    int saved_errno = errno;
    bool found = stat(path, &status) == 0 && S_ISDIR(status.st_mode);

    errno = saved_errno;
    return found;
}

char *resolve_path(const char *path)
{
    char *whole = realpath(path, NULL);
    AUTO_FREE char *for_parent = xstrdup(path);
    AUTO_FREE char *for_name = xstrdup(path);
    const char *parent = dirname(for_parent);

    if (whole || same_text(parent, path))
        return whole ? whole : xstrdup(path);

    AUTO_FREE char *resolved = resolve_path(parent);

    return xasprintf("%s/%s", same_text(resolved, "/") ? "" : resolved, basename(for_name));
}

bool is_within(const char *path, const char *folder)
{
    size_t length = same_text(folder, "/") ? 0 : strlen(folder);

    return strncmp(path, folder, length) == 0 && (!path[length] || path[length] == '/');
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int type,
                        UNUSED struct FTW *walk)
{
    remove(path);
    return 0;
}

void remove_tree(const char *path)
{
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

bool is_pipe(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;

    if (stat(a, &first) == 0)
        return (S_ISREG(first.st_mode) || S_ISDIR(first.st_mode)) && stat(b, &second) == 0 &&
               first.st_dev == second.st_dev && first.st_ino == second.st_ino;

    AUTO_FREE char *resolved_a = resolve_path(a);
    AUTO_FREE char *resolved_b = resolve_path(b);

    return same_text(resolved_a, resolved_b);
}
