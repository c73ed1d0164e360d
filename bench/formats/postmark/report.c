#include "bench/formats/postmark/report.h"

#include <math.h>

#include "emul/text/text.h"

static void add_to(double *total, double amount)
{
    *total = fmin(fmax(*total + round(amount), 0), 0x1p60);
}

/* Such as "9 created (9 per second)" and "44.72 kilobytes read (44.72 kilobytes per second)". */
static void parse_line(struct postmark_report *report, char *line)
{
    char *rest;
    double number = strtod(line, &rest);
    const char *word = rest == line ? NULL : strtok_r(rest, " ", &rest);
    const char *next = word ? strtok_r(NULL, " ", &rest) : NULL;

    if (!next)
        return;
    if (*next == '(') {
        add_to(&report->created, same_text(word, "created") ? number : 0);
        add_to(&report->read, same_text(word, "read") ? number : 0);
        add_to(&report->appended, same_text(word, "appended") ? number : 0);
        add_to(&report->deleted, same_text(word, "deleted") ? number : 0);
    } else if (same_text(word, "seconds") && same_text(next, "total")) {
        report->runs++;
    } else if (strstr(word, "bytes")) {
        add_to(same_text(next, "read") ? &report->read_bytes : &report->written_bytes,
               ldexp(number, *word == 'm'   ? 20
                             : *word == 'k' ? 10
                                            : 0));
    }
}

bool postmark_report_load(struct postmark_report *report, const char *path, struct error *error)
{
    struct text *text = text_open(path, error);

    *report = (struct postmark_report){ 0 };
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
    return error->kind == ERROR_NONE;
}
