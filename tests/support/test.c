#include "tests/support/test.h"

#include <mntent.h>
#include <sys/mount.h>
#include <unistd.h>

#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "fs/mount/attach.h"

static char *scratch;
static json_t *kept_documents;
static void **kept_memory;
static size_t kept_count;

int enter_scratch(UNUSED void **state)
{
    scratch = xstrdup("/tmp/diskbed-test-XXXXXX");
    kept_documents = json_array();
    return mkdtemp(scratch) ? chdir(scratch) : -1;
}

/* What a failed test left. Forcing aborts the connection, which ends the daemon too. */
static bool unmount_last_under_scratch(void)
{
    FILE *mounts = setmntent("/proc/self/mounts", "r");
    char last[4096] = "";

    for (const struct mntent *entry; mounts && (entry = getmntent(mounts));) {
        if (starts_with(entry->mnt_dir, scratch))
            snprintf(last, sizeof(last), "%s", entry->mnt_dir);
    }
    if (mounts)
        endmntent(mounts);
    return last[0] && umount2(last, MNT_FORCE | MNT_DETACH) == 0;
}

int leave_scratch(UNUSED void **state)
{
    int status = chdir("/");
    struct error ignored;

    detach_all(scratch, true, &ignored);
    while (unmount_last_under_scratch())
        continue;
    remove_tree(scratch);
    free(scratch);
    json_decref(kept_documents);
    while (kept_count > 0)
        free(kept_memory[--kept_count]);
    return status;
}

json_t *keep_json(json_t *document)
{
    json_array_append_new(kept_documents, document);
    return document;
}

void *keep(void *memory)
{
    return *APPEND(kept_memory, kept_count) = memory;
}

void fail_at(const char *file, int line, const char *format, ...)
{
    char message[8192];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    _assert_true(false, message, file, line);
    abort();
}

void check_between(double actual, double low, double high, const char *what, const char *file,
                   int line)
{
    if (!(actual >= low && actual <= high))
        fail_at(file, line, "%s is %.9g, outside %.9g to %.9g", what, actual, low, high);
}

double figure(const json_t *document, const char *path)
{
    check(json_is_number(json_at(document, path)), "there is no number at %s", path);
    return json_number_at(document, path);
}

void put_file(const char *path, const char *format, ...)
{
    struct error error;
    struct output output;
    va_list arguments;

    assert_ok(make_folders(keep(path_beside(path, ".")), &error), error);
    assert_ok(output_open(&output, path, &error), error);
    va_start(arguments, format);
    vfprintf(output.stream, format, arguments);
    va_end(arguments);
    assert_ok(output_commit(&output, &error), error);
}

const char *reference_file(const char *name)
{
    const char *folder = getenv("DISKBED_REFERENCE_DATA");

    if (!folder || !*folder)
        skip();
    return keep(xasprintf("%s/%s", folder, name));
}
