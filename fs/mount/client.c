#include "fs/mount/client.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "emul/text/result.h"
#include "emul/text/text.h"
#include "fs/host.h"

#define COPY_POLL_NS (50 * NS_PER_MS)

static int open_own_file(const char *folder, const char *name, int flags, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/.diskbed/%s", folder, name);
    int fd = open(path, flags | O_CLOEXEC);

    if (fd >= 0)
        return fd;
    if (errno == ENOTCONN || errno == ECONNABORTED)
        error_set(error, ERROR_FAILED, "the daemon of %s has died; run: diskbed umount %s", folder,
                  folder);
    else if (errno == EACCES)
        error_set(error, ERROR_FAILED, "%s: %m; run this as the user who mounted it", path);
    else
        error_set(error, ERROR_BAD_INPUT,
                  "%s is no diskbed mount; give the folder that `diskbed mount` got", folder);
    return -1;
}

bool require_mount(const char *folder, struct error *error)
{
    int fd = open_own_file(folder, "stats", O_RDONLY, error);

    return fd >= 0 && close(fd) == 0;
}

/* Reads to the end, and closes the file. */
static char *take_text(int fd)
{
    size_t length = 0;
    char *text = NULL;

    for (ssize_t count = 1; count > 0; length += MAX(count, 0)) {
        text = xreallocarray(text, length + MiB + 1, 1);
        count = read(fd, text + length, MiB);
    }
    text[length] = '\0';
    close(fd);
    return text;
}

static json_t *parse_answer(const char *folder, const char *text, struct error *error)
{
    json_t *document = json_loads(text, 0, NULL);

    if (!document)
        error_set(error, ERROR_FAILED, "the daemon of %s gave no answer; it may have stopped",
                  folder);
    return document;
}

json_t *mount_stats(const char *folder, struct error *error)
{
    int fd = open_own_file(folder, "stats", O_RDONLY, error);
    AUTO_FREE char *text = fd < 0 ? NULL : take_text(fd);

    return text ? parse_answer(folder, text, error) : NULL;
}

json_t *mount_ask(const char *folder, const char *command, struct error *error)
{
    int fd = open_own_file(folder, "control", O_RDWR, error);

    if (fd < 0)
        return NULL;

    int refusal = write(fd, command, strlen(command)) < 0 ? errno : 0;
    AUTO_FREE char *text = take_text(fd);

    if (refusal == EINVAL)
        error_set(error, ERROR_BAD_INPUT, "%s", trim(text));
    else if (refusal)
        error_set(error, ERROR_FAILED, "cannot reach the daemon of %s: %s", folder,
                  strerror(refusal));
    else
        return *text ? parse_answer(folder, text, error) : json_null();
    return NULL;
}

bool mount_tell(const char *folder, const char *command, struct error *error)
{
    json_t *answer = mount_ask(folder, command, error);

    json_decref(answer);
    return answer != NULL;
}

static bool is_copying(const json_t *result)
{
    const char *name;
    const json_t *member;
    bool copying = false;

    json_object_foreach (json_at(result, "vms"), name, member)
        copying |= json_at(member, "migration") != NULL;
    json_object_foreach (json_at(result, "datastores"), name, member)
        copying |= same_text(json_string_value(json_at(member, "state")), "rebuilding");
    return copying;
}

bool mount_await_copies(const char *folder, struct error *error)
{
    for (;; host_sleep(COPY_POLL_NS)) {
        AUTO_JSON json_t *result = mount_stats(folder, error);

        if (!result || !is_copying(result))
            return result != NULL;
    }
}
