#include "tools/package/describe.h"

char *choices_text(const struct subcommand *command)
{
    FILE *real_stdout = stdout;
    char *text = NULL;
    size_t size;

    stdout = open_memstream(&text, &size); /* glibc lets it be assigned */
    if (command->list_choices)
        command->list_choices();
    fclose(stdout);
    stdout = real_stdout;
    return text;
}
