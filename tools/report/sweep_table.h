/* A measurement table, column by column, with the factors that were varied in it. */
#pragma once

#include "emul/text/json.h"
#include "tools/report/chart.h"

enum { SWEEP_RUN, SWEEP_VM, SWEEP_IOPS, SWEEP_LATENCY, SWEEP_COLUMN_LIMIT = 30 };

/* Its levels are the distinct texts of its cells, in the order in which they first appear. A zeroed
 * column is empty. */
struct sweep_column {
    char *title;
    struct sweep_cell {
        size_t level;
        double number; /* NAN for text */
    } * cells;
    struct chart_tic *levels; /* each with the number of its first cell */
    size_t row_count, level_count;
    json_t *level_by_text;
    bool has_text;
};

struct sweep_table {
    struct sweep_column columns[SWEEP_COLUMN_LIMIT];
    const struct sweep_column *factors[SWEEP_COLUMN_LIMIT]; /* in which some VM's rows differ */
    size_t row_count, column_count, factor_count;
};

void sweep_column_add(struct sweep_column *column, const char *text, double number);
void sweep_column_destroy(struct sweep_column *column);

static inline const char *sweep_text(const struct sweep_column *column, size_t row)
{
    return column->levels[column->cells[row].level].label;
}

/* `header` is the file's line that names the columns. The table has at least one row. */
struct sweep_table *sweep_table_read(const char *path, const char *header, struct error *error);
void sweep_table_free(struct sweep_table *table); /* takes NULL too */
