/* A scenario key is a row in a table. The tables drive parsing, `--set`, `ctl set` and the
 * reference page. */
#pragma once

#include "emul/core/units.h"
#include "emul/scenario/node.h"

/* With the type of the field that each fills. */
enum key_type {
    KEY_BOOL,      /* bool */
    KEY_COUNT,     /* unsigned */
    KEY_SEED,      /* uint64_t */
    KEY_NUMBER,    /* double */
    KEY_SIZE,      /* uint64_t, bytes */
    KEY_TIME,      /* int64_t, nanoseconds */
    KEY_BANDWIDTH, /* double, bytes a second */
    KEY_SHARE,     /* double, 0 to 1 */
    KEY_RATE,      /* double, a second */
    KEY_CHOICE,    /* an enum that counts along `choices` */
    KEY_TEXT,      /* const char *, owned by the node */
    KEY_PATH,      /* likewise; made absolute, from the folder of the file that gave it */
    KEY_SECTION,   /* a struct, read by `keys`; or by `parse`, which gets NULL if it is left out */
    KEY_CUSTOM,    /* whatever `parse` makes of it */
};

/* A table ends with a zeroed row. */
struct key {
    const char *name;
    enum key_type type;
    size_t offset;
    const char *fallback; /* the default as a user would type it; without one the field stays 0 */
    bool required;
    bool live;         /* `ctl set` may change it: whoever uses it reads it anew each time */
    double min, max;   /* in the field's unit; a max of 0 is the type's own limit */
    uint64_t multiple; /* of a size */
    const char *help;
    const char *const *choices; /* ends with NULL */
    const struct key *keys;     /* of a section; of a custom key, for the reference page alone */
    bool (*parse)(struct node *node, void *field, struct error *error);
};

/* Ends the error for a name that a plugin could have added. */
#define PLUGIN_HINT "(or load its plugin, with --plugin FILE.so)"

/* The start of a row. The file defines KEYS_OF as the struct that the table fills. */
#define KEY(key_name, key_type, field)                                                             \
    .name = (key_name), .type = (key_type), .offset = offsetof(KEYS_OF, field)

/* Fills the zeroed struct `config` from a map. With no map, it gets the defaults alone. */
#define keys_parse(keys, map, config, error) keys_parse_except(keys, map, NULL, config, error)

/* The map may also hold the key `read_already`. */
bool keys_parse_except(const struct key *keys, struct node *map, const char *read_already,
                       void *config, struct error *error);

/* Fills one field. */
bool key_parse(const struct key *key, struct node *node, void *field, struct error *error);

/* Of the field that a key with one value fills. */
size_t key_field_bytes(const struct key *key);

/* Gives a zeroed field what it holds where the key is left out. */
bool key_apply_default(const struct key *key, void *field, struct error *error);

const struct key *keys_find(const struct key *keys, const char *name);

/* Whether the key holds a number, and if so of which quantity. */
bool key_quantity(const struct key *key, enum quantity *quantity);

double key_max(const struct key *key);
