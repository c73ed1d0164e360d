#include "tools/output/table.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

enum { COLUMN_LIMIT = 32, ROW_LIMIT_BYTES = 4096 };

void table_empty_row(struct table *table)
{
    table->rows = xreallocarray(table->rows, table->count + 1, sizeof(*table->rows));
    table->rows[table->count++] = NULL;
}

void table_row(struct table *table, const char *format, ...)
{
    char row[ROW_LIMIT_BYTES];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(row, sizeof(row), format, arguments);
    va_end(arguments);
    table_empty_row(table);
    table->rows[table->count - 1] = xstrdup(row);
}

void table_cell(struct table *table, const char *format, ...)
{
    AUTO_FREE char *row = table->rows[table->count - 1];
    char cell[ROW_LIMIT_BYTES];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cell, sizeof(cell), format, arguments);
    va_end(arguments);
    table->rows[table->count - 1] = row ? xasprintf("%s\t%s", row, cell) : xstrdup(cell);
}

void table_json_cell(struct table *table, const json_t *cell)
{
    if (json_is_string(cell))
        table_cell(table, "%s", json_string_value(cell));
    else if (json_is_integer(cell))
        table_cell(table, "%lld", json_integer_value(cell));
    else
        table_cell(table, "%s", json_is_real(cell) ? FIGURE(json_real_value(cell)) : "-");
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

struct figure_text figure_format(double value)
{
    struct figure_text out;
    double size = fabs(value);
    int decimals = size >= 99.95 || size == 0 ? 0 : size >= 9.995 ? 1 : size >= 0.9995 ? 2 : 3;

    snprintf(out.text, sizeof(out.text), "%.*f", decimals, value);
    return out;
}
