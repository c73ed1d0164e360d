#include "emul/scenario/keys.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <strings.h>
#include <unistd.h>

#include "emul/text/files.h"

/* The limits keep all sums of offsets and of times far from overflow. */
static const struct {
    enum quantity quantity;
    double limit;
} numeric_types[KEY_CUSTOM + 1] = {
    [KEY_COUNT] = { QUANTITY_NUMBER, 1e9 },
    [KEY_NUMBER] = { QUANTITY_NUMBER, 1e9 },
    [KEY_SIZE] = { QUANTITY_SIZE, 1024 * TiB },
    [KEY_TIME] = { QUANTITY_TIME, 365 * 86400e9 },
    [KEY_BANDWIDTH] = { QUANTITY_BANDWIDTH, 1e12 },
    [KEY_SHARE] = { QUANTITY_SHARE, 1 },
    [KEY_RATE] = { QUANTITY_RATE, 1e8 },
};

bool key_quantity(const struct key *key, enum quantity *quantity)
{
    *quantity = numeric_types[key->type].quantity;
    return numeric_types[key->type].limit > 0;
}

double key_max(const struct key *key)
{
    return key->max > 0 ? key->max : numeric_types[key->type].limit;
}

size_t key_field_bytes(const struct key *key)
{
    assert(key->type != KEY_SECTION && key->type != KEY_CUSTOM);
    if (key->type == KEY_BOOL)
        return sizeof(bool);
    if (key->type == KEY_COUNT || key->type == KEY_CHOICE)
        return sizeof(unsigned);
    return key->type == KEY_TEXT || key->type == KEY_PATH ? sizeof(char *) : sizeof(uint64_t);
}

static bool parse_number(const struct key *key, const char *text, void *field, struct error *error)
{
    enum quantity quantity = numeric_types[key->type].quantity;
    double value;

    /* Times without a limit of their own are those of a run, not of a request. */
    if (key->type == KEY_TIME && key->max == 0 &&
        quantity_parse(QUANTITY_NUMBER, text, &value, &(struct error){ 0 }) && value > 0)
        return bad_input(error, "\"%s\" has no unit; write %ss or %sms", text, text, text);
    if (!quantity_parse(quantity, text, &value, error))
        return false;
    if (value < key->min || value > key_max(key))
        return bad_input(error, "\"%s\" is out of range; write %s to %s", text,
                         quantity_format(quantity, key->min).text,
                         quantity_format(quantity, key_max(key)).text);
    if (key->type == KEY_COUNT && value != floor(value))
        return bad_input(error, "\"%s\" is not whole; write %.0f", text, ceil(value));
    if (key->multiple && (uint64_t)value % key->multiple != 0)
        return bad_input(error, "\"%s\" is %.0f bytes, which is no multiple of %s; write %s", text,
                         value, SIZE_TEXT(key->multiple),
                         SIZE_TEXT(round_up((uint64_t)value, key->multiple)));
    if (key->type == KEY_COUNT)
        *(unsigned *)field = (unsigned)value;
    else if (key->type == KEY_SIZE)
        *(uint64_t *)field = (uint64_t)value;
    else if (key->type == KEY_TIME)
        *(int64_t *)field = (int64_t)value;
    else
        *(double *)field = value;
    return true;
}

static bool parse_bool(const char *text, bool *field, struct error *error)
{
    static const char *const words[] = { "false", "true", "no", "yes", "off", "on" };

    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *field = i % 2;
            return true;
        }
    }
    return bad_input(error, "\"%s\" is no switch; write true or false", text);
}

static bool parse_seed(const char *text, uint64_t *field, struct error *error)
{
    char *end;

    errno = 0;
    *field = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)text[0]) || *end || errno)
        return bad_input(error, "\"%s\" is no seed; write a whole number below 2^64", text);
    return true;
}

static bool parse_choice(const struct key *key, const char *text, unsigned *field,
                         struct error *error)
{
    struct suggestion suggestion = { .typed = text };

    for (unsigned i = 0; key->choices[i]; i++) {
        if (strcasecmp(text, key->choices[i]) == 0) {
            *field = i;
            return true;
        }
        if (strlen(key->choices[i]) < 3) /* any digit is one edit from any other */
            suggestion.typed = "---";
        suggestion_offer(&suggestion, key->choices[i]);
    }
    return bad_input(error, "\"%s\" is unknown; %s", text, suggestion_text(&suggestion));
}

static bool parse_text(const struct key *key, const char *text, void *field, struct error *error)
{
    switch (key->type) {
    case KEY_BOOL:
        return parse_bool(text, field, error);
    case KEY_SEED:
        return parse_seed(text, field, error);
    case KEY_CHOICE:
        return parse_choice(key, text, field, error);
    case KEY_TEXT:
    case KEY_PATH:
        *(const char **)field = text;
        return true;
    default:
        return parse_number(key, text, field, error);
    }
}

/* A path from the command line starts at the working folder. */
static void make_absolute(struct node *node)
{
    AUTO_FREE char *folder = getcwd(NULL, 0);
    AUTO_FREE char *path = path_beside(node->position.line ? node->file : "", node->text);

    free(node->text);
    node->text = path[0] == '/' || !folder ? xstrdup(path) : xasprintf("%s/%s", folder, path);
}

bool key_parse(const struct key *key, struct node *node, void *field, struct error *error)
{
    if (key->parse)
        return key->parse(node, field, error);
    if (key->type == KEY_SECTION)
        return keys_parse(key->keys, node, field, error);
    if (node->kind != NODE_SCALAR)
        return node_error(node, error, "this takes one value, not a %s; remove the nesting",
                          node->kind == NODE_MAP ? "map" : "list");
    if (node_is_null(node))
        return node_error(node, error, "the value is missing; give one, or remove the key");
    if (key->type == KEY_PATH)
        make_absolute(node);
    return parse_text(key, node->text, field, error) || node_locate(node, error);
}

const struct key *keys_find(const struct key *keys, const char *name)
{
    for (; keys->name; keys++) {
        if (same_text(keys->name, name))
            return keys;
    }
    return NULL;
}

static bool refuse_unknown(const struct key *keys, const struct node *child, struct error *error)
{
    struct suggestion suggestion = { .typed = child->key };

    for (; keys->name; keys++)
        suggestion_offer(&suggestion, keys->name);
    error_set(error, ERROR_BAD_INPUT, "unknown key; %s",
              strchr(child->key, ':') ? "put a space after the colon"
              : suggestion.known[0]   ? suggestion_text(&suggestion)
                                      : "remove it");
    for (size_t i = 0; child->key_position.line && i < child->parent->count; i++) {
        const struct node *sibling = child->parent->children[i];

        if (!sibling->position.line && !suggestion.best[0])
            error_set(error, ERROR_BAD_INPUT,
                      "the key does not go with %s; to change the kind, set the whole map, as in "
                      "='{ %s: ... }'",
                      sibling->file, sibling->key);
    }
    return node_locate_key(child, error);
}

bool key_apply_default(const struct key *key, void *field, struct error *error)
{
    if (key->type == KEY_SECTION)
        return key_parse(key, NULL, field, error);
    if (!key->fallback)
        return true;
    if (key->type != KEY_CUSTOM)
        return parse_text(key, key->fallback, field, error);

    struct node *node = node_parse(key->fallback, "the default", error);
    bool parsed = node && key->parse(node, field, error);

    node_free(node);
    return parsed;
}

bool keys_parse_except(const struct key *keys, struct node *map, const char *read_already,
                       void *config, struct error *error)
{
    if (map && map->kind != NODE_MAP && !node_is_null(map))
        return node_error(map, error, "this takes a map; write { %s: ... }", keys->name);
    for (size_t i = 0; map && i < map->count; i++) {
        if (!keys_find(keys, map->children[i]->key) &&
            !(read_already && same_text(map->children[i]->key, read_already)))
            return refuse_unknown(keys, map->children[i], error);
    }
    for (const struct key *key = keys; key->name; key++) {
        struct node *node = node_get(map, key->name);
        void *field = (char *)config + key->offset;
        bool left_out = !node || (key->type == KEY_SECTION && node_is_null(node));

        if (left_out && map && key->required)
            return node_error(map, error, "\"%s\" is missing; add it. %s", key->name, key->help);
        if (!(left_out ? key_apply_default(key, field, error) : key_parse(key, node, field, error)))
            return false;
    }
    return true;
}
