#include "emul/steer/setting.h"

#include "emul/scenario/override.h"

struct assignment {
    const struct scenario *scenario;
    struct stack *stack; /* NULL while it is only checked */
    struct node value;   /* whose `file` is the key's whole path, for errors */
};

/* A struct, and the table of its keys. */
struct live_section {
    const struct key *keys;
    char *config;
};

static struct live_section section_below(struct live_section section, const struct key *key)
{
    char *field = section.config + key->offset;

    if (key->parse == drive_parse) {
        const struct drive_config *drive = (const struct drive_config *)field;

        return (struct live_section){ drive->model->keys, drive->settings };
    }
    if (key->parse == vmm_parse)
        return (struct live_section){ vmm_keys_for(((struct vmm_config *)field)->scheduler),
                                      field };
    return (struct live_section){ key->type == KEY_SECTION ? key->keys : NULL, field };
}

static void offer_live_keys(struct suggestion *suggestion, struct live_section section,
                            const char *prefix)
{
    for (const struct key *key = section.keys; key && key->name; key++) {
        AUTO_FREE char *path = xasprintf("%s%s%s", prefix, key->name, key->live ? "" : ".");

        if (key->live)
            suggestion_offer(suggestion, path);
        else
            offer_live_keys(suggestion, section_below(section, key), path);
    }
}

/* The live key at `path`, or NULL. `*section` becomes the one that holds it. */
static const struct key *find_live_key(struct live_section *section, const char *path,
                                       struct error *error)
{
    struct live_section top = *section;
    struct suggestion suggestion = { .typed = path };
    AUTO_FREE char *steps = xstrdup(path);
    char *rest = steps;
    const struct key *key = keys_find(section->keys, strsep(&rest, "."));

    while (key && rest && section_below(*section, key).keys) {
        *section = section_below(*section, key);
        key = keys_find(section->keys, strsep(&rest, "."));
    }
    if (key && key->live && !rest)
        return key;
    offer_live_keys(&suggestion, top, "");
    if (key)
        return null_bad_input(error, "this cannot change live; these can: %s", suggestion.known);
    return null_bad_input(error, "unknown key; %s", suggestion_text(&suggestion));
}

static bool assign_field(struct assignment *assignment, struct live_section section,
                         const char *path, struct error *error)
{
    const struct key *key = find_live_key(&section, path, error);
    union {
        bool flag;
        unsigned count;
        int64_t time_ns;
        uint64_t bytes;
        double number;
    } field = { .bytes = 0 };

    if (!key)
        return node_locate(&assignment->value, error);
    if (node_is_null(&assignment->value) ? !key_apply_default(key, &field, error)
                                         : !key_parse(key, &assignment->value, &field, error))
        return false;
    if (assignment->stack)
        memcpy(section.config + key->offset, &field, key_field_bytes(key));
    return true;
}

static bool assign_to_owner(struct assignment *assignment, bool is_vm, unsigned index,
                            const char *path, struct error *error)
{
    const struct scenario *scenario = assignment->scenario;
    struct stack *stack = assignment->stack;
    struct live_section section = { keys_find(scenario_keys, is_vm ? "vms" : "datastores")->keys };

    if (is_vm)
        section.config = (char *)(stack ? stack->vms[index].config : &scenario->vms.items[index]);
    else
        section.config =
            (char *)(stack ? stack->datastores[index].config : &scenario->datastores.items[index]);
    if (!assign_field(assignment, section, path, error))
        return false;
    if (stack && is_vm)
        vm_retune(stack, &stack->vms[index]);
    else if (stack)
        datastore_retune(&stack->datastores[index]);
    return true;
}

/* `path` starts with the name of a VM or datastore, or with `*`. */
static bool assign_to_owners(struct assignment *assignment, bool is_vm, const char *path,
                             struct error *error)
{
    const struct node *owners = node_get(assignment->scenario->root, is_vm ? "vms" : "datastores");
    size_t length = override_first_key_length(owners, path);
    AUTO_FREE char *name = xasprintf("%.*s", (int)length, path);
    unsigned first = 0;
    bool all = same_text(name, "*");

    if (!all && !(is_vm ? scenario_find_vm : scenario_find_datastore)(assignment->scenario, name,
                                                                      &first, error))
        return false;
    for (unsigned i = first; i < (all ? owners->count : first + 1); i++) {
        if (!assign_to_owner(assignment, is_vm, i, path + length + (path[length] == '.'), error))
            return false;
    }
    return true;
}

static bool assign(const struct scenario *scenario, struct stack *stack, const char *text,
                   struct error *error)
{
    AUTO_FREE char *path = xstrdup(text);
    char *equals = strchr(path, '=');

    if (!equals || !equals[1])
        return bad_input(error, "\"%s\" has no value; write KEY=VALUE, without spaces", text);
    *equals = '\0';

    struct assignment assignment = { scenario, stack, { .text = equals + 1, .file = path } };

    if (starts_with(path, "vms.") || starts_with(path, "datastores."))
        return assign_to_owners(&assignment, starts_with(path, "vms."), strchr(path, '.') + 1,
                                error);
    return bad_input(error,
                     "%s: this cannot change live; only keys of a VM or a datastore can, such as "
                     "vms.%s.weight",
                     path, scenario->vms.items[0].name);
}

bool setting_check(const struct scenario *scenario, const char *assignment, struct error *error)
{
    return assign(scenario, NULL, assignment, error);
}

void setting_apply(struct stack *stack, const char *assignment)
{
    struct error impossible;

    assign(stack->scenario, stack, assignment, &impossible);
}
