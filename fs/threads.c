#include "fs/threads.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define SIGNAL_BIT(number) (UINT64_C(1) << ((number)-1))

/* The kernel's PF_EXITING and PF_SIGNALED. */
enum { TASK_IS_ENDING = 0x4 | 0x400 };

struct proc_text {
    char text[8192];
};

/* The start of one of the thread's files; empty if the thread is gone. */
static const char *read_proc(struct proc_text *into, pid_t thread, const char *file)
{
    snprintf(into->text, sizeof(into->text), "/proc/%d/%s", thread, file);

    int fd = open(into->text, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, into->text, sizeof(into->text) - 1);

    if (fd >= 0)
        close(fd);
    into->text[MAX(length, 0)] = '\0';
    return into->text;
}

static uint64_t status_field(const char *status, const char *label, int base)
{
    const char *line = strstr(status, label);

    return line ? strtoull(line + strlen(label), NULL, base) : 0;
}

/* The signal 0 only asks whether the thread is the first of its process, as most are. */
pid_t thread_process(pid_t thread)
{
    struct proc_text file;

    if (tgkill(thread, thread, 0) == 0 || errno == EPERM)
        return thread;
    return (pid_t)status_field(read_proc(&file, thread, "status"), "\nTgid:", 10);
}

static bool has_deadly_signal(const char *status)
{
    static const uint64_t harmless =
        SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH) |
        SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU);
    uint64_t pending =
        status_field(status, "\nSigPnd:", 16) | status_field(status, "\nShdPnd:", 16);
    uint64_t handled = status_field(status, "\nSigBlk:", 16) |
                       status_field(status, "\nSigIgn:", 16) |
                       status_field(status, "\nSigCgt:", 16);

    return pending & ~(harmless | handled);
}

/* In "stat", the name is followed by the state, five numbers and the flags. */
bool thread_is_dying(pid_t thread, pid_t process)
{
    struct proc_text file;
    const char *field = strrchr(read_proc(&file, thread, "stat"), ')');

    if (!field)
        return process != thread && thread_is_dying(process, process);
    for (int i = 0; field && i < 7; i++)
        field = strchr(field + 1, ' ');

    bool is_ending = field && (strtoul(field, NULL, 10) & TASK_IS_ENDING);
    const char *status = read_proc(&file, thread, "status");

    if (strstr(status, "\nState:\tZ") && status_field(status, "\nThreads:", 10) == 1)
        return false; /* it has ended, and waits for nothing */
    return is_ending || has_deadly_signal(status);
}

/* "wchan" names the function that sleeps. One that waits for a reply is in another. */
enum inode_wait thread_inode_wait(pid_t thread)
{
    struct proc_text file;
    const char *function = read_proc(&file, thread, "wchan");

    if (starts_with(function, "fuse_fsync"))
        return WAITS_TO_SYNC;
    return starts_with(function, "fuse_dio_lock") ||
                   (starts_with(function, "fuse_") && strstr(function, "_write_iter"))
               ? WAITS_TO_WRITE
               : WAITS_NOT;
}
