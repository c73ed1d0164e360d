#include "emul/scenario/scenario.h"
#include "tools/command.h"

static const char *const type_names[] = {
    [KEY_BOOL] = "true, false",    [KEY_COUNT] = "count",
    [KEY_SEED] = "whole number",   [KEY_NUMBER] = "number",
    [KEY_SIZE] = "size",           [KEY_TIME] = "time",
    [KEY_BANDWIDTH] = "bandwidth", [KEY_SHARE] = "share",
    [KEY_RATE] = "rate",           [KEY_CHOICE] = "",
    [KEY_TEXT] = "text",           [KEY_PATH] = "path",
    [KEY_SECTION] = "map",         [KEY_CUSTOM] = "",
};

static void print_values(const struct key *key)
{
    enum quantity quantity;

    fputs(type_names[key->type], stdout);
    for (const char *const *choice = key->choices; choice && *choice; choice++)
        printf("%s%s", choice == key->choices ? "" : ", ", *choice);
    if (key_quantity(key, &quantity) && key->max > 0)
        printf(", %s to %s", quantity_format(quantity, key->min).text,
               quantity_format(quantity, key->max).text);
}

static void print_keys(const char *title, const char *path, const char *help,
                       const struct key *keys)
{
    printf("\n## %s\n\n", title);
    if (help)
        printf("%s.\n\n", help);
    puts("| Key | Values | Default | Meaning |\n|---|---|---|---|");
    for (const struct key *key = keys; key->name; key++) {
        printf("| `%s` | ", key->name);
        print_values(key);
        printf(" | %s | %s |\n",
               key->required   ? "required"
               : key->fallback ? key->fallback
                               : "",
               key->help);
    }
    for (const struct key *key = keys; key->name; key++) {
        /* Only the two maps of names lie at the top. */
        bool holds_names = !*path && key->required;
        AUTO_FREE char *below =
            xasprintf("%s%s%s%s", path, *path ? "." : "", key->name, holds_names ? ".NAME" : "");

        if (key->keys)
            print_keys(below, below, NULL, key->keys);
    }
}

static bool run(UNUSED struct call *call, UNUSED struct error *error)
{
    puts("# Scenario keys\n\nThis page is the output of `diskbed reference`. "
         "[Scenarios](scenarios.md) "
         "explains units, paths and\n`--set`. A time, size or count with no default is 0 unless "
         "its meaning says otherwise.");
    print_keys("The top level", "", NULL, scenario_keys);
    for (const struct drive_model *const *model = drive_models; *model; model++) {
        AUTO_FREE char *title = xasprintf("drive, with model: %s", (*model)->name);

        print_keys(title, "drive", (*model)->help, (*model)->keys);
    }
    for (enum workload_kind kind = WORKLOAD_SYNTHETIC; kind < WORKLOAD_KINDS; kind++) {
        AUTO_FREE char *title = xasprintf("workload: %s", workload_forms[kind].name);

        print_keys(title, "workload", NULL, workload_forms[kind].keys);
    }
    return true;
}

const struct command reference_command = {
    .name = "reference",
    .arguments = "",
    .summary = "Print every scenario key, with its values, default and meaning",
    .example = "diskbed reference | grep destage",
    .run = run,
};
