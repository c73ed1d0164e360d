/* A table for the terminal, with its columns aligned. A zeroed table is empty. */
#pragma once

#include <jansson.h>

#include "emul/core/base.h"

struct table {
    char **rows;
    size_t count;
    unsigned text_columns; /* how many from the left align left; 0 counts as 1 */
};

/* Cells are separated by tabs. The first row is the header. */
PRINTF(2) void table_row(struct table *table, const char *format, ...);

/* A row with no cell yet. */
void table_empty_row(struct table *table);

/* Adds cells to the last row. */
PRINTF(2) void table_cell(struct table *table, const char *format, ...);

/* Adds a string, a count or a measured value; for anything else, or NULL, a dash. */
void table_json_cell(struct table *table, const json_t *cell);

/* Prints it on standard output, and empties it. */
void table_print(struct table *table);

struct figure_text {
    char text[32];
};

/* A measured value to three digits, or whole from 100 on. For use as an argument of printf. */
#define FIGURE(value) (figure_format(value).text)

struct figure_text figure_format(double value);
