#include "emul/text/json.h"

json_t *json_at(const json_t *object, const char *path)
{
    size_t length = strcspn(path, ".");
    json_t *value = json_object_getn(object, path, length);

    return path[length] ? json_at(value, path + length + 1) : value;
}

double json_number_at(const json_t *object, const char *path)
{
    return json_number_value(json_at(object, path));
}
