#include <sys/resource.h>

#include "config.h"
#include "emul/library/plugins.h"
#include "tools/report/flag.h"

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
    error_set(error, ERROR_BAD_INPUT, "\"%s\" %s; %s", **words,
              in_family.known[0] ? "needs a second word" : "is no command",
              suggestion_text(in_family.known[0] ? &in_family : &any));
    return NULL;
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
    for (const struct flag *flag = call->command->flags; flag && flag->name; flag++) {
        for (const char *const *path = call_values(call, flag->name);
             same_text(flag->name, "plugin") && *path; path++) {
            if (!plugin_load(*path, error))
                return false;
        }
    }
    return true;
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
                report_flag_check(&call, error) && command->run(&call, error) &&
                report_flag_write(&call, error);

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
