#include <strings.h>

#include "emul/vmm/scheduler.h"

static const struct scheduler_type *const built_in[] = { &sfq_scheduler, &fifo_scheduler,
                                                         &cfq_scheduler, &pridyn_scheduler };

struct scheduler_entry *schedulers;
static size_t scheduler_count;

static bool parse_scheduler(struct node *node, void *field, struct error *error)
{
    struct suggestion suggestion = { 0 };

    if (!key_parse(&(struct key){ .type = KEY_TEXT }, node, &suggestion.typed, error))
        return false;
    for (const struct scheduler_entry *entry = schedulers; entry->type; entry++) {
        *(const struct scheduler_type **)field = entry->type;
        if (strcasecmp(entry->type->name, suggestion.typed) == 0)
            return true;
        suggestion_offer(&suggestion, entry->type->name);
    }
    return node_error(node, error, "\"%s\" is unknown; %s " PLUGIN_HINT, suggestion.typed,
                      suggestion_text(&suggestion));
}

#define KEYS_OF struct vmm_config
static struct key common_keys[] = {
    { KEY("scheduler", KEY_CUSTOM, scheduler), .parse = parse_scheduler, .fallback = "sfq",
      .help = "Which VM's request is issued next" },
    { KEY("depth", KEY_COUNT, depth), .fallback = "32", .min = 1, .max = 1 << 20, .live = true,
      .help = "The most commands at the device at once" },
    { KEY("split", KEY_SIZE, split_bytes), .fallback = "512KiB", .min = SECTOR_BYTES, .max = GiB,
      .multiple = SECTOR_BYTES, .live = true,
      .help = "The largest command; larger requests are split" },
    { KEY("merge", KEY_BOOL, merge), .fallback = "true",
      .help = "Merge adjacent requests while they wait" },
};

static struct key *make_keys(const struct scheduler_type *chosen)
{
    size_t count = ARRAY_SIZE(common_keys);
    struct key *keys = memcpy(xcalloc(count + 1, sizeof(*keys)), common_keys, sizeof(common_keys));

    for (const struct scheduler_entry *entry = schedulers; entry->type; entry++) {
        for (const struct key *key = entry->type->keys; key->name; key++) {
            struct key row = *key;

            if (entry->type == chosen) {
                row.offset += offsetof(struct vmm_config, settings);
            } else if (keys_find(chosen->keys, key->name) || keys_find(keys, key->name)) {
                continue;
            } else {
                row.offset = offsetof(struct vmm_config, unused_value);
                row.required = false;
                if (entry->type->is_plugin) /* so that `show` and `reference` leave it out */
                    row.fallback = row.help = NULL;
            }
            keys = xreallocarray(keys, count + 2, sizeof(*keys));
            keys[count++] = row;
            keys[count] = (struct key){ 0 };
        }
    }
    return keys;
}

void schedulers_add(const struct scheduler_type *type)
{
    static const char **names;

    assert(type->settings_bytes <= SCHEDULER_SETTINGS_LIMIT);
    schedulers = xreallocarray(schedulers, scheduler_count + 2, sizeof(*schedulers));
    common_keys[0].choices = names = xreallocarray(names, scheduler_count + 2, sizeof(*names));
    names[scheduler_count] = type->name;
    schedulers[scheduler_count++] = (struct scheduler_entry){ type };
    names[scheduler_count] = NULL;
    schedulers[scheduler_count] = (struct scheduler_entry){ 0 };
    for (struct scheduler_entry *entry = schedulers; entry->type; entry++) {
        free(entry->keys);
        entry->keys = make_keys(entry->type);
    }
}

/* Before main, so that threads only ever read the list. */
__attribute__((constructor)) static void add_built_in(void)
{
    for (size_t i = 0; i < ARRAY_SIZE(built_in); i++)
        schedulers_add(built_in[i]);
}

const struct key *vmm_keys_for(const struct scheduler_type *type)
{
    const struct scheduler_entry *entry = schedulers;

    while (entry->type != type)
        entry++;
    return entry->keys;
}

bool vmm_parse(struct node *node, void *field, struct error *error)
{
    struct vmm_config *config = field;
    struct node *name = node_get(node, "scheduler");

    *config = (struct vmm_config){ node, &sfq_scheduler };
    return (!name || parse_scheduler(name, &config->scheduler, error)) &&
           keys_parse(vmm_keys_for(config->scheduler), node, config, error) &&
           (!config->scheduler->check || config->scheduler->check(config, error));
}

void vmm_config_switch(struct vmm_config *config, const struct scheduler_type *type)
{
    struct error ignored;

    config->scheduler = type;
    memset(config->settings, 0, sizeof(config->settings));
    for (const struct key *key = type->keys; key->name; key++) {
        struct node *value = node_get(config->node, key->name);

        if (!value || !key_parse(key, value, config->settings + key->offset, &ignored))
            key_apply_default(key, config->settings + key->offset, &ignored);
    }
}
