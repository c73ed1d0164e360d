/* CSV tables as spreadsheets and scripts write them, read a row at a time in constant memory.
 *
 * Cells may be separated by commas, semicolons, tabs or bars, and quoted. Columns may stand in any
 * order, and a heading matches whatever its case, blanks and punctuation: "Latency (ms)" is
 * latency_ms. A title above the header, further columns, blank rows, rows that start with # and
 * repeats of the header are skipped.
 */
#pragma once

#include <stdio.h>

#include "emul/text/text.h"

/* A list of them ends with a zeroed row. Below, `column` is an index into that list. */
struct csv_column {
    const char *name;
    bool optional;
};

struct csv;

/* Reads up to the header. `columns` must outlive the reader. */
struct csv *csv_open(const char *path, const struct csv_column *columns, struct error *error);
void csv_close(struct csv *csv); /* takes NULL too */

/* Whether a line is a header that csv_open would take, for telling formats apart. */
bool csv_is_header(const char *line, const struct csv_column *columns);

/* Moves to the next row. At the end it is false and sets error->kind to ERROR_NONE. */
bool csv_next(struct csv *csv, struct error *error);

bool csv_has(const struct csv *csv, unsigned column);

/* Without quotes and outer blanks, and "" where there is none. It lasts until csv_next. */
const char *csv_cell(const struct csv *csv, unsigned column);

/* A finite number. Decimal commas and grouped thousands are read where the file leaves no doubt
 * about which is meant. A column whose name ends in _pct may carry a % sign. */
bool csv_number(struct csv *csv, unsigned column, double *value, struct error *error);

/* Likewise, from `min` to `max`. `*value` stays as it is where an optional cell is empty. */
bool csv_number_within(struct csv *csv, unsigned column, double min, double max, double *value,
                       struct error *error);

/* A whole number from 0 to 2^63 - 1, exactly. */
bool csv_whole(struct csv *csv, unsigned column, uint64_t *value, struct error *error);

/* Bad input in the present row, as "path:line: message". False, like bad_input. */
#define csv_error(csv, error, ...) text_error(csv_text(csv), error, __VA_ARGS__)

const struct text *csv_text(const struct csv *csv);

/* Splits a line in place, for formats without a header. It gives the number of cells, of which it
 * stores the first `limit`. */
size_t csv_split(char *line, char separator, char **cells, size_t limit);

/* Writes text as one cell. What a spreadsheet would run as a formula gets an apostrophe in front,
 * which csv_cell takes off again. */
void csv_write_cell(FILE *stream, const char *text);
