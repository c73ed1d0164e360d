#include "emul/text/files.h"
#include "emul/text/text.h"
#include "tools/output/key_sections.h"
#include "tools/package/describe.h"

static void write_choices(FILE *stream, const struct subcommand *command)
{
    AUTO_FREE char *text = choices_text(command);

    fprintf(stream, "_diskbed_choices['%s']='", command->name);
    for (const char *line = text; (line = strstr(line, "\n  "));) {
        line += strlen("\n  ");
        if (*line != ' ')
            fprintf(stream, " %.*s", (int)strcspn(line, " \n"), line);
    }
    fputs("'\n", stream);
}

static void write_command(FILE *stream, const struct subcommand *command)
{
    const char *name = command->name;

    fprintf(stream, "_diskbed_arguments['%s']='%s'\n", name, command->arguments);
    for (const struct flag *flag = command->flags; flag && flag->name; flag++) {
        const char *value = flag->value ? flag->value : "";

        fprintf(stream, "_diskbed_flags['%s --%s']='%s'\n", name, flag->name, value);
        if (flag->letter)
            fprintf(stream, "_diskbed_flags['%s -%c']='%s'\n", name, flag->letter, value);
    }
    if (command->list_choices)
        write_choices(stream, command);
}

/* A key with others below it ends in a dot, and one with a value in an equals sign. */
static void write_keys(const struct key_section *section, void *stream)
{
    if (!section->path)
        return;

    const char *dot = *section->path ? "." : "";

    fprintf(stream, "_diskbed_keys+=(%s%s", section->path, dot);
    for (const struct key *key = section->keys; key->name; key++) {
        if (!keys_below(key))
            fprintf(stream, " %s%s%s=", section->path, dot, key->name);
    }
    fputs(")\n", stream);
}

bool write_completion(const char *template_path, const char *folder, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/diskbed", folder);
    AUTO_FREE char *template = text_read_all(template_path, MiB, error);
    struct output output;

    if (!template || !output_open(&output, path, error))
        return false;
    fprintf(output.stream, "%s\n", template);
    for (const struct command_group *group = command_groups; group->title; group++) {
        for (const struct subcommand *const *command = group->commands; *command; command++)
            write_command(output.stream, *command);
    }
    key_sections_each(write_keys, output.stream);
    return output_commit(&output, error);
}
