#include "bench/run/task_files.h"

#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "fs/process.h"

static int is_link(UNUSED const char *path, UNUSED const struct stat *status, int type,
                   UNUSED struct FTW *walk)
{
    return type == FTW_SL;
}

/* A tree that comes from --store may hold links, and a tool would follow them out of the mount. */
static bool make_task_folder(const struct task *task, struct error *error)
{
    AUTO_FREE char *place =
        xasprintf("%s/%s/files/%s", task->mount, task_vm(task, 0)->name, task->runner->tool);

    if (nftw(place, is_link, 16, FTW_PHYS) > 0)
        return failure(error, "the stored folder files/%s holds a symbolic link; remove the link",
                       task->runner->tool);
    if (!make_folders(place, error))
        return false;
    return symlink(place, "tree") == 0 || failure(error, "cannot link to %s: %m", place);
}

pid_t task_lay_out(struct task *task, struct error *error)
{
    pid_t pid = process_fork(SIGKILL, error);

    if (pid >= 0)
        setpgid(pid, pid); /* in both, since either may run first */
    if (pid != 0)
        return pid;

    int input = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int log = open(task->log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);

    if (getpgrp() != getpid() || dup2(input, STDIN_FILENO) < 0 || dup2(log, STDOUT_FILENO) < 0 ||
        dup2(log, STDERR_FILENO) < 0 || chdir(task->folder) != 0)
        error_set(error, ERROR_FAILED, "cannot work in %s: %m", task->folder);
    else if (make_task_folder(task, error) && task->runner->lay_out(task, error))
        _exit(0);
    fprintf(stderr, "%s\n", error->message);
    _exit(ERROR_FAILED);
}

bool allocate_file(const char *path, uint64_t bytes, struct error *error)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    bool made = fd >= 0 && (bytes == 0 || fallocate(fd, 0, 0, (off_t)bytes) == 0);

    if (!made)
        error_set(error, ERROR_FAILED, "cannot lay out %s: %m", path);
    if (fd >= 0)
        close(fd);
    return made;
}

bool exec_tool(const char *const *argv, struct error *error)
{
    execv(argv[0], (char *const *)argv);
    return failure(error, "cannot run %s: %m", argv[0]);
}
