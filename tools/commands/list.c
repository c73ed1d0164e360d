#include <ctype.h>

#include "emul/scenario/shipped.h"
#include "emul/text/result.h"
#include "emul/text/text.h"
#include "tools/command.h"
#include "tools/output/table.h"

enum { SUMMARY_WIDTH = 78 };

/* The first sentence of the comment that opens a file, cut to a line. */
static char *summary_of(const char *path)
{
    struct error ignored;
    struct text *text = text_open(path, &ignored);
    char comment[1024] = "";

    for (const char *line; text && (line = text_next_line(text, &ignored)) && *line == '#';)
        snprintf(comment + strlen(comment), sizeof(comment) - strlen(comment), "%s", line + 1);
    text_close(text);
    for (char *stop = comment; (stop = strchr(stop, '.')); stop++) {
        if (!stop[1] || (stop[1] == ' ' && (isupper((unsigned char)stop[2]) || stop[2] == '`'))) {
            *stop = '\0';
            break;
        }
    }
    return xstrdup(trim(comment));
}

static void add_entry(const char *name, const char *path, void *list)
{
    AUTO_FREE char *summary = summary_of(path);

    json_array_append_new(list, json_pack("{ss ss so?}", "name", name, "summary", summary, "path",
                                          json_string(path)));
}

static void print_entries(const char *header, const json_t *list)
{
    struct table table = { .text_columns = 2 };

    table_row(&table, "%s", header);
    json_for_each (entry, list) {
        const char *summary = json_text_at(entry, "summary");
        const char *cut =
            strlen(summary) > SUMMARY_WIDTH ? memrchr(summary, ' ', SUMMARY_WIDTH) : NULL;

        table_row(&table, "  %s\t%.*s%s", json_text_at(entry, "name"),
                  (int)(cut ? (size_t)(cut - summary) : strlen(summary)), summary,
                  cut ? " ..." : "");
    }
    table_print(&table);
}

static void print_list(const json_t *document)
{
    print_entries("Scenarios", json_at(document, "scenarios"));
    putchar('\n');
    print_entries("Drives", json_at(document, "drives"));
}

static bool execute(struct call *call, UNUSED struct error *error)
{
    json_t *document = json_pack("{si s[] s[]}", "format", RESULT_FORMAT, "scenarios", "drives");

    shipped_each(SHIPPED_SCENARIO, add_entry, json_at(document, "scenarios"));
    shipped_each(SHIPPED_DRIVE, add_entry, json_at(document, "drives"));
    return call_print(call, document, print_list);
}

const struct subcommand list_command = {
    .name = "list",
    .arguments = "",
    .summary = "List the shipped scenarios and drives",
    .details =
        "A scenario's name serves wherever a command takes SCENARIO, and a drive's as `drive:`.",
    .example = "diskbed list",
    .flags = (const struct flag[]){ FLAG_JSON, { 0 } },
    .run = execute,
};
