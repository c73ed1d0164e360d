/* The document of --json. */
#include "tools/output/print.h"

enum { INDENT = 2 };

static bool fits_a_line(const json_t *value)
{
    json_for_each (item, value) {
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

    if (fits_a_line(value)) {
        print_line(value);
        return;
    }
    putchar(json_is_array(value) ? '[' : '{');
    json_for_each_indexed (i, item, value) {
        printf("%s\n%*s", i > 0 ? "," : "", indent + INDENT, "");
        print_value(item, indent + INDENT);
    }
    json_for_each_member (key, item, value) {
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
