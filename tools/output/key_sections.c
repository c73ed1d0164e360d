#include "tools/output/key_sections.h"

#include "emul/scenario/scenario.h"
#include "emul/text/text.h"
#include "emul/vmm/scheduler.h"

struct walk {
    key_section_fn *visit;
    void *context;
};

const struct key *keys_below(const struct key *key)
{
    return key->parse == vmm_parse ? vmm_keys_for(&sfq_scheduler) : key->keys;
}

/* `shown` is the part of the path that titles have. */
static void walk_section(const struct walk *walk, struct key_section section, const char *shown)
{
    const char *dot = *shown ? "." : "";

    walk->visit(&section, walk->context);
    for (const struct key *key = section.keys; key->name; key++) {
        /* At the top, the two maps of names are required, and the lists are not. */
        bool is_collection = !*shown && key->type == KEY_CUSTOM;
        AUTO_FREE char *step =
            xasprintf("%s%s%s", dot, key->name, is_collection && key->required ? ".NAME" : "");
        AUTO_FREE char *title = xasprintf("%s%s", shown, step);
        AUTO_FREE char *path = section.path && (!is_collection || key->required)
                                   ? xasprintf("%s%s", section.path, step)
                                   : NULL;
        const struct key *keys = keys_below(key);

        if (keys)
            walk_section(walk, (struct key_section){ title, path, NULL, keys }, title);
    }
}

void key_sections_each(key_section_fn *visit, void *context)
{
    const struct walk walk = { visit, context };

    walk_section(&walk, (struct key_section){ "The top level", "", NULL, scenario_keys }, "");
    for (const struct scheduler_entry *entry = schedulers; entry->type; entry++) {
        const struct scheduler_type *type = entry->type;
        AUTO_FREE char *title = xasprintf("vmm, with scheduler: %s", type->name);

        if (type->is_plugin) /* the keys of the others are listed under `vmm` itself */
            visit(&(struct key_section){ title, "datastores.NAME.vmm", type->help, type->keys },
                  context);
    }
    for (const struct drive_model *const *model = drive_models; *model; model++) {
        AUTO_FREE char *title = xasprintf("drive, with model: %s", (*model)->name);
        struct key_section section = { title, "datastores.NAME.drive", (*model)->help,
                                       (*model)->keys };

        walk_section(&walk, section, "drive");
    }
    for (enum workload_kind kind = WORKLOAD_SYNTHETIC; kind < WORKLOAD_KINDS; kind++) {
        AUTO_FREE char *title = xasprintf("workload: %s", workload_forms[kind].name);
        struct key_section section = { title, "vms.NAME.workload", NULL,
                                       workload_forms[kind].keys };

        walk_section(&walk, section, "workload");
    }
}

char *key_values_text(const struct key *key)
{
    static const char *const type_names[] = {
        [KEY_BOOL] = "true, false",    [KEY_COUNT] = "count",
        [KEY_SEED] = "whole number",   [KEY_NUMBER] = "number",
        [KEY_SIZE] = "size",           [KEY_TIME] = "time",
        [KEY_BANDWIDTH] = "bandwidth", [KEY_SHARE] = "share",
        [KEY_RATE] = "rate",           [KEY_CHOICE] = "",
        [KEY_TEXT] = "text",           [KEY_PATH] = "path",
        [KEY_SECTION] = "map",         [KEY_CUSTOM] = "",
    };
    char *text = xstrdup(type_names[key->type]);
    enum quantity quantity;

    for (const char *const *choice = key->choices; choice && *choice; choice++)
        text_append(&text, "%s%s", choice == key->choices ? "" : ", ", *choice);
    if (key_quantity(key, &quantity) && key->max > 0)
        text_append(&text, ", %s to %s", quantity_format(quantity, key->min).text,
                    quantity_format(quantity, key->max).text);
    return text;
}
