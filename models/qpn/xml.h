/* An XML document as its elements in the order they open. Text between tags is dropped. */
#pragma once

#include "emul/text/json.h"

struct xml_element {
    char *name;
    json_t *attributes; /* an object of strings */
    struct xml_element *parent;
    unsigned long line;
    const char *path;
};

/* A zeroed one is empty. */
struct xml {
    struct xml_element *elements;
    size_t count;
};

/* `path` must outlive the document, which the caller destroys in any case. */
bool xml_read(struct xml *xml, const char *path, struct error *error);
void xml_destroy(struct xml *xml);

/* Bad input, as "path:line: <name>: message". False, like bad_input. */
#define xml_error(element, error, ...)                                                             \
    (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__),                                               \
     error_prefix(error, "%s:%lu: <%s>: ", (element)->path, (element)->line, (element)->name),     \
     false)
