#include "tools/output/json.h"

#include "emul/text/result.h"

enum { INDENT = 2 };

static bool fits_a_line(const json_t *value)
{
    size_t i;
    const json_t *item;

    json_array_foreach (value, i, item) {
        if (json_is_object(item) || json_is_array(item))
            return false;
    }
    return json_object_size(value) == 0;
}

static void print_line(const json_t *value)
{
    json_dumpf(value, stdout, (RESULT_DUMP_FLAGS & ~JSON_MAX_INDENT) | JSON_ENCODE_ANY);
}

static void print_value(const json_t *value, int indent)
{
    const char *separator = "";
    const char *key;
    const json_t *item;
    size_t i;

    if (fits_a_line(value)) {
        print_line(value);
        return;
    }
    putchar(json_is_array(value) ? '[' : '{');
    json_array_foreach (value, i, item) {
        printf("%s\n%*s", i > 0 ? "," : "", indent + INDENT, "");
        print_value(item, indent + INDENT);
    }
    json_object_foreach ((json_t *)value, key, item) {
        AUTO_JSON json_t *name = json_string_nocheck(key);

        printf("%s\n%*s", separator, indent + INDENT, "");
        print_line(name);
        fputs(": ", stdout);
        print_value(item, indent + INDENT);
        separator = ",";
    }
    printf("\n%*s%c", indent, "", json_is_array(value) ? ']' : '}');
}

void print_json(const json_t *document)
{
    print_value(document, 0);
    putchar('\n');
}
