#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "bench/run/stack_setup.h"
#include "fs/mount/client.h"
#include "fs/mount/mount.h"
#include "fs/process.h"
#include "fs/signals.h"
#include "tools/command.h"

enum { POLL_MS = 10, NOT_FOUND_STATUS = 127 };

#define GRACE_NS (3 * NS_PER_S)

/* A signal is passed on. The mount then stops delaying, so that the command can clean up quickly.
 */
static int await_command(pid_t pid, const char *folder)
{
    struct error ignored;
    int status;

    while (!stop_signal()) {
        if (process_has_ended(pid, &status))
            return status;
        poll(&(struct pollfd){ stop_signal_fd(), POLLIN }, 1, POLL_MS);
    }
    kill(pid, stop_signal());
    mount_tell(folder, "bypass on", &ignored);
    if (!process_await_exit(pid, GRACE_NS))
        kill(pid, SIGKILL);
    return process_wait(pid);
}

/* Standard output is the command's, so of the result only the warnings are shown. */
static void print_warnings_of(const char *folder)
{
    struct error ignored;
    AUTO_JSON json_t *result = mount_stats(folder, &ignored);

    print_warnings(result);
}

static bool run_on_mount(struct call *call, const struct scenario *scenario, const char *folder,
                         struct error *error)
{
    AUTO_FREE char *disk = xasprintf("%s/%s/disk", folder, scenario->vms.items[0].name);
    AUTO_FREE char *files = xasprintf("%s/%s/files", folder, scenario->vms.items[0].name);

    setenv("DISKBED_MOUNT", folder, true);
    setenv("DISKBED_DISK", disk, true);
    setenv("DISKBED_FILES", files, true);

    pid_t pid = process_start(call->arguments + 1, &(struct process_options){ 0 }, error);

    if (pid < 0)
        return false;
    call->exit_status = await_command(pid, folder);
    print_warnings_of(folder);
    return true;
}

static bool mount_and_run(struct call *call, const struct scenario *scenario, struct error *error)
{
    struct mount_options options = { .store = call_value(call, "store"),
                                     .trace_folder = call_value(call, "trace-out"),
                                     .allow_other = call_has(call, "allow-other") };
    struct stack *stack = stack_setup(scenario, NULL, error);
    struct scratch_mount mount = { 0 };
    struct error later_error;
    bool done = stack != NULL;

    stop_signals_catch();
    done = done && scratch_mount_init(&mount, error) &&
           scratch_mount_start(&mount, stack, options, error);
    stack_destroy(stack);
    done = done && check_not_stopped(error) && run_on_mount(call, scenario, mount.folder, error);
    done &= scratch_mount_end(&mount, done ? error : &later_error);
    stop_signals_release();
    return done;
}

static bool execute(struct call *call, struct error *error)
{
    struct scenario *scenario = scenario_load(call->arguments[0], call_values(call, "set"), error);
    AUTO_FREE char *program = find_program(call->arguments[1]);
    bool done = scenario && (!program || mount_and_run(call, scenario, error));

    if (scenario && !program) {
        fprintf(stderr, "%s: command not found\n", call->arguments[1]);
        call->exit_status = NOT_FOUND_STATUS;
    }
    scenario_free(scenario);
    return done;
}

const struct subcommand exec_command = {
    .name = "exec",
    .arguments = "SCENARIO -- COMMAND...",
    .summary = "Run any command beside a throw-away mount",
    .details =
        "The command finds the mount in $DISKBED_MOUNT, and the first VM's disk and tree in\n"
        "$DISKBED_DISK and $DISKBED_FILES. Its exit status is passed on.",
    .example = "diskbed exec hdd -- sh -c 'cp -r /usr/include \"$DISKBED_FILES\"'",
    .flags =
        (const struct flag[]){
            FLAG_SET, FLAG_PLUGIN, FLAG_STORE, FLAG_TRACE_OUT, FLAG_ALLOW_OTHER, { 0 } },
    .least_arguments = 2,
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
