#include "tools/output/findings.h"

#include "emul/text/result.h"
#include "tools/output/table.h"

static void add_row(struct table *table, const json_t *cells)
{
    size_t i;
    const json_t *cell;

    table_empty_row(table);
    json_array_foreach (cells, i, cell)
        table_json_cell(table, cell);
}

void print_json_table(const json_t *table)
{
    const json_t *rows = json_at(table, "rows");
    struct table text = { 0 };
    size_t i;
    const json_t *row;

    while (json_is_string(json_array_get(json_array_get(rows, 0), text.text_columns)))
        text.text_columns++;
    printf("%s\n", json_string_value(json_at(table, "title")));
    add_row(&text, json_at(table, "columns"));
    json_array_foreach (rows, i, row)
        add_row(&text, row);
    table_print(&text);
    putchar('\n');
}

void print_findings(const json_t *document)
{
    struct table board = { .text_columns = 4 };
    size_t i;
    size_t j;
    const json_t *findings;
    const json_t *item;

    table_row(&board, "Study\tclock\tfigure\tunit\tcases\tours\tpublished");
    json_array_foreach (json_at(document, "studies"), i, findings) {
        json_array_foreach (json_at(findings, "tables"), j, item)
            print_json_table(item);
        json_array_foreach (json_at(findings, "scores"), j, item) {
            static const char *const keys[] = { "name", "unit", "cases", "value", "published" };
            const json_t *clock =
                json_at(item, "clock") ? json_at(item, "clock") : json_at(findings, "clock");

            table_row(&board, "%s\t%s", json_string_value(json_at(findings, "study")),
                      json_string_value(clock));
            for (size_t k = 0; k < ARRAY_SIZE(keys); k++)
                table_json_cell(&board, json_at(item, keys[k]));
        }
    }
    table_print(&board);
}
