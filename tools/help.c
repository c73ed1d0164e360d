#include "tools/command.h"

void print_overview(FILE *stream)
{
    fputs("diskbed: " PROGRAM_SUMMARY "\n\n"
          "Usage: diskbed COMMAND [OPTION...] [ARGUMENT...]\n",
          stream);
    for (const struct command_group *group = command_groups; group->title; group++) {
        fprintf(stream, "\n%s\n", group->title);
        for (const struct subcommand *const *command = group->commands; *command; command++)
            fprintf(stream, "  %-15s %s\n", (*command)->name, (*command)->summary);
    }
    fputs("\nTry `diskbed simulate three-vms`. `diskbed COMMAND --help` tells more, and\n"
          "`diskbed --version` the version. Exit status: 0 done, 1 failed, 2 bad call or input.\n",
          stream);
}

char *flag_spelling(const struct flag *flag)
{
    AUTO_FREE char *letter = flag->letter ? xasprintf("-%c, ", flag->letter) : xstrdup("");

    return xasprintf("%s--%s%s%s", letter, flag->name, flag->value ? " " : "",
                     flag->value ? flag->value : "");
}

void print_command_help(const struct subcommand *command)
{
    printf("Usage: diskbed %s%s%s\n\n%s.\n", command->name, *command->arguments ? " " : "",
           command->arguments, command->summary);
    if (command->details)
        printf("%s\n", command->details);
    if (command->list_choices)
        command->list_choices();
    if (command->flags)
        puts("\nOptions");
    for (const struct flag *flag = command->flags; flag && flag->name; flag++) {
        AUTO_FREE char *spelling = flag_spelling(flag);

        printf("  %-21s %s\n", spelling, flag->help);
    }
    printf("\nExample\n  %s\n", command->example);
}
