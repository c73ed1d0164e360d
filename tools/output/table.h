/* A table for the terminal, with its columns aligned. A zeroed table is empty. */
#pragma once

#include "emul/text/json.h"

struct table {
    char **rows;
    size_t count;
    unsigned text_columns; /* how many from the left align left; 0 counts as 1 */
};

/* Cells are separated by tabs. The first row is the header. */
PRINTF(2) void table_row(struct table *table, const char *format, ...);

/* Adds cells to the last row. */
PRINTF(2) void table_cell(struct table *table, const char *format, ...);

/* Adds a string, a count or a measured value; for anything else, or NULL, a dash. */
void table_json_cell(struct table *table, const json_t *cell);

/* Adds a row with a cell for each item of a list. */
void table_json_row(struct table *table, const json_t *cells);

/* Prints it on standard output, and empties it. */
void table_print(struct table *table);

/* A column that shows one field of each row's object. A list of them ends with a zeroed row. */
struct column {
    const char *heading, *path;
    double unit;        /* what a number is divided by; 0 counts as 1 */
    const char *format; /* of a number, or AS_TEXT; NULL for that of table_json_cell */
};

#define AS_TEXT "%s"

static inline bool is_text_column(const struct column *column)
{
    return column->format && same_text(column->format, AS_TEXT);
}

/* These add to the last row. A field that is missing shows as a dash. */
void table_headings(struct table *table, const struct column *columns);
void table_fields(struct table *table, const json_t *object, const struct column *columns);

/* Prints the text `above` and a row for each member of an object, with its key under `heading`.
 * With a `condition`, only members that have an object or a number other than 0 under that path
 * are shown. Without any row it prints nothing. */
void table_print_members(const char *above, const char *heading, const json_t *members,
                         const char *condition, const struct column *columns);

struct figure_text {
    char text[32];
};

/* A measured value to three digits, or whole from 100 on; NAN as a dash. For use as an argument of
 * printf. */
#define FIGURE(value) (figure_format(value).text)

struct figure_text figure_format(double value);
