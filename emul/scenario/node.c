#include "emul/scenario/node.h"

struct node *node_new(enum node_kind kind, const char *file)
{
    struct node *node = xcalloc(1, sizeof(*node));

    node->kind = kind;
    node->file = xstrdup(file);
    return node;
}

struct node *node_new_scalar(const char *text, const char *file)
{
    struct node *node = node_new(NODE_SCALAR, file);

    node->text = xstrdup(text);
    return node;
}

struct node *node_copy(const struct node *node)
{
    struct node *copy = node_new(node->kind, node->file);

    copy->text = node->text ? xstrdup(node->text) : NULL;
    copy->position = node->position;
    copy->key_position = node->key_position;
    for (size_t i = 0; i < node->count; i++)
        node_append(copy, node->children[i]->key, node_copy(node->children[i]));
    return copy;
}

void node_free(struct node *node)
{
    if (!node)
        return;
    for (size_t i = 0; i < node->count; i++)
        node_free(node->children[i]);
    free(node->children);
    free(node->key);
    free(node->text);
    free(node->file);
    free(node);
}

static struct node **find_slot(const struct node *map, const char *key)
{
    for (size_t i = 0; map && map->kind == NODE_MAP && i < map->count; i++) {
        if (same_text(map->children[i]->key, key))
            return &map->children[i];
    }
    return NULL;
}

static void adopt(struct node *parent, const char *key, struct node *child)
{
    assert(!child->parent);
    child->parent = parent;
    child->key = key ? xstrdup(key) : NULL;
}

void node_append(struct node *parent, const char *key, struct node *child)
{
    adopt(parent, key, child);
    parent->children = xreallocarray(parent->children, parent->count + 1, sizeof(struct node *));
    parent->children[parent->count++] = child;
}

void node_put(struct node *parent, const char *key, struct node *child)
{
    struct node **slot = find_slot(parent, key);

    if (!slot) {
        node_append(parent, key, child);
        return;
    }
    adopt(parent, key, child);
    node_free(*slot);
    *slot = child;
}

void node_remove(struct node *map, const char *key)
{
    struct node **slot = find_slot(map, key);

    if (!slot)
        return;
    node_free(*slot);
    map->count--;
    memmove(slot, slot + 1, (map->children + map->count - slot) * sizeof(struct node *));
}

struct node *node_get(const struct node *map, const char *key)
{
    struct node **slot = find_slot(map, key);

    return slot ? *slot : NULL;
}

const struct node *node_near(const struct node *map, const char *key)
{
    const struct node *value = node_get(map, key);

    return value ? value : map;
}

bool node_is_null(const struct node *node)
{
    return node->kind == NODE_SCALAR &&
           (!node->text[0] || same_text(node->text, "~") || same_text(node->text, "null"));
}

static bool locate(const struct node *node, struct position position, struct error *error)
{
    const char *separator = ": ";

    for (const struct node *step = node; step->parent; step = step->parent) {
        if (step->key) {
            error_prefix(error, "%s%s", step->key, separator);
            separator = ".";
        }
    }
    if (position.line)
        error_prefix(error, "%s:%u:%u: ", node->file, position.line, position.column);
    else
        error_prefix(error, "%s: ", node->file);
    return false;
}

bool node_locate(const struct node *node, struct error *error)
{
    return locate(node, node->position, error);
}

bool node_locate_key(const struct node *node, struct error *error)
{
    return locate(node, node->key_position, error);
}
