/* From YAML text to a tree of nodes. */
#include <yaml.h>

#include "emul/scenario/node.h"
#include "emul/text/text.h"

enum { DEPTH_LIMIT = 32, NODE_LIMIT = 250000, CHILD_LIMIT = 10000, VALUE_LIMIT = 4096 };

#define FILE_LIMIT_BYTES (4 * MiB)
#define TREE_LIMIT_BYTES (16 * MiB)

struct yaml_reader {
    yaml_parser_t parser;
    yaml_event_t event; /* the one being read */
    const char *file;
    struct node *anchors;     /* a map of copies */
    size_t nodes, text_bytes; /* made so far, with aliases expanded */
    struct error *error;
};

static struct position position_of(yaml_mark_t mark)
{
    return (struct position){ mark.line + 1, mark.column + 1 };
}

static bool refuse_at(struct yaml_reader *reader, yaml_mark_t mark, const char *problem,
                      const char *advice)
{
    struct position position = position_of(mark);

    return bad_input(reader->error, "%s:%u:%u: %s; %s", reader->file, position.line,
                     position.column, problem, advice);
}

static bool refuse(struct yaml_reader *reader, const char *problem, const char *advice)
{
    return refuse_at(reader, reader->event.start_mark, problem, advice);
}

static bool advance(struct yaml_reader *reader)
{
    const yaml_parser_t *parser = &reader->parser;
    yaml_mark_t last_mark = reader->event.end_mark;

    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(&reader->parser, &reader->event))
        return true;
    return refuse_at(reader, parser->error == YAML_READER_ERROR ? last_mark : parser->problem_mark,
                     parser->problem ? parser->problem : "this is not YAML",
                     "indent with spaces, put a space after each colon, and close each bracket");
}

/* Counts a tree that is about to be made, so that aliases cannot expand a small file without limit.
 */
static bool check_limits(struct yaml_reader *reader, const struct node *node, unsigned depth)
{
    reader->text_bytes +=
        (node->text ? strlen(node->text) : 0) + (node->key ? strlen(node->key) : 0);
    if (depth > DEPTH_LIMIT)
        return refuse(reader, "values nest more than 32 deep", "flatten them");
    if (++reader->nodes > NODE_LIMIT || reader->text_bytes > TREE_LIMIT_BYTES)
        return refuse(reader, "with its aliases expanded, the file exceeds 250,000 values or 16MiB",
                      "use fewer");
    for (size_t i = 0; i < node->count; i++) {
        if (!check_limits(reader, node->children[i], depth + 1))
            return false;
    }
    return true;
}

static bool read_value(struct yaml_reader *reader, struct node *node, unsigned depth);

static bool read_child(struct yaml_reader *reader, struct node *parent, const char *key,
                       struct position key_position, unsigned depth)
{
    const struct node *duplicate = key ? node_get(parent, key) : NULL;
    struct node *child = node_new(NODE_SCALAR, reader->file);

    child->key_position = key_position;
    node_append(parent, key, child);
    if (duplicate)
        return node_key_error(child, reader->error, "the key is repeated from line %u; keep one",
                              duplicate->key_position.line);
    if (parent->count > CHILD_LIMIT)
        return refuse(reader, "a map or list has more than 10,000 entries", "use fewer");
    return read_value(reader, child, depth + 1);
}

/* `<<: *base` adds each key of the base that the map lacks. */
static bool expand_merge_key(struct yaml_reader *reader, struct node *map)
{
    const struct node *base = node_get(map, "<<");

    if (!base)
        return true;
    if (base->kind != NODE_MAP)
        return node_error(base, reader->error, "only one map can be merged; write <<: *name");
    for (size_t i = 0; i < base->count; i++) {
        if (!node_get(map, base->children[i]->key))
            node_append(map, base->children[i]->key, node_copy(base->children[i]));
    }
    node_remove(map, "<<");
    return true;
}

static bool read_map(struct yaml_reader *reader, struct node *map, unsigned depth)
{
    map->kind = NODE_MAP;
    while (advance(reader)) {
        if (reader->event.type == YAML_MAPPING_END_EVENT)
            return expand_merge_key(reader, map);
        if (reader->event.type != YAML_SCALAR_EVENT)
            return refuse(reader, "a key must be a word", "write key: value");

        AUTO_FREE char *key = xstrdup((const char *)reader->event.data.scalar.value);
        struct position position = position_of(reader->event.start_mark);

        if (!advance(reader) || !read_child(reader, map, key, position, depth))
            return false;
    }
    return false;
}

static bool read_list(struct yaml_reader *reader, struct node *list, unsigned depth)
{
    list->kind = NODE_LIST;
    while (advance(reader)) {
        if (reader->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        if (!read_child(reader, list, NULL, position_of(reader->event.start_mark), depth))
            return false;
    }
    return false;
}

static bool read_scalar(struct yaml_reader *reader, struct node *node)
{
    node->text = xstrdup((const char *)reader->event.data.scalar.value);
    if (strlen(node->text) != reader->event.data.scalar.length)
        return refuse(reader, "the value holds a zero byte", "remove it");
    if (strlen(node->text) > VALUE_LIMIT)
        return refuse(reader, "the value is longer than 4,096 bytes", "shorten it");
    return true;
}

static bool read_alias(struct yaml_reader *reader, struct node *node, unsigned depth)
{
    const struct node *anchored =
        node_get(reader->anchors, (char *)reader->event.data.alias.anchor);

    if (!anchored)
        return refuse(reader, "the alias has no anchor", "mark an earlier value with &name");
    if (!check_limits(reader, anchored, depth))
        return false;
    node->kind = anchored->kind;
    node->text = anchored->text ? xstrdup(anchored->text) : NULL;
    for (size_t i = 0; i < anchored->count; i++)
        node_append(node, anchored->children[i]->key, node_copy(anchored->children[i]));
    return true;
}

static char *copy_anchor(const yaml_event_t *event)
{
    const yaml_char_t *anchor = event->type == YAML_SCALAR_EVENT ? event->data.scalar.anchor
                                : event->type == YAML_MAPPING_START_EVENT
                                    ? event->data.mapping_start.anchor
                                    : event->data.sequence_start.anchor;

    return anchor ? xstrdup((const char *)anchor) : NULL;
}

/* Fills in `node` from the value that starts at the current event. */
static bool read_value(struct yaml_reader *reader, struct node *node, unsigned depth)
{
    yaml_event_type_t type = reader->event.type;

    node->position = position_of(reader->event.start_mark);
    if (type == YAML_ALIAS_EVENT)
        return read_alias(reader, node, depth);

    AUTO_FREE char *anchor = copy_anchor(&reader->event);

    if ((type == YAML_SCALAR_EVENT && !read_scalar(reader, node)) ||
        !check_limits(reader, node, depth) ||
        (type == YAML_MAPPING_START_EVENT && !read_map(reader, node, depth)) ||
        (type == YAML_SEQUENCE_START_EVENT && !read_list(reader, node, depth)))
        return false;
    if (anchor && !check_limits(reader, node, depth))
        return false;
    if (anchor && reader->anchors->count == CHILD_LIMIT)
        return refuse(reader, "there are more than 10,000 anchors", "use fewer");
    if (anchor)
        node_put(reader->anchors, anchor, node_copy(node));
    return true;
}

static bool advance_twice(struct yaml_reader *reader)
{
    return advance(reader) ? advance(reader) : false;
}

static bool read_document(struct yaml_reader *reader, struct node *root)
{
    if (!advance_twice(reader)) /* over the start of the stream, to that of the document */
        return false;
    if (reader->event.type == YAML_STREAM_END_EVENT) {
        root->text = xstrdup("");
        root->position = (struct position){ 1, 1 };
        return true;
    }
    if (!advance(reader) || !read_value(reader, root, 0) || !advance_twice(reader))
        return false;
    return reader->event.type == YAML_STREAM_END_EVENT ||
           refuse(reader, "a second document starts here", "remove the --- line");
}

struct node *node_parse(const char *yaml, const char *file, struct error *error)
{
    struct yaml_reader reader = { .file = file,
                                  .anchors = node_new(NODE_MAP, file),
                                  .error = error };
    struct node *root = node_new(NODE_SCALAR, file);

    yaml_parser_initialize(&reader.parser);
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)yaml, strlen(yaml));
    if (!read_document(&reader, root)) {
        node_free(root);
        root = NULL;
    }
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    node_free(reader.anchors);
    return root;
}

/* Text that was copied from a web page has them where it shows spaces. */
static char *replace_no_break_spaces(char *text)
{
    char *out = text;

    for (const char *in = text; *in; in++) {
        bool found = starts_with(in, "\u00a0");

        *out++ = (char)(found ? ' ' : *in);
        in += found;
    }
    *out = '\0';
    return text;
}

struct node *node_load(const char *path, struct error *error)
{
    AUTO_FREE char *yaml = text_read_all(path, FILE_LIMIT_BYTES, error);

    return yaml ? node_parse(replace_no_break_spaces(yaml), path, error) : NULL;
}
