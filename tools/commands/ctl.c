#include "emul/steer/action.h"
#include "emul/text/result.h"
#include "emul/text/text.h"
#include "fs/mount/client.h"
#include "tools/command.h"

static bool execute(struct call *call, struct error *error)
{
    const char *folder = call->arguments[0];
    AUTO_FREE char *line = xstrdup(call->arguments[1]);

    for (const char **word = call->arguments + 2; *word; word++)
        text_append(&line, " %s", *word);
    if (!line[strspn(line, " \t\r\n")])
        return bad_input(error, "the action is empty; see diskbed ctl --help");

    AUTO_JSON json_t *answer = mount_ask(folder, line, error);

    if (!answer || (call_has(call, "wait") && !mount_await_copies(folder, error)))
        return false;
    if (json_is_null(answer))
        return call_print(call, json_pack("{si ss}", "format", RESULT_FORMAT, "done", line), NULL);
    json_dumpf(answer, stdout, RESULT_DUMP_FLAGS);
    putchar('\n');
    return true;
}

static void list_actions(void)
{
    puts("\nActions");
    for (const struct verb *verb = verbs; verb->name; verb++)
        printf("  %s%s%s\n      %s\n", verb->name, *verb->arguments ? " " : "", verb->arguments,
               verb->help);
}

const struct subcommand ctl_command = {
    .name = "ctl",
    .arguments = "DIR ACTION...",
    .summary = "Steer a mount: change keys, stall, inject faults, rebuild, migrate",
    .details = "The same line can be written to DIR/.diskbed/control, or be one of a scenario's "
               "events.",
    .list_choices = list_actions,
    .example = "diskbed ctl /tmp/bed stall db 5s",
    .flags = (const struct flag[]){ { .name = "wait",
                                      .help = "Return when no rebuild or migration is under way" },
                                    FLAG_JSON,
                                    { 0 } },
    .least_arguments = 2,
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
