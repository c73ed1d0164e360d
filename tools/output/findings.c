/* What the validation studies found. */
#include "tools/output/print.h"

static void print_json_table(const json_t *table)
{
    const json_t *rows = json_at(table, "rows");
    struct table text = { 0 };

    while (json_is_string(json_array_get(json_array_get(rows, 0), text.text_columns)))
        text.text_columns++;
    printf("%s\n", json_text_at(table, "title"));
    table_json_row(&text, json_at(table, "columns"));
    json_for_each (row, rows)
        table_json_row(&text, row);
    table_print(&text);
    putchar('\n');
}

void print_findings(const json_t *document)
{
    static const struct column columns[] = { { "figure", "name" },         { "unit", "unit" },
                                             { "cases", "cases" },         { "ours", "value" },
                                             { "published", "published" }, { 0 } };
    struct table board = { .text_columns = 4 };

    table_row(&board, "Study\tclock");
    table_headings(&board, columns);
    json_for_each (findings, json_at(document, "studies")) {
        json_for_each (item, json_at(findings, "tables"))
            print_json_table(item);
        json_for_each (item, json_at(findings, "scores")) {
            table_row(&board, "%s\t%s", json_text_at(findings, "study"),
                      json_text_or(item, "clock", json_text_at(findings, "clock")));
            table_fields(&board, item, columns);
        }
    }
    table_print(&board);
}
