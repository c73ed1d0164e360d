/* A YAML document as a tree that remembers where each value was written, so that any later check
 * can point at file, line, column and key.
 */
#pragma once

#include <stdio.h>

#include "emul/core/error.h"

enum node_kind { NODE_SCALAR, NODE_LIST, NODE_MAP };

struct position {
    unsigned line, column; /* from 1; 0 for a value that stands in no file */
};

/* A node owns its strings and its children. */
struct node {
    enum node_kind kind;
    char *key;  /* in a map */
    char *text; /* of a scalar */
    char *file; /* or the option that gave the value */
    struct position position, key_position;
    struct node *parent;
    struct node **children;
    size_t count;
};

struct node *node_new(enum node_kind kind, const char *file);
struct node *node_new_scalar(const char *text, const char *file);
struct node *node_copy(const struct node *node);
void node_free(struct node *node); /* takes NULL too */

/* Gives `child` to `parent`. In a map it replaces a child of the same key; a list takes no key. */
void node_put(struct node *parent, const char *key, struct node *child);
void node_append(struct node *parent, const char *key, struct node *child); /* the key is new */
void node_remove(struct node *map, const char *key);

/* NULL if the key is missing, or `map` is NULL or no map. */
struct node *node_get(const struct node *map, const char *key);

/* Where to point when a key is at fault: at its value, or at the map that leaves it out. */
const struct node *node_near(const struct node *map, const char *key);

/* Written as nothing, `~` or `null`. */
bool node_is_null(const struct node *node);

/* Bad input, as "file:line:column: the.key: message". False, like bad_input. The second points at
 * the node's key, not at its value. */
#define node_error(node, error, ...)                                                               \
    (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), node_locate(node, error), false)
#define node_key_error(node, error, ...)                                                           \
    (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), node_locate_key(node, error), false)

/* These put the place in front of an error that is set already. They are false too. */
bool node_locate(const struct node *node, struct error *error);
bool node_locate_key(const struct node *node, struct error *error);

/* One YAML document. Aliases and `<<` are expanded; a repeated key is an error. */
struct node *node_parse(const char *yaml, const char *file, struct error *error);
struct node *node_load(const char *path, struct error *error);

/* YAML that node_parse reads back as the same tree. */
void node_write(const struct node *node, FILE *stream);
