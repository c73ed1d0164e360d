/* Reading and writing JSON documents. A path is a chain of keys, such as "all.latency_ms.mean". */
#pragma once

#include <jansson.h>
#include <math.h>

#include "emul/core/error.h"

/* `AUTO_JSON json_t *result = ...` loses its reference when it leaves its scope. */
#define AUTO_JSON __attribute__((cleanup(json_decrefp)))

/* The value under a path, or NULL. */
json_t *json_at(const json_t *object, const char *path);

/* For a field that diskbed's own documents always have. Its absence is a bug, such as a mistyped
 * path, and aborts the program. */
double json_number_at(const json_t *object, const char *path);
const char *json_text_at(const json_t *object, const char *path);

/* For an optional field, and for any field of a user's file. */
double json_number_or(const json_t *object, const char *path, double fallback);
const char *json_text_or(const json_t *object, const char *path, const char *fallback);

/* Appends to the list under `key`, which is made if need be. */
void json_append_under(json_t *object, const char *key, json_t *item);

/* Writes a file, whole or not at all. `flags` are those of json_dumpf. */
bool json_save(const char *path, const json_t *document, size_t flags, struct error *error);

static inline json_t *json_real_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

/* jansson's loops, with their variables declared for the loop alone. */
#define json_for_each(item, array) json_for_each_indexed (item##_index, item, array)

#define json_for_each_indexed(index, item, array)                                                  \
    for (size_t index = 0, item##_once = 1; item##_once; item##_once = 0)                          \
        for (json_t * item; (item = json_array_get(array, index)); index++)

#define json_for_each_member(key, item, object)                                                    \
    for (const char *key = ""; key; key = NULL)                                                    \
        for (json_t * item, *item##_once = json_null(); item##_once; item##_once = NULL)           \
            json_object_foreach ((json_t *)(object), key, item)
