#include "fs/signals.h"

#include <errno.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

static const int stop_signals[] = { SIGINT, SIGTERM, SIGHUP };

static struct sigaction old_actions[ARRAY_SIZE(stop_signals)];
static volatile sig_atomic_t last_signal;
static int wake_fd = -1;
static unsigned depth;

static void mark(int number)
{
    int saved_errno = errno;
    uint64_t one = 1;

    last_signal = number;
    (void)!write(wake_fd, &one, sizeof(one));
    errno = saved_errno;
}

void stop_signals_catch(void)
{
    struct sigaction action = { .sa_handler = mark, .sa_flags = SA_RESTART };

    if (depth++ > 0)
        return;
    wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++) {
        sigaction(stop_signals[i], NULL, &old_actions[i]);
        if (stop_signals[i] != SIGHUP || old_actions[i].sa_handler != SIG_IGN) /* under nohup */
            sigaction(stop_signals[i], &action, NULL);
    }
}

void stop_signals_release(void)
{
    if (--depth > 0)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++)
        sigaction(stop_signals[i], &old_actions[i], NULL);
    close(wake_fd);
    wake_fd = -1;
}

void stop_signals_forget(void)
{
    while (depth > 0)
        stop_signals_release();
    last_signal = 0;
}

int stop_signal(void)
{
    return last_signal;
}

int stop_signal_fd(void)
{
    return wake_fd;
}

bool check_not_stopped(struct error *error)
{
    return !last_signal || failure(error, "stopped by SIG%s", sigabbrev_np(last_signal));
}
