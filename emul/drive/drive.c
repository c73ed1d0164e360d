#include "emul/drive/drive.h"

#include "emul/scenario/shipped.h"

static const struct drive_model *const built_in[] = { &fixed_model, &hdd_model, &ssd_model, NULL };
const struct drive_model *const *drive_models = built_in;

enum { PROFILE_CHAIN_LIMIT = 8 };

/* Maps within maps, such as `seek`, are overlaid key by key. */
static void overlay(struct node *base, const struct node *changes)
{
    for (size_t i = 0; i < changes->count; i++) {
        const struct node *change = changes->children[i];
        struct node *old = node_get(base, change->key);

        if (old && old->kind == NODE_MAP && change->kind == NODE_MAP)
            overlay(old, change);
        else
            node_put(base, change->key, node_copy(change));
    }
}

static struct node *expand(const struct node *node, unsigned depth, struct error *error);

static struct node *load_profile(const struct node *name, unsigned depth, struct error *error)
{
    if (name->kind != NODE_SCALAR || node_is_null(name) || depth > PROFILE_CHAIN_LIMIT) {
        (void)node_error(name, error, "%s; name a profile, or write { model: fixed, latency: 1ms }",
                         depth > PROFILE_CHAIN_LIMIT ? "profiles name each other in a circle"
                                                     : "this is no drive");
        return NULL;
    }

    AUTO_FREE char *path =
        shipped_resolve(SHIPPED_DRIVE, name->text, name->position.line ? name->file : "", error);

    if (!path) {
        node_locate(name, error);
        return NULL;
    }

    struct node *profile = node_load(path, error);
    struct node *expanded = profile ? expand(profile, depth + 1, error) : NULL;

    node_free(profile);
    return expanded;
}

static struct node *expand(const struct node *node, unsigned depth, struct error *error)
{
    const struct node *name = node->kind == NODE_MAP ? node_get(node, "profile") : node;
    struct node *expanded = name ? load_profile(name, depth, error) : node_copy(node);

    if (expanded && name && name != node) {
        const struct node *model = node_get(node, "model");
        const struct node *profile_model = node_get(expanded, "model");

        /* The keys of a profile do not apply to another model. */
        if (model && model->text && profile_model && profile_model->text &&
            !same_text(model->text, profile_model->text)) {
            node_free(expanded);
            expanded = node_copy(node);
        }
        overlay(expanded, node);
        node_remove(expanded, "profile");
    }
    return expanded;
}

static bool find_model(const struct node *map, struct drive_config *config, struct error *error)
{
    const struct node *name = node_get(map, "model");
    struct suggestion suggestion = { .typed = name && name->text ? name->text : "" };

    for (const struct drive_model *const *model = drive_models; *model; model++) {
        if (same_text((*model)->name, suggestion.typed)) {
            config->model = *model;
            return true;
        }
        suggestion_offer(&suggestion, (*model)->name);
    }
    if (!name)
        return node_error(map, error, "\"model\" is missing; %s", suggestion_text(&suggestion));
    return node_error(name, error, "\"%s\" is unknown; %s " PLUGIN_HINT, suggestion.typed,
                      suggestion_text(&suggestion));
}

bool drive_parse(struct node *node, void *field, struct error *error)
{
    struct drive_config *config = field;
    struct node *map = config->map = expand(node, 0, error);

    if (!map)
        return false;
    map->parent = node->parent; /* for the key's path in errors */
    map->key = node->key ? xstrdup(node->key) : NULL;
    if (!find_model(map, config, error))
        return false;
    config->settings = xcalloc(1, config->model->settings_bytes);
    return keys_parse_except(config->model->keys, map, "model", config->settings, error) &&
           config->model->complete(config, error);
}

void drive_init(struct drive *drive, const struct stage_ops *ops, struct events *events,
                uint64_t capacity_bytes, unsigned units)
{
    drive->stage = (struct stage){ ops, events, { .capacity_bytes = capacity_bytes, .drives = 1 } };
    drive->units = units;
}

void drive_receive(struct drive *drive, struct io *io)
{
    assert(io_end_offset(io) <= drive->stage.geometry.capacity_bytes);
    io_enter(io, PLACE_DRIVES, stage_now_ns(&drive->stage));
    io->holder = drive;
    if (io->op == IO_READ) {
        drive->counters.reads++;
        drive->counters.read_bytes += io->bytes;
    } else if (io->op == IO_WRITE) {
        drive->counters.writes++;
        drive->counters.written_bytes += io->bytes;
    }
}

void drive_report(const struct stage *stage, json_t *datastore)
{
    const struct drive *drive = container_of(stage, struct drive, stage);
    const struct drive_counters *counters = &drive->counters;
    double utilization = gauge_mean(&drive->busy, stage_now_ns(stage)) / drive->units;

    json_array_append_new(json_object_get(datastore, "drives"),
                          json_pack("{sI sI sf sI sI}", "reads", (json_int_t)counters->reads,
                                    "writes", (json_int_t)counters->writes, "utilization",
                                    utilization, "read_bytes", (json_int_t)counters->read_bytes,
                                    "written_bytes", (json_int_t)counters->written_bytes));
}

void drive_reset(struct stage *stage)
{
    struct drive *drive = container_of(stage, struct drive, stage);

    drive->counters = (struct drive_counters){ 0 };
    gauge_reset(&drive->busy, stage_now_ns(stage));
}
