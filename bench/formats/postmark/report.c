#include "bench/formats/postmark/report.h"

#include <math.h>

#include "emul/text/text.h"

static void add_to(json_t *object, const char *key, double amount)
{
    json_t *total = json_object_get(object, key);

    json_integer_set(total,
                     (json_int_t)fmin(fmax(json_number_value(total) + round(amount), 0), 0x1p60));
}

/* Such as "9 created (9 per second)" and "44.72 kilobytes read (44.72 kilobytes per second)". */
static void parse_line(json_t *report, char *line)
{
    char *rest;
    double number = strtod(line, &rest);
    const char *word = rest == line ? NULL : strtok_r(rest, " ", &rest);
    const char *next = word ? strtok_r(NULL, " ", &rest) : NULL;

    if (!next)
        return;
    if (*next == '(')
        add_to(json_at(report, "files"), word, number);
    else if (same_text(word, "seconds") && same_text(next, "total"))
        add_to(report, "runs", 1);
    else if (strstr(word, "bytes"))
        add_to(report, same_text(next, "read") ? "read_bytes" : "written_bytes",
               ldexp(number, *word == 'm'   ? 20
                             : *word == 'k' ? 10
                                            : 0));
}

json_t *postmark_report_load(const char *path, struct error *error)
{
    AUTO_JSON json_t *report =
        json_pack("{si s{si si si si} si si}", "runs", 0, "files", "created", 0, "read", 0,
                  "appended", 0, "deleted", 0, "read_bytes", 0, "written_bytes", 0);
    struct text *text = text_open(path, error);

    for (char *line; text && (line = text_next_line(text, error));) {
        if (strstr(line, "out of files")) {
            error_set(error, ERROR_BAD_INPUT,
                      "Postmark deleted all its files; raise `set number` or `set bias create`");
            break;
        }
        if (strstr(line, "Error: ")) {
            error_set(error, ERROR_FAILED, "Postmark failed: %s", strstr(line, "Error: "));
            break;
        }
        parse_line(report, trim(line));
    }
    text_close(text);
    return error->kind == ERROR_NONE ? json_incref(report) : NULL;
}
