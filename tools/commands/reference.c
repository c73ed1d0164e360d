#include "tools/command.h"
#include "tools/output/key_sections.h"

static void print_keys(const struct key_section *section, UNUSED void *context)
{
    printf("\n## %s\n\n", section->title);
    if (section->help)
        printf("%s.\n\n", section->help);
    puts("| Key | Values | Default | Meaning |\n|---|---|---|---|");
    for (const struct key *key = section->keys; key->name; key++) {
        AUTO_FREE char *values = key_values_text(key);
        const char *fallback = key->fallback ? key->fallback : "";

        if (key->help)
            printf("| `%s`%s | %s | %s | %s |\n", key->name, key->live ? " (live)" : "", values,
                   key->required ? "required" : fallback, key->help);
    }
}

static bool execute(UNUSED struct call *call, UNUSED struct error *error)
{
    puts("# Scenario keys\n\nThis page is the output of `diskbed reference`. "
         "[Scenarios](scenarios.md) explains units, paths and\n"
         "`--set`. A time, size or count with no default is 0 unless its meaning says otherwise. "
         "A live key\nmay [change during a run](steering.md).");
    key_sections_each(print_keys, NULL);
    return true;
}

const struct subcommand reference_command = {
    .name = "reference",
    .arguments = "",
    .summary = "Print every scenario key, with its values, default and meaning",
    .example = "diskbed reference | grep destage",
    .flags = (const struct flag[]){ FLAG_PLUGIN, { 0 } },
    .run = execute,
};
