#include "tools/output/table.h"

#include "emul/core/vector.h"
#include "emul/text/text.h"

enum { COLUMN_LIMIT = 32 };

void table_row(struct table *table, const char *format, ...)
{
    FORMAT_TEXT(row, format);
    *APPEND(table->rows, table->count) = xstrdup(row);
}

void table_cell(struct table *table, const char *format, ...)
{
    AUTO_FREE char *row = table->rows[table->count - 1];

    FORMAT_TEXT(cell, format);
    table->rows[table->count - 1] = row ? xasprintf("%s\t%s", row, cell) : xstrdup(cell);
}

void table_json_cell(struct table *table, const json_t *cell)
{
    if (json_is_string(cell))
        table_cell(table, "%s", json_string_value(cell));
    else if (json_is_integer(cell))
        table_cell(table, "%lld", json_integer_value(cell));
    else if (json_is_boolean(cell))
        table_cell(table, "%s", json_is_true(cell) ? "yes" : "NO");
    else
        table_cell(table, "%s", json_is_real(cell) ? FIGURE(json_real_value(cell)) : "-");
}

void table_json_row(struct table *table, const json_t *cells)
{
    *APPEND(table->rows, table->count) = NULL;
    json_for_each (cell, cells)
        table_json_cell(table, cell);
}

void table_headings(struct table *table, const struct column *columns)
{
    for (; columns->path; columns++)
        table_cell(table, "%s", columns->heading);
}

void table_fields(struct table *table, const json_t *object, const struct column *columns)
{
    for (; columns->path; columns++) {
        double value =
            json_number_or(object, columns->path, NAN) / (columns->unit ? columns->unit : 1);

        if (isnan(value) || is_text_column(columns) || (!columns->unit && !columns->format))
            table_json_cell(table, json_at(object, columns->path));
        else if (columns->format)
            table_cell(table, columns->format, value);
        else
            table_cell(table, "%s", FIGURE(value));
    }
}

/* In characters: UTF-8's continuation bytes take no room. */
static int width_of(const char *cell)
{
    int width = 0;

    for (; *cell && *cell != '\t'; cell++)
        width += (*cell & 0xc0) != 0x80;
    return width;
}

static const char *next_cell(const char *cell)
{
    const char *tab = strchr(cell, '\t');

    return tab ? tab + 1 : NULL;
}

static void print_row(const char *cell, const int *widths, unsigned text_columns)
{
    int blanks = 0; /* owed before the next text, so that no line ends in one */

    for (unsigned column = 0; cell && column < COLUMN_LIMIT; column++, cell = next_cell(cell)) {
        int length = (int)strcspn(cell, "\t");
        int padding = widths[column] - width_of(cell);

        blanks += column < text_columns ? 0 : padding;
        if (length > 0) {
            printf("%*s%.*s", blanks, "", length, cell);
            blanks = 0;
        }
        blanks += 2 + (column < text_columns ? padding : 0);
    }
    putchar('\n');
}

void table_print(struct table *table)
{
    int widths[COLUMN_LIMIT] = { 0 };

    for (size_t row = 0; row < table->count; row++) {
        const char *cell = table->rows[row];

        for (unsigned column = 0; cell && column < COLUMN_LIMIT; column++, cell = next_cell(cell))
            widths[column] = MAX(widths[column], width_of(cell));
    }
    for (size_t row = 0; row < table->count; row++) {
        print_row(table->rows[row], widths, MAX(table->text_columns, 1));
        free(table->rows[row]);
    }
    free(table->rows);
    *table = (struct table){ 0 };
}

void table_print_members(const char *above, const char *heading, const json_t *members,
                         const char *condition, const struct column *columns)
{
    struct table table = { .text_columns = 1 };

    while (is_text_column(&columns[table.text_columns - 1]))
        table.text_columns++;
    json_for_each_member (name, member, members) {
        if (condition && !json_is_object(json_at(member, condition)) &&
            json_number_or(member, condition, 0) == 0)
            continue;
        if (table.count == 0) {
            fputs(above, stdout);
            table_row(&table, "%s", heading);
            table_headings(&table, columns);
        }
        table_row(&table, "%s", name);
        table_fields(&table, member, columns);
    }
    table_print(&table);
}

struct figure_text figure_format(double value)
{
    struct figure_text out;
    double size = fabs(value);
    int decimals = size >= 99.95 || size == 0 ? 0 : size >= 9.995 ? 1 : size >= 0.9995 ? 2 : 3;

    snprintf(out.text, sizeof(out.text), isnan(value) ? "-" : "%.*f", decimals, value);
    return out;
}
