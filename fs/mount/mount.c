#include "fs/mount/mount.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <syslog.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "fs/mount/attach.h"
#include "fs/mount/client.h"
#include "fs/mount/table.h"
#include "fs/process.h"

#define EXIT_WAIT_NS (60 * NS_PER_S)

static bool remove_from_kernel(const char *folder, bool lazily, struct error *error)
{
    const char *const helper[] = { "fusermount3", lazily ? "-uz" : "-u", folder, NULL };

    if (umount2(folder, lazily ? MNT_DETACH : 0) == 0 ||
        (errno == EPERM && process_run(helper, error)))
        return true;
    if (errno == EPERM && !strstr(error->message, "busy"))
        return false;
    return failure(error, "cannot unmount %s: %s; close what is open there, or add --force", folder,
                   errno == EPERM ? "it is busy" : strerror(errno));
}

/* statfs always asks the daemon. */
static bool is_dead(const char *folder)
{
    struct statfs status;

    return statfs(folder, &status) != 0 && (errno == ENOTCONN || errno == ECONNABORTED);
}

static bool clear_dead_mount(const char *folder, struct error *error)
{
    struct error ignored; /* a device that is still open goes by itself when it is closed */

    detach_all(folder, true, &ignored);
    return remove_from_kernel(folder, true, error);
}

static bool is_empty_folder(const char *path)
{
    DIR *folder = opendir(path);
    unsigned entries = 0;

    while (folder && entries <= 2 && readdir(folder))
        entries++;
    if (folder)
        closedir(folder);
    return entries <= 2;
}

static bool check_mount_folder(const char *folder, struct error *error)
{
    while (is_diskbed_mount(folder)) {
        if (!is_dead(folder))
            return failure(error, "%s is mounted already; first run: diskbed umount %s", folder,
                           folder);
        if (!clear_dead_mount(folder, error))
            return false;
    }
    return make_folders(folder, error) &&
           (is_empty_folder(folder) ||
            bad_input(error,
                      "%s is not empty, and a mount would hide its files; choose an empty folder",
                      folder));
}

char *prepare_mount_folder(const char *folder, struct error *error)
{
    AUTO_FREE char *resolved = *folder ? resolve_path(folder) : xstrdup("");

    return check_mount_folder(resolved, error) ? resolve_path(resolved) : NULL;
}

/* The daemon reports through a pipe: once when it is ready or could not start, and again at its
 * end. */
struct launch {
    int report_fd;
    bool detached, ready;
};

static void send_report(const struct launch *launch, const struct error *error)
{
    (void)!write(launch->report_fd, error, sizeof(*error));
}

static bool receive_report(int fd, struct error *error)
{
    struct error report;

    if (read(fd, &report, sizeof(report)) != sizeof(report))
        return failure(error, "the daemon ended unexpectedly");
    if (report.kind != ERROR_NONE)
        *error = report;
    return report.kind == ERROR_NONE;
}

/* Whoever reads our output to its end must not wait for a daemon that stays. */
static void announce_ready(void *context)
{
    struct launch *launch = context;

    if (launch->detached) {
        int null_fd = open("/dev/null", O_RDWR | O_CLOEXEC);

        for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
            dup2(null_fd, fd);
        close(null_fd);
        (void)!chdir("/");
    }
    launch->ready = true;
    send_report(launch, &(struct error){ ERROR_NONE });
}

__attribute__((noreturn)) static void
become_daemon(struct stack *stack, struct mount_options options, struct launch launch)
{
    struct error error = { ERROR_NONE };
    AUTO_FREE char *trace_folder = options.trace_folder ? resolve_path(options.trace_folder) : NULL;

    /* Inherited pipes and locks, as of make's job server or of flock, must not live on in us. */
    close_range(STDERR_FILENO + 1, launch.report_fd - 1, 0);
    closefrom(launch.report_fd + 1);
    setsid();
    options.trace_folder = trace_folder;

    bool served = daemon_run(stack, &options, announce_ready, &launch, &error);

    if (served)
        error.kind = ERROR_NONE;
    else if (launch.ready && launch.detached)
        syslog(LOG_ERR, "%s", error.message);
    if (served && !launch.ready)
        error_set(&error, ERROR_FAILED, "the mount was ended while it started");
    send_report(&launch, &error);
    _exit(error.kind);
}

/* Where one is closed, the daemon's own descriptors would take its place, and be replaced. */
static void fill_standard_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", O_RDWR);
    }
}

/* The daemon's id, and the pipe on which its last report will come. */
static pid_t launch_daemon(struct stack *stack, const struct mount_options *options, bool detached,
                           int *report_fd, struct error *error)
{
    int ends[2];

    fill_standard_streams();
    if (pipe2(ends, O_CLOEXEC) != 0) {
        error_set(error, ERROR_FAILED, "cannot start the daemon: %m");
        return -1;
    }

    pid_t pid = process_fork(detached ? 0 : SIGTERM, error);

    if (pid == 0)
        become_daemon(stack, *options, (struct launch){ ends[1], detached });
    close(ends[1]);
    if (pid > 0 && receive_report(ends[0], error)) {
        *report_fd = ends[0];
        return pid;
    }
    if (pid > 0)
        process_wait(pid);
    close(ends[0]);
    return -1;
}

bool mount_detached(struct stack *stack, const struct mount_options *options, struct error *error)
{
    int report_fd;

    return launch_daemon(stack, options, true, &report_fd, error) > 0 && close(report_fd) == 0;
}

static bool unmount_live(const char *folder, bool force, struct error *error)
{
    AUTO_JSON json_t *status = mount_ask(folder, "status", error);
    pid_t daemon = (pid_t)json_number_or(status, "pid", 0);
    struct error ignored;

    if (!force)
        warn_of_stalled_guests(folder, NULL);
    /* Root may unmount what it may not look into, and a host what a container has mounted. */
    if (daemon <= 0 || !process_is_our_kind(daemon))
        return detach_all(folder, force, error) && remove_from_kernel(folder, force, error);
    if (force) {
        mount_tell(folder, "bypass on", &ignored);
        detach_all(folder, true, &ignored);
        kill(daemon, SIGTERM);
    } else if (!detach_all(folder, false, error) || !remove_from_kernel(folder, false, error)) {
        return false;
    }
    return process_await_exit(daemon, EXIT_WAIT_NS) ||
           failure(error,
                   "the daemon of %s, process %d, has not ended; is it mounted elsewhere too?",
                   folder, daemon);
}

bool unmount(const char *folder, bool force, struct error *error)
{
    AUTO_FREE char *resolved = resolve_path(folder);

    if (!is_diskbed_mount(resolved))
        return bad_input(error, "%s is no diskbed mount; give the folder that `diskbed mount` got",
                         folder);
    return is_dead(resolved) ? clear_dead_mount(resolved, error)
                             : unmount_live(resolved, force, error);
}

bool scratch_mount_init(struct scratch_mount *mount, struct error *error)
{
    const char *base = getenv("TMPDIR");
    AUTO_FREE char *root = xasprintf("%s/diskbed-XXXXXX", base && *base ? base : "/tmp");

    *mount = (struct scratch_mount){ 0 };
    if (!mkdtemp(root))
        return failure(error, "cannot make %s: %m; set TMPDIR to a folder that you can write",
                       root);
    mount->root = resolve_path(root);
    mount->folder = xasprintf("%s/mnt", mount->root);
    return true;
}

bool scratch_mount_start(struct scratch_mount *mount, struct stack *stack,
                         struct mount_options options, struct error *error)
{
    options.folder = mount->folder;
    if (options.allow_other)
        chmod(mount->root, 0711);
    mount->daemon = launch_daemon(stack, &options, false, &mount->report_fd, error);
    return mount->daemon > 0;
}

bool scratch_mount_end(struct scratch_mount *mount, struct error *error)
{
    struct error ignored;
    bool served = true;

    if (mount->daemon > 0) {
        unmount(mount->folder, true, &ignored);
        kill(mount->daemon, SIGTERM);
        served = receive_report(mount->report_fd, error);
        process_wait(mount->daemon);
        close(mount->report_fd);
    }
    if (mount->root) {
        if (is_diskbed_mount(mount->folder))
            clear_dead_mount(mount->folder, &ignored);
        remove_tree(mount->root);
    }
    free(mount->root);
    free(mount->folder);
    return served;
}
