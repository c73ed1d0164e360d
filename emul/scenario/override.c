#include "emul/scenario/override.h"

enum { PATH_DEPTH_LIMIT = 32 };

static void forget_positions(struct node *node)
{
    node->position = node->key_position = (struct position){ 0 };
    for (size_t i = 0; i < node->count; i++)
        forget_positions(node->children[i]);
}

size_t override_first_key_length(const struct node *map, const char *path)
{
    size_t length = strcspn(path, ".");

    for (size_t i = 0; i < map->count; i++) {
        const char *key = map->children[i]->key;
        size_t key_length = strlen(key);

        if (starts_with(path, key) && (!path[key_length] || path[key_length] == '.'))
            length = MAX(length, key_length);
    }
    return length;
}

/* The map under `key`. A drive given by name becomes a map that builds on that profile. */
static struct node *descend(struct node *map, const char *key, const char *origin,
                            struct error *error)
{
    struct node *child = node_get(map, key);

    if (child && child->kind == NODE_MAP)
        return child;

    bool has_value = child && !node_is_null(child);

    if (has_value && !(child->kind == NODE_SCALAR && same_text(key, "drive")))
        return null_bad_input(error, "%s: \"%s\" has no keys below it; set it as a whole", origin,
                              key);

    struct node *below = node_new(NODE_MAP, origin);

    if (has_value)
        node_append(below, "profile", node_copy(child));
    node_put(map, key, below);
    return below;
}

static bool set_path(struct node *map, const char *path, const struct node *value, unsigned depth,
                     struct error *error);

static bool set_key(struct node *map, const char *key, const char *rest, const struct node *value,
                    unsigned depth, struct error *error)
{
    if (*rest) {
        struct node *below = descend(map, key, value->file, error);

        return below && set_path(below, rest + 1, value, depth + 1, error);
    }
    if (node_is_null(value) && node_get(map, key))
        node_remove(map, key);
    else
        node_put(map, key, node_copy(value));
    return true;
}

/* A misspelt VM would otherwise be made anew, and be reported as lacking its size. */
static bool check_name(const struct node *map, const char *name, const char *origin,
                       struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    if (node_get(map, name))
        return true;
    for (size_t i = 0; i < map->count; i++)
        suggestion_offer(&suggestion, map->children[i]->key);
    return bad_input(error, "%s: %s has no \"%s\"; %s", origin, map->key, name,
                     suggestion_text(&suggestion));
}

static bool set_path(struct node *map, const char *path, const struct node *value, unsigned depth,
                     struct error *error)
{
    size_t length = override_first_key_length(map, path);
    AUTO_FREE char *key = xasprintf("%.*s", (int)length, path);
    const char *rest = path + length;
    bool holds_names =
        depth == 1 && (same_text(map->key, "vms") || same_text(map->key, "datastores"));

    if (length == 0 || depth > PATH_DEPTH_LIMIT)
        return bad_input(error, "%s: this is no key; write a path such as vms.db.weight",
                         value->file);
    if (holds_names && *rest && same_text(key, "*")) {
        for (size_t i = 0; i < map->count; i++) {
            if (!set_key(map, map->children[i]->key, rest, value, depth, error))
                return false;
        }
        return true;
    }
    if (holds_names && *rest && !check_name(map, key, value->file, error))
        return false;
    return set_key(map, key, rest, value, depth, error);
}

bool override_apply(struct node *root, const char *assignment, struct error *error)
{
    AUTO_FREE char *origin = xasprintf("--set %.200s", assignment);
    const char *equals = strchr(assignment, '=');

    if (!equals || !equals[1])
        return bad_input(error, "%s: the value is missing; write KEY=VALUE", origin);
    if (root->kind != NODE_MAP)
        return node_error(root, error, "a scenario is a map; start it with datastores:");

    AUTO_FREE char *path = xasprintf("%.*s", (int)(equals - assignment), assignment);
    struct node *value = node_parse(equals + 1, origin, error);

    if (!value)
        return false;
    forget_positions(value);

    bool done = set_path(root, path, value, 0, error);

    node_free(value);
    return done;
}
