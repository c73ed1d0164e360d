/* Child processes. No shell is involved, so no text of a user's is ever read as a command. */
#pragma once

#include <sys/types.h>

#include "emul/core/error.h"

struct process_options {
    const char *folder;      /* to work in; NULL for ours */
    const char *output_path; /* gets standard output and error; NULL leaves ours, and our input */
    bool own_group; /* the terminal's signals pass it by; process_kill takes its children */
};

/* Forks a child that gets `death_signal` when we die, or with 0 outlives us. Gives what fork does.
 */
pid_t process_fork(int death_signal, struct error *error);

/* Runs a program from PATH, which dies with us. -1 if it could not be started. */
pid_t process_start(const char *const *argv, const struct process_options *options,
                    struct error *error);

/* A status as the shell gives it: the exit code, or 128 plus the signal. */
int process_wait(pid_t pid);
bool process_has_ended(pid_t pid, int *status);

/* Kills a child, with its group if it has one, and reaps it. */
void process_kill(pid_t pid);

/* Runs a program to its end. If it fails, the error quotes what it printed. */
bool process_run(const char *const *argv, struct error *error);

/* The last few lines of a program's output, for an error. The caller frees them. */
char *output_tail(const char *path);

/* Also looks in the sbin folders, which an ordinary user's PATH may lack. The caller frees it. */
char *find_program(const char *name);

/* Waits until a process that need not be our child has ended, and tells whether it has. */
bool process_await_exit(pid_t pid, int64_t timeout_ns);

/* Whether the id is that of a process of this program. An id that was told in another PID namespace
 * names some other process here, or none. */
bool process_is_our_kind(pid_t pid);
