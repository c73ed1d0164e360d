#include "fs/mount/attach.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "emul/text/result.h"
#include "emul/text/text.h"
#include "fs/host.h"
#include "fs/mount/client.h"
#include "fs/mount/table.h"
#include "fs/process.h"

enum { CLAIM_TRIES = 16 };

#define DETACH_WAIT_NS (2 * NS_PER_S)

/* A loop device whose file is `path` or lies below it, or NULL. The caller frees it. */
static char *find_device(const char *path)
{
    glob_t found = { 0 };
    char *device = NULL;

    glob("/sys/block/loop*/loop/backing_file", 0, NULL, &found);
    for (size_t i = 0; !device && i < found.gl_pathc; i++) {
        struct error ignored;
        AUTO_FREE char *file = text_read_all(found.gl_pathv[i], 8 * KiB, &ignored);
        const char *name = found.gl_pathv[i] + strlen("/sys/block/");

        if (file && is_within(trim(file), path))
            device = xasprintf("/dev/%.*s", (int)strcspn(name, "/"), name);
    }
    globfree(&found);
    return device;
}

static bool unmount_from(const char *device, bool force, struct error *error)
{
    for (;;) {
        AUTO_FREE char *at = mount_point_of(device);

        if (!at)
            return true;
        if (umount2(at, 0) != 0 && !(force && umount2(at, MNT_DETACH) == 0))
            return failure(error, "cannot unmount %s: %m; %s", at,
                           errno == EBUSY ? "close what is open there" : "run this as root");
    }
}

/* The kernel frees the device when its last user has closed it, which udev may delay a little. */
static bool release_device(const char *device, const char *path, bool force, struct error *error)
{
    if (!unmount_from(device, force, error))
        return false;

    int fd = open(device, O_RDONLY | O_CLOEXEC);
    bool cleared = fd >= 0 && (ioctl(fd, LOOP_CLR_FD) == 0 || errno == ENXIO);

    if (!cleared)
        error_set(error, ERROR_FAILED, "cannot detach %s: %m; run this as root", device);
    if (fd >= 0)
        close(fd);
    for (int64_t end_ns = host_now_ns() + DETACH_WAIT_NS; cleared; host_sleep(5 * NS_PER_MS)) {
        AUTO_FREE char *left = find_device(path);

        if (!left || !same_text(left, device))
            break;
        if (host_now_ns() > end_ns)
            return failure(error, "%s is still open; it is detached once that program closes it",
                           device);
    }
    return cleared;
}

bool has_attached(const char *folder)
{
    AUTO_FREE char *device = find_device(folder);

    return device != NULL;
}

bool detach_all(const char *folder, bool force, struct error *error)
{
    for (;;) {
        AUTO_FREE char *device = find_device(folder);

        if (!device)
            return true;
        if (!release_device(device, folder, force, error))
            return false;
    }
}

/* The resolved path of a VM's disk on a live mount. The caller frees it. */
static char *find_disk(const char *folder, const char *vm, struct error *error)
{
    AUTO_JSON json_t *stats = mount_stats(folder, error);
    AUTO_FREE char *resolved = resolve_path(folder);
    struct suggestion suggestion = { .typed = vm };
    const char *name;
    const json_t *value;

    json_object_foreach (json_object_get(stats, "vms"), name, value) {
        if (same_text(name, vm))
            return xasprintf("%s/%s/disk", resolved, vm);
        suggestion_offer(&suggestion, name);
    }
    if (stats)
        error_set(error, ERROR_BAD_INPUT, "%s has no VM \"%s\"; %s", folder, vm,
                  suggestion_text(&suggestion));
    return NULL;
}

void warn_of_stalled_guests(const char *folder, const char *only_vm)
{
    struct error ignored;
    AUTO_JSON json_t *stats = mount_stats(folder, &ignored);
    AUTO_FREE char *resolved = resolve_path(folder);
    const char *name;
    const json_t *vm;

    json_object_foreach (json_object_get(stats, "vms"), name, vm) {
        const char *datastore = json_string_value(json_object_get(vm, "datastore"));
        const json_t *below = json_object_get(json_object_get(stats, "datastores"), datastore);
        const char *stalled = json_object_get(vm, "stalled")      ? name
                              : json_object_get(below, "stalled") ? datastore
                                                                  : NULL;
        AUTO_FREE char *disk = xasprintf("%s/%s/disk", resolved, name);

        if (stalled && (!only_vm || same_text(name, only_vm)) && has_attached(disk))
            fprintf(stderr,
                    "warning: %s is stalled, so writing back to the attached disk of %s waits; to "
                    "end the wait, run `diskbed ctl %s resume %s` or `diskbed umount --force %s`\n",
                    stalled, name, folder, stalled, folder);
    }
}

bool detach_disk(const char *folder, const char *vm, struct error *error)
{
    AUTO_FREE char *disk = find_disk(folder, vm, error);

    if (disk && !has_attached(disk))
        return bad_input(error, "%s is not attached; there is nothing to detach", disk);
    warn_of_stalled_guests(folder, vm);
    return disk && detach_all(disk, false, error);
}

/* Another program may take the free device first. */
static char *claim_device(int control_fd, int disk_fd)
{
    struct loop_config config = { .fd = disk_fd,
                                  .block_size = SECTOR_BYTES,
                                  .info.lo_flags = LO_FLAGS_DIRECT_IO };

    for (int tries = 0, number;
         tries < CLAIM_TRIES && (number = ioctl(control_fd, LOOP_CTL_GET_FREE)) >= 0; tries++) {
        AUTO_FREE char *device = xasprintf("/dev/loop%d", number);
        int fd = open(device, O_RDWR | O_CLOEXEC);
        int problem = fd >= 0 && ioctl(fd, LOOP_CONFIGURE, &config) == 0 ? 0 : errno;

        if (fd >= 0)
            close(fd);
        errno = problem;
        if (problem != EBUSY)
            return problem ? NULL : xstrdup(device);
    }
    return NULL;
}

static char *make_device(const char *disk, struct error *error)
{
    int control_fd = open("/dev/loop-control", O_RDWR | O_CLOEXEC);
    int disk_fd = control_fd < 0 ? -1 : open(disk, O_RDWR | O_DIRECT | O_CLOEXEC);
    char *device = disk_fd < 0 ? NULL : claim_device(control_fd, disk_fd);

    if (!device)
        error_set(error, ERROR_FAILED,
                  "cannot make a loop device: %m; it takes root, and a mount "
                  "that root made or that has --allow-other");
    if (disk_fd >= 0)
        close(disk_fd);
    if (control_fd >= 0)
        close(control_fd);
    return device;
}

static bool check_request(const char *disk, const struct attach_options *options,
                          struct error *error)
{
    AUTO_FREE char *attached = find_device(disk);
    struct statx status = { 0 };

    if (attached)
        return failure(error, "%s is attached as %s already; detach it first", disk, attached);
    if (options->filesystem && !same_text(options->filesystem, "ext4"))
        return bad_input(error,
                         "--mkfs makes only ext4; for \"%s\", attach and run its mkfs yourself",
                         options->filesystem);
    if (options->filesystem && !options->force &&
        (statx(AT_FDCWD, disk, AT_STATX_FORCE_SYNC, STATX_BLOCKS, &status) != 0 ||
         status.stx_blocks > 0))
        return failure(
            error, "%s holds data; leave out --mkfs to use it, or add --force to erase it", disk);
    return !options->at || make_folders(options->at, error);
}

/* Left lazy, the inode tables would be zeroed in the background of the user's measurement. The disk
 * zeroes ranges without writing them, so doing it now costs little. */
static bool set_up(const char *device, const struct attach_options *options, struct error *error)
{
    const char *const make[] = {
        "mkfs.ext4", "-q", "-F", "-E", "lazy_itable_init=0,lazy_journal_init=0", device, NULL
    };
    AUTO_FREE char *at = options->at ? resolve_path(options->at) : NULL;
    const char *const mount_it[] = { "mount", device, at, NULL };

    if (options->filesystem && !process_run(make, error))
        return false;
    if (at && !process_run(mount_it, error)) {
        error_set(error, ERROR_FAILED, "%s\n%s", error->message,
                  options->filesystem ? "A filesystem needs its data kept; do not use --store none"
                                      : "If the disk has no filesystem yet, add --mkfs ext4");
        return false;
    }
    return true;
}

char *attach_disk(const char *folder, const char *vm, const struct attach_options *options,
                  struct error *error)
{
    AUTO_FREE char *disk = find_disk(folder, vm, error);
    char *device = disk && check_request(disk, options, error) ? make_device(disk, error) : NULL;
    struct error ignored;

    if (!device || set_up(device, options, error))
        return device;
    release_device(device, disk, true, &ignored);
    free(device);
    return NULL;
}
