#include <sys/resource.h>

#include "config.h"
#include "emul/library/plugins.h"
#include "emul/text/files.h"
#include "tools/command.h"
#include "tools/report/report.h"

/* How many of the words spell the command's name; 0 if they do not. */
static unsigned match_name(const struct subcommand *command, char *const *words)
{
    AUTO_FREE char *two = xasprintf("%s %s", words[0], words[1] ? words[1] : "");

    return same_text(command->name, words[0]) ? 1 : same_text(command->name, two) ? 2 : 0;
}

/* Moves `*words` past the name. */
static const struct subcommand *find_command(char *const **words, struct error *error)
{
    AUTO_FREE char *family = xasprintf("%s ", **words);
    struct suggestion any = { .typed = **words };
    struct suggestion in_family = { .typed = "" };

    for (const struct command_group *group = command_groups; group->title; group++) {
        for (const struct subcommand *const *command = group->commands; *command; command++) {
            unsigned length = match_name(*command, *words);

            if (length > 0) {
                *words += length;
                return *command;
            }
            suggestion_offer(starts_with((*command)->name, family) ? &in_family : &any,
                             (*command)->name);
        }
    }
    return null_bad_input(error, "\"%s\" %s; %s", **words,
                          in_family.known[0] ? "needs a second word" : "is no command",
                          suggestion_text(in_family.known[0] ? &in_family : &any));
}

static bool asks_for_help(char *const *words)
{
    for (; *words && !same_text(*words, "--"); words++) {
        if (same_text(*words, "--help") || same_text(*words, "-h"))
            return true;
    }
    return false;
}

/* A trace for each of thousands of VMs needs more than the usual 1,024 open files. */
static void raise_open_file_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = MAX(limit.rlim_cur, MIN(limit.rlim_max, 65536));
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool load_plugins(const struct call *call, struct error *error)
{
    for (const char *const *path = call_values(call, "plugin"); path && *path; path++) {
        if (!plugin_load(*path, error))
            return false;
    }
    return true;
}

/* A command only lists FLAG_REPORT, and prints its document through call_print. A bad path is found
 * before it runs for hours, and the page is written after its output, so that a failure loses no
 * result. */
static bool run_and_report(struct call *call, struct error *error)
{
    const char *path = call_report_path(call);

    if (!path)
        return call->command->run(call, error);
    if (!check_writable(path, error) || !call->command->run(call, error))
        return false;

    AUTO_FREE char *title = call_text(call);
    AUTO_JSON json_t *summary = json_object();
    struct input input;
    bool done = input_adopt(&input, "the result", call->printed, error) &&
                report_write(&input, 1, &(struct report_options){ path, title }, summary, error);

    input_destroy(&input);
    print_warnings(summary);
    return done;
}

static bool dispatch(char *const *words, int *exit_status, struct error *error)
{
    bool help = asks_for_help(words) || same_text(words[0], "help");

    if (same_text(words[0], "--version") || same_text(words[0], "-V")) {
        puts("diskbed " VERSION);
        return true;
    }
    words += same_text(words[0], "help");

    const struct subcommand *command = words[0] ? find_command(&words, error) : NULL;

    if (help) {
        if (command)
            print_command_help(command);
        else
            print_overview(stdout);
        return true;
    }
    if (!command)
        return false;

    struct call call;
    bool done = call_parse(&call, command, words, error) && load_plugins(&call, error) &&
                run_and_report(&call, error);

    *exit_status = call.exit_status;
    call_destroy(&call);
    return done;
}

int main(int argc, char **argv)
{
    struct error error = { 0 };
    int exit_status = 0;

    if (argc < 2) {
        print_overview(stderr);
        return ERROR_BAD_INPUT;
    }
    raise_open_file_limit();
    if (!dispatch(argv + 1, &exit_status, &error)) {
        fprintf(stderr, "%s\n", error.message);
        return error.kind == ERROR_NONE ? ERROR_FAILED : (int)error.kind;
    }
    if (fflush(stdout) != 0 || ferror(stdout)) {
        perror("cannot write to standard output");
        return ERROR_FAILED;
    }
    return exit_status;
}
