#include "emul/text/json.h"

#include "emul/text/files.h"

json_t *json_at(const json_t *object, const char *path)
{
    size_t length = strcspn(path, ".");
    json_t *value = json_object_getn(object, path, length);

    return path[length] ? json_at(value, path + length + 1) : value;
}

double json_number_or(const json_t *object, const char *path, double fallback)
{
    const json_t *value = json_at(object, path);

    return json_is_number(value) ? json_number_value(value) : fallback;
}

const char *json_text_or(const json_t *object, const char *path, const char *fallback)
{
    const char *text = json_string_value(json_at(object, path));

    return text ? text : fallback;
}

__attribute__((noreturn)) static void abort_for_lack_of(const char *type, const char *path)
{
    fprintf(stderr, "internal error: a document has no %s at \"%s\"\n", type, path);
    abort();
}

double json_number_at(const json_t *object, const char *path)
{
    double number = json_number_or(object, path, NAN);

    if (isnan(number))
        abort_for_lack_of("number", path);
    return number;
}

const char *json_text_at(const json_t *object, const char *path)
{
    const char *text = json_text_or(object, path, NULL);

    if (!text)
        abort_for_lack_of("text", path);
    return text;
}

void json_append_under(json_t *object, const char *key, json_t *item)
{
    if (!json_object_get(object, key))
        json_object_set_new(object, key, json_array());
    json_array_append(json_object_get(object, key), item);
}

bool json_save(const char *path, const json_t *document, size_t flags, struct error *error)
{
    AUTO_FREE char *text = json_dumps(document, flags);
    AUTO_FREE char *lines = xasprintf("%s\n", text);

    return write_file(path, lines, error);
}
