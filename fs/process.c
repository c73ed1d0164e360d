#include "fs/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "emul/text/text.h"
#include "fs/host.h"
#include "fs/signals.h"

enum { TAIL_BYTES = 600, CANNOT_EXECUTE = 126 };

pid_t process_fork(int death_signal, struct error *error)
{
    pid_t parent = getpid();

    fflush(NULL);

    pid_t pid = fork();

    if (pid < 0)
        error_set(error, ERROR_FAILED, "cannot start a process: %m");
    if (pid != 0)
        return pid;
    stop_signals_forget();
    prctl(PR_SET_PDEATHSIG, death_signal);
    if (death_signal && getppid() != parent)
        _exit(ERROR_FAILED);
    return 0;
}

static bool redirect(const char *output_path)
{
    int input = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int output = open(output_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);

    return dup2(input, STDIN_FILENO) >= 0 && dup2(output, STDOUT_FILENO) >= 0 &&
           dup2(output, STDERR_FILENO) >= 0;
}

pid_t process_start(const char *const *argv, const struct process_options *options,
                    struct error *error)
{
    AUTO_FREE char *program = find_program(argv[0]);

    if (!program) {
        error_set(error, ERROR_FAILED, "%s is not on PATH; install it", argv[0]);
        return -1;
    }

    pid_t pid = process_fork(SIGKILL, error);

    if (pid >= 0 && options->own_group)
        setpgid(pid, pid); /* in both, since either may run first */
    if (pid != 0)
        return pid;
    if ((!options->output_path || redirect(options->output_path)) &&
        (!options->folder || chdir(options->folder) == 0))
        execvp(program, (char *const *)argv);
    fprintf(stderr, "cannot run %s: %m\n", argv[0]);
    _exit(CANNOT_EXECUTE);
}

static int shell_status(int status)
{
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

int process_wait(pid_t pid)
{
    int status = 0;

    while (waitpid(pid, &status, 0) < 0 && errno == EINTR)
        continue;
    return shell_status(status);
}

bool process_has_ended(pid_t pid, int *status)
{
    int raw = 0;
    bool ended = waitpid(pid, &raw, WNOHANG) != 0;

    *status = shell_status(raw);
    return ended;
}

void process_kill(pid_t pid)
{
    kill(getpgid(pid) == pid ? -pid : pid, SIGKILL);
    process_wait(pid);
}

char *output_tail(const char *path)
{
    char tail[TAIL_BYTES + 1] = "";
    int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return xstrdup("");

    off_t start = MAX(lseek(fd, 0, SEEK_END) - TAIL_BYTES, 0);

    (void)!pread(fd, tail, TAIL_BYTES, start);
    close(fd);
    return xstrdup(trim(start > 0 && strchr(tail, '\n') ? strchr(tail, '\n') : tail));
}

bool process_run(const char *const *argv, struct error *error)
{
    int log = memfd_create("output", MFD_CLOEXEC);
    AUTO_FREE char *path = xasprintf("/proc/self/fd/%d", log);
    pid_t pid = process_start(argv, &(struct process_options){ .output_path = path }, error);
    bool done = pid > 0 && process_wait(pid) == 0;

    if (pid > 0 && !done) {
        AUTO_FREE char *tail = output_tail(path);

        error_set(error, ERROR_FAILED, "%s failed: %s", argv[0], tail);
    }
    close(log);
    return done;
}

static char *absolute_if_runnable(const char *path)
{
    AUTO_FREE char *folder = getcwd(NULL, 0);

    if (access(path, X_OK) != 0 || is_folder(path))
        return NULL;
    return path[0] == '/' || !folder ? xstrdup(path) : xasprintf("%s/%s", folder, path);
}

char *find_program(const char *name)
{
    const char *path = getenv("PATH");
    AUTO_FREE char *folders = xasprintf("%s:/usr/sbin:/sbin", path ? path : "/usr/bin:/bin");

    if (strchr(name, '/'))
        return absolute_if_runnable(name);
    for (char *rest = folders; rest;) {
        const char *folder = strsep(&rest, ":");
        AUTO_FREE char *candidate = xasprintf("%s/%s", *folder ? folder : ".", name);
        char *program = absolute_if_runnable(candidate);

        if (program)
            return program;
    }
    return NULL;
}

/* A zombie counts as ended: in a container nobody may ever reap it. */
static bool is_running(pid_t pid)
{
    AUTO_FREE char *path = xasprintf("/proc/%d/stat", pid);
    AUTO_FREE char *stat = output_tail(path);
    const char *name_end = strrchr(stat, ')');

    return name_end && name_end[1] && !strchr("ZX", name_end[2]);
}

bool process_await_exit(pid_t pid, int64_t timeout_ns)
{
    for (int64_t end_ns = host_now_ns() + timeout_ns; is_running(pid); host_sleep(2 * NS_PER_MS)) {
        if (host_now_ns() > end_ns)
            return false;
    }
    return true;
}

bool process_is_our_kind(pid_t pid)
{
    AUTO_FREE char *path = xasprintf("/proc/%d/comm", pid);
    AUTO_FREE char *name = output_tail(path);
    AUTO_FREE char *own_name = output_tail("/proc/self/comm");

    return pid != getpid() && same_text(name, own_name);
}
