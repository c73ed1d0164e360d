#include "tools/report/sweep_table.h"

#include <ctype.h>

#include "emul/core/map.h"
#include "emul/core/units.h"
#include "emul/core/vector.h"
#include "emul/text/csv.h"
#include "models/measurements.h"

enum { FIRST_FACTOR = SWEEP_LATENCY + 1, HEADING_LIMIT = 128 };

/* What every table may say of a workload, with the scenario's key for it. */
static const struct workload_column {
    const char *name, *key;
    enum quantity quantity;
    double scale;
} workload_columns[] = {
    { "clients", "clients", QUANTITY_NUMBER, 1 }, { "size_bytes", "size", QUANTITY_SIZE, 1 },
    { "read_pct", "read", QUANTITY_SHARE, 0.01 }, { "random_pct", "random", QUANTITY_SHARE, 0.01 },
    { "span_bytes", "span", QUANTITY_SIZE, 1 },   { "think_ms", "think", QUANTITY_TIME, NS_PER_MS },
    { "rate", "rate", QUANTITY_RATE, 1 },         { "weight", "weight", QUANTITY_NUMBER, 1 },
};

enum { FIRST_OTHER = FIRST_FACTOR + ARRAY_SIZE(workload_columns) };

void sweep_column_add(struct sweep_column *column, const char *text, double number)
{
    if (!column->level_by_text)
        column->level_by_text = json_object();
    if (!json_object_get(column->level_by_text, text)) {
        json_object_set_new_nocheck(column->level_by_text, text,
                                    json_integer((json_int_t)column->level_count));
        *APPEND(column->levels, column->level_count) = (struct chart_tic){ number, xstrdup(text) };
    }

    size_t level = json_integer_value(json_object_get(column->level_by_text, text));

    *APPEND(column->cells, column->row_count) = (struct sweep_cell){ level, number };
    column->has_text |= isnan(number);
}

void sweep_column_destroy(struct sweep_column *column)
{
    for (size_t i = 0; i < column->level_count; i++)
        free((char *)column->levels[i].label);
    free(column->title);
    free(column->cells);
    free(column->levels);
    json_decref(column->level_by_text);
}

/* As csv_open compares headings. */
static char *column_name(const char *heading)
{
    char *name = xstrdup(heading);
    char *end = name;

    for (; *heading; heading++) {
        if (!strchr(" _-.()[]#", *heading))
            *end++ = (char)tolower((unsigned char)*heading);
    }
    *end = '\0';
    return name;
}

static bool ends_with(const char *text, const char *suffix)
{
    return strlen(text) >= strlen(suffix) &&
           same_text(text + strlen(text) - strlen(suffix), suffix);
}

/* Further latencies, and traces, are outcomes of a run and no settings. */
static bool is_new_setting(const struct csv_column *wanted, const char *heading, const char *name)
{
    for (; wanted->name; wanted++) {
        if (csv_is_header(heading, (const struct csv_column[]){ { wanted->name }, { 0 } }))
            return false;
    }
    return *name && !same_text(name, "trace") && !ends_with(name, "latencyms") &&
           !same_text(name, "stddevms") && !(name[0] == 'p' && isdigit(name[1]));
}

static void add_column(struct sweep_table *table, struct csv_column *wanted, const char *name,
                       const char *title)
{
    wanted[table->column_count] = (struct csv_column){ xstrdup(name), .optional = true };
    table->columns[table->column_count++].title = xstrdup(title);
}

static void find_columns(struct sweep_table *table, struct csv_column *wanted, const char *header)
{
    AUTO_FREE char *line = xstrdup(header);
    const char *separator = strpbrk(header, ",;\t|");
    char *headings[HEADING_LIMIT];
    size_t count = csv_split(line, *(separator ? separator : ","), headings, HEADING_LIMIT);

    for_each (known, workload_columns, ARRAY_SIZE(workload_columns))
        add_column(table, wanted, known->name, known->key);
    for (size_t i = 0; i < MIN(count, HEADING_LIMIT) && table->column_count < SWEEP_COLUMN_LIMIT;
         i++) {
        AUTO_FREE char *name = column_name(headings[i]);

        if (is_new_setting(wanted, headings[i], name))
            add_column(table, wanted, name, headings[i]);
    }
}

/* In whichever unit the text has; NAN if it is no quantity. */
static double number_in(const char *text)
{
    struct error ignored;
    double value;

    for (enum quantity quantity = QUANTITY_NUMBER; quantity <= QUANTITY_RATE; quantity++) {
        if (quantity_parse(quantity, text, &value, &ignored))
            return value;
    }
    return NAN;
}

static bool read_amount(struct csv *csv, unsigned column, double *value, struct error *error)
{
    return csv_number(csv, column, value, error) &&
           ((*value >= 0 && *value < 1e19) ||
            csv_error(csv, error, "%s is out of range; mend or remove the row",
                      csv_cell(csv, column)));
}

static bool read_cell(struct sweep_table *table, struct csv *csv, unsigned column,
                      struct error *error)
{
    const char *text = csv_cell(csv, column);
    double value = 0;

    if (column <= SWEEP_VM || column >= FIRST_OTHER) {
        sweep_column_add(&table->columns[column], text, number_in(text));
        return true;
    }
    if ((*text || column < FIRST_FACTOR) && !read_amount(csv, column, &value, error))
        return false;
    if (column < FIRST_FACTOR) {
        sweep_column_add(&table->columns[column], "", value);
        return true;
    }

    const struct workload_column *known = &workload_columns[column - FIRST_FACTOR];

    value = fmin(value * known->scale, 1e18);
    sweep_column_add(&table->columns[column], quantity_format(known->quantity, value).text, value);
    return true;
}

static bool read_row(struct sweep_table *table, struct csv *csv, struct error *error)
{
    if (table->row_count++ == MEASUREMENT_LIMIT)
        return csv_error(csv, error, "a table has at most %d rows; take a sample of these",
                         MEASUREMENT_LIMIT);
    for (unsigned column = 0; column < table->column_count; column++) {
        if (!read_cell(table, csv, column, error))
            return false;
    }
    return true;
}

/* Whether each VM has but one value in `column` for each of its levels in `other`. */
static bool is_set_by(const struct sweep_table *table, unsigned column, unsigned other)
{
    struct map seen = { 0 };
    bool is_same = true;

    for (size_t row = 0; is_same && row < table->row_count; row++) {
        uint64_t key = table->columns[SWEEP_VM].cells[row].level * MEASUREMENT_LIMIT +
                       table->columns[other].cells[row].level;
        struct sweep_cell *cell = &table->columns[column].cells[row];
        const struct sweep_cell *before = map_get(&seen, key);

        is_same =
            !before || (before->level == cell->level && COMPARE(before->number, cell->number) == 0);
        map_put(&seen, key, cell);
    }
    map_destroy(&seen);
    return is_same;
}

/* A sweep of vms.db.weight changes the column weight too, and one of vms.db.size changes span.
 * Those only follow, and are no factors. */
static bool is_factor(const struct sweep_table *table, const struct csv_column *wanted,
                      unsigned column)
{
    const char *key = table->columns[column].title;

    for (unsigned other = FIRST_OTHER; column < FIRST_OTHER && other < table->column_count;
         other++) {
        const char *name = wanted[other].name;

        if (starts_with(name, "vms") &&
            (ends_with(name, key) || (same_text(key, "span") && ends_with(name, "size"))) &&
            is_set_by(table, column, other))
            return false;
    }
    return !is_set_by(table, column, SWEEP_VM);
}

struct sweep_table *sweep_table_read(const char *path, const char *header, struct error *error)
{
    struct csv_column wanted[SWEEP_COLUMN_LIMIT + 1] = {
        { "run" }, { "vm" }, { "iops" }, { "latency_ms" }
    };
    struct sweep_table *table = xcalloc(1, sizeof(*table));

    table->column_count = FIRST_FACTOR;
    find_columns(table, wanted, header);

    struct csv *csv = csv_open(path, wanted, error);

    while (csv && csv_next(csv, error) && read_row(table, csv, error))
        continue;
    csv_close(csv);
    if (error->kind == ERROR_NONE && table->row_count == 0)
        error_set(error, ERROR_BAD_INPUT,
                  "%s: the table has no rows; `diskbed sweep` measures some", path);
    for (unsigned column = FIRST_FACTOR; column < table->column_count; column++) {
        if (error->kind == ERROR_NONE && is_factor(table, wanted, column))
            table->factors[table->factor_count++] = &table->columns[column];
        free((char *)wanted[column].name); /* is_factor reads only later ones */
    }
    if (error->kind == ERROR_NONE)
        return table;
    sweep_table_free(table);
    return NULL;
}

void sweep_table_free(struct sweep_table *table)
{
    for (size_t i = 0; table && i < table->column_count; i++)
        sweep_column_destroy(&table->columns[i]);
    free(table);
}
