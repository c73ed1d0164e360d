/* sweep_of_table: reads a measurement table, and finds out what was varied in it. */
#include <ctype.h>

#include "emul/core/units.h"
#include "emul/text/csv.h"
#include "models/measurements.h"
#include "tools/report/input.h"

enum { RUN, VM, IOPS, LATENCY, FIRST_FACTOR, COLUMN_LIMIT = 30, HEADING_LIMIT = 128 };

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

struct sweep_reader {
    struct csv *csv;
    unsigned count;
    struct csv_column columns[COLUMN_LIMIT + 1];
    const char *titles[COLUMN_LIMIT];
    bool varies[COLUMN_LIMIT];
    json_t *rows;
    json_t *first_values; /* by VM */
    json_t *runs;         /* a set */
};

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
static void offer_column(struct sweep_reader *reader, const char *heading)
{
    AUTO_FREE char *name = column_name(heading);
    bool is_outcome = same_text(name, "trace") || ends_with(name, "latencyms") ||
                      same_text(name, "stddevms") || (name[0] == 'p' && isdigit(name[1]));

    if (!*name || is_outcome || reader->count == COLUMN_LIMIT)
        return;
    for (unsigned i = 0; i < reader->count; i++) {
        if (csv_is_header(heading,
                          (const struct csv_column[]){ { reader->columns[i].name }, { 0 } }))
            return;
    }
    reader->columns[reader->count] = (struct csv_column){ xstrdup(name), .optional = true };
    reader->titles[reader->count++] = heading;
}

/* The titles point into `header`. */
static void find_columns(struct sweep_reader *reader, char *header)
{
    const char *separator = strpbrk(header, ",;\t|");
    char *headings[HEADING_LIMIT];
    size_t count = csv_split(header, *(separator ? separator : ","), headings, HEADING_LIMIT);

    for (size_t i = 0; i < ARRAY_SIZE(workload_columns); i++) {
        reader->columns[reader->count] = (struct csv_column){ workload_columns[i].name, true };
        reader->titles[reader->count++] = workload_columns[i].key;
    }
    for (size_t i = 0; i < MIN(count, HEADING_LIMIT); i++)
        offer_column(reader, headings[i]);
}

static json_t *typed_value(const char *text)
{
    struct error ignored;
    double value;

    for (enum quantity quantity = QUANTITY_NUMBER; quantity <= QUANTITY_RATE; quantity++) {
        if (quantity_parse(quantity, text, &value, &ignored))
            return json_pack("[sf]", text, value);
    }
    return json_pack("[sn]", text);
}

static bool read_amount(struct csv *csv, unsigned column, double *value, struct error *error)
{
    return csv_number(csv, column, value, error) &&
           ((*value >= 0 && *value < 1e19) ||
            csv_error(csv, error, "%s is out of range; mend or remove the row",
                      csv_cell(csv, column)));
}

static bool add_value(const struct sweep_reader *reader, unsigned column, json_t *values,
                      struct error *error)
{
    double value = 0;

    if (column >= FIRST_OTHER) {
        json_array_append_new(values, typed_value(csv_cell(reader->csv, column)));
        return true;
    }

    const struct workload_column *known = &workload_columns[column - FIRST_FACTOR];

    if (*csv_cell(reader->csv, column) && !read_amount(reader->csv, column, &value, error))
        return false;
    value = fmin(value * known->scale, 1e18);
    json_array_append_new(values,
                          json_pack("[sf]", quantity_format(known->quantity, value).text, value));
    return true;
}

static bool read_row(struct sweep_reader *reader, struct error *error)
{
    AUTO_JSON json_t *values = json_array();
    struct csv *csv = reader->csv;
    const char *vm = csv_cell(csv, VM);
    const json_t *first = json_object_get(reader->first_values, vm);
    double iops;
    double latency_ms;

    if (json_array_size(reader->rows) == MEASUREMENT_LIMIT)
        return csv_error(csv, error, "a table has at most %d rows; take a sample of these",
                         MEASUREMENT_LIMIT);
    if (!read_amount(csv, IOPS, &iops, error) || !read_amount(csv, LATENCY, &latency_ms, error))
        return false;
    for (unsigned column = FIRST_FACTOR; column < reader->count; column++) {
        size_t i = column - FIRST_FACTOR;

        if (!add_value(reader, column, values, error))
            return false;
        reader->varies[column] |=
            first && !json_equal(json_array_get(first, i), json_array_get(values, i));
    }
    if (!first)
        json_object_set_new(reader->first_values, vm, json_copy(values));
    json_object_set_new(reader->runs, csv_cell(csv, RUN), json_null());
    json_array_append_new(reader->rows,
                          json_pack("{ss ss sf sf sO}", "run", csv_cell(csv, RUN), "vm", vm, "iops",
                                    iops, "latency_ms", latency_ms, "values", values));
    return true;
}

/* Whether each VM has but one value in `column` for each of its values in `other`. */
static bool is_set_by(const struct sweep_reader *reader, unsigned column, unsigned other)
{
    AUTO_JSON json_t *seen = json_object();

    json_for_each (row, reader->rows) {
        json_t *value = json_array_get(json_at(row, "values"), column - FIRST_FACTOR);
        const json_t *cause = json_array_get(json_at(row, "values"), other - FIRST_FACTOR);
        AUTO_FREE char *key =
            xasprintf("%s\n%s", text_at(row, "vm"), text_of(json_array_get(cause, 0)));

        if (json_object_get(seen, key) && !json_equal(json_object_get(seen, key), value))
            return false;
        json_object_set(seen, key, value);
    }
    return true;
}

/* A sweep of vms.db.weight changes the column weight too, and one of vms.db.size changes span. */
static bool only_follows(const struct sweep_reader *reader, unsigned column)
{
    const char *key = reader->titles[column];

    for (unsigned other = FIRST_OTHER; column < FIRST_OTHER && other < reader->count; other++) {
        const char *name = reader->columns[other].name;

        if (starts_with(name, "vms") &&
            (ends_with(name, key) || (same_text(key, "span") && ends_with(name, "size"))) &&
            is_set_by(reader, column, other))
            return true;
    }
    return false;
}

static json_t *keep_factors(struct sweep_reader *reader)
{
    json_t *factors = json_array();

    for (unsigned column = FIRST_FACTOR; column < reader->count; column++)
        reader->varies[column] = reader->varies[column] && !only_follows(reader, column);
    for (unsigned column = FIRST_FACTOR; column < reader->count; column++) {
        if (reader->varies[column]) {
            json_array_append_new(factors, json_string(reader->titles[column]));
            continue;
        }
        json_for_each (row, reader->rows)
            json_array_remove(json_at(row, "values"), json_array_size(factors));
    }
    return json_pack("{so sI sO}", "factors", factors, "runs",
                     (json_int_t)json_object_size(reader->runs), "rows", reader->rows);
}

json_t *sweep_of_table(const char *path, const char *header, struct error *error)
{
    AUTO_FREE char *headings = xstrdup(header);
    AUTO_JSON json_t *rows = json_array();
    AUTO_JSON json_t *first_values = json_object();
    AUTO_JSON json_t *runs = json_object();
    struct sweep_reader reader = { .count = FIRST_FACTOR,
                                   .columns = { { "run" }, { "vm" }, { "iops" }, { "latency_ms" } },
                                   .rows = rows,
                                   .first_values = first_values,
                                   .runs = runs };

    find_columns(&reader, headings);
    reader.csv = csv_open(path, reader.columns, error);
    while (reader.csv && csv_next(reader.csv, error) && read_row(&reader, error))
        continue;
    csv_close(reader.csv);

    if (error->kind == ERROR_NONE && json_array_size(rows) == 0)
        error_set(error, ERROR_BAD_INPUT,
                  "%s: the table has no rows; `diskbed sweep` measures some", path);

    json_t *sweep = error->kind == ERROR_NONE ? keep_factors(&reader) : NULL;

    for (unsigned column = FIRST_OTHER; column < reader.count; column++)
        free((char *)reader.columns[column].name);
    return sweep;
}
