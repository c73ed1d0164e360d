#include "models/measurements.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <strings.h>

#include "emul/text/csv.h"
#include "emul/text/files.h"

enum { RUN, VM, FIRST_NUMBER, TRACE = 18, RELIABLE };

static const struct csv_column columns[] = {
    { "run" },
    { "vm" },
    { "clients" },
    { "size_bytes" },
    { "read_pct" },
    { "random_pct" },
    { "span_bytes" },
    { "iops" },
    { "latency_ms" },
    { "read_latency_ms", .optional = true },
    { "write_latency_ms", .optional = true },
    { "p50_ms", .optional = true },
    { "p95_ms", .optional = true },
    { "stddev_ms", .optional = true },
    { "think_ms", .optional = true },
    { "rate", .optional = true },
    { "weight", .optional = true },
    { "disk_bytes", .optional = true },
    [TRACE] = { "trace", .optional = true },
    [RELIABLE] = { "reliable", .optional = true },
    { 0 },
};

#define FIELD(member) offsetof(struct measurement, member)

/* The columns from FIRST_NUMBER on. A cell is its field times `scale`. */
static const struct number {
    size_t offset;
    double min, max, scale;
    bool is_whole;
} numbers[TRACE - FIRST_NUMBER] = {
    { FIELD(demand.clients), 1e-6, 1e7, 1 },
    { FIELD(demand.size_bytes), 1, 1e12, 1, .is_whole = true },
    { FIELD(demand.read_share), 0, 100, 100 },
    { FIELD(demand.random_share), 0, 100, 100 },
    { FIELD(demand.span_bytes), 0, 1e19, 1, .is_whole = true },
    { FIELD(iops), 1e-6, 1e12, 1 },
    { FIELD(latency_ms), 1e-6, 1e9, 1 },
    { FIELD(read_latency_ms), 0, 1e9, 1 },
    { FIELD(write_latency_ms), 0, 1e9, 1 },
    { FIELD(p50_ms), 0, 1e9, 1 },
    { FIELD(p95_ms), 0, 1e9, 1 },
    { FIELD(stddev_ms), 0, 1e9, 1 },
    { FIELD(demand.think_ms), 0, 1e9, 1 },
    { FIELD(demand.rate), 0, 1e12, 1 },
    { FIELD(demand.weight), 0, 1e9, 1 },
    { FIELD(demand.disk_bytes), 0, 1e19, 1, .is_whole = true },
};

/* Spreadsheets and scripts each have their own way to write it. */
static bool read_reliable(struct csv *csv, struct measurement *row, struct error *error)
{
    static const char *const words[][2] = { { "true", "false" }, { "yes", "no" }, { "1", "0" } };
    const char *cell = csv_cell(csv, RELIABLE);
    bool is_known = !*cell;

    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        row->is_unreliable |= strcasecmp(cell, words[i][1]) == 0;
        is_known |= row->is_unreliable || strcasecmp(cell, words[i][0]) == 0;
    }
    return is_known ||
           csv_error(csv, error, "reliable cannot be \"%.60s\"; write true or false", cell);
}

static bool read_row(struct measurements *table, struct csv *csv, struct error *error)
{
    const char *trace = csv_cell(csv, TRACE);
    AUTO_FREE char *trace_path = *trace ? path_beside(table->name, trace) : NULL;
    struct measurement row = { .run = csv_cell(csv, RUN),
                               .demand.vm = csv_cell(csv, VM),
                               .trace = trace_path };

    if (table->count == MEASUREMENT_LIMIT)
        return csv_error(csv, error, "a table has at most %d rows; take a sample of these",
                         MEASUREMENT_LIMIT);
    if (!*row.run)
        return csv_error(csv, error, "run is empty; give the VMs that ran together one number");
    for (unsigned column = FIRST_NUMBER; column < TRACE; column++) {
        const struct number *number = &numbers[column - FIRST_NUMBER];
        double *field = (double *)((char *)&row + number->offset);

        if (!csv_number_within(csv, column, number->min, number->max, field, error))
            return false;
        *field /= number->scale;
    }
    if (!read_reliable(csv, &row, error))
        return false;
    measurements_add(table, &row);
    return true;
}

static int by_run(const void *a, const void *b)
{
    const struct measurement *first = a;
    const struct measurement *second = b;
    int by_name =
        strverscmp(first->run, second->run) ?: strverscmp(first->demand.vm, second->demand.vm);

    return by_name ?: COMPARE(second->demand.read_share, first->demand.read_share);
}

/* Two tables, one after the other, would otherwise pass for runs of twice as many VMs. A VM's
 * readers and its writers may each have a row. */
static bool check_runs(const struct measurements *table, struct error *error)
{
    for (const struct measurement *row = table->rows + 1; row < table->rows + table->count; row++) {
        if (by_run(row - 1, row) == 0)
            return bad_input(error,
                             "%s: run %s has two rows for the VM \"%s\"; give each run a number or "
                             "a name of its own",
                             table->name, row->run, row->demand.vm);
    }
    return true;
}

bool measurements_read(struct measurements *table, const char *path, struct error *error)
{
    struct csv *csv = csv_open(path, columns, error);

    *table = (struct measurements){ .name = path };
    while (csv && csv_next(csv, error) && read_row(table, csv, error))
        continue;
    csv_close(csv);
    if (error->kind != ERROR_NONE)
        return false;
    if (table->count == 0)
        return bad_input(error, "%s: the table has no rows; `diskbed sweep` measures some", path);
    qsort(table->rows, table->count, sizeof(*table->rows), by_run);
    return check_runs(table, error);
}

void measurements_add(struct measurements *table, const struct measurement *row)
{
    struct measurement *copy = APPEND(table->rows, table->count);

    *copy = *row;
    copy->run = xstrdup(row->run);
    copy->demand.vm = xstrdup(row->demand.vm);
    copy->trace = row->trace ? xstrdup(row->trace) : NULL;
}

void measurements_destroy(struct measurements *table)
{
    for (size_t i = 0; i < table->count; i++) {
        free((char *)table->rows[i].run);
        free((char *)table->rows[i].demand.vm);
        free((char *)table->rows[i].trace);
    }
    free(table->rows);
    *table = (struct measurements){ 0 };
}

size_t run_length(const struct measurements *table, size_t first)
{
    size_t end = first + 1;

    while (end < table->count && same_text(table->rows[end].run, table->rows[first].run))
        end++;
    return end - first;
}

bool same_requests(const struct demand *a, const struct demand *b)
{
    return fabs(a->size_bytes - b->size_bytes) <= 0.01 * a->size_bytes &&
           fabs(a->read_share - b->read_share) <= 0.01 &&
           fabs(a->random_share - b->random_share) <= 0.01;
}

void pool_span(struct demand *pooled, const struct demand *next)
{
    pooled->reach_bytes = pooled->disk_bytes + next->span_bytes;
    pooled->disk_bytes += MAX(next->disk_bytes, next->span_bytes);
    pooled->span_bytes += next->span_bytes;
}

double requests_found(double present, double own_share, double guess)
{
    double busy = MIN(1, present / guess);

    return 1 + present - own_share - (1 - own_share) * busy / 2;
}

static bool pool_run(const struct measurement *rows, size_t count, struct measurement *pooled)
{
    double at_device = 0;
    double own = 0;
    bool pauses = false;

    *pooled = rows[0];
    pooled->demand.clients = pooled->demand.span_bytes = pooled->iops = 0;
    pooled->demand.think_ms = pooled->demand.rate = pooled->demand.disk_bytes = 0;
    for_each (row, rows, count) {
        double outstanding = row->iops * row->latency_ms / 1000;

        if (!same_requests(&rows->demand, &row->demand))
            return false;
        pauses |= row->demand.think_ms > 0 || row->demand.rate > 0;
        pooled->demand.clients += row->demand.clients;
        pool_span(&pooled->demand, &row->demand);
        pooled->iops += row->iops;
        at_device += outstanding;
        own += row->demand.rate > 0 ? 0 : outstanding * outstanding / row->demand.clients;
    }
    for (int round = 0; pauses && round < 4; round++)
        pooled->demand.clients = requests_found(at_device, MIN(1, own / at_device),
                                                round ? pooled->demand.clients : 1 + at_device);
    pooled->demand.clients = MAX(pooled->demand.clients, 1);
    if (count > 1)
        pooled->latency_ms = 1000 * at_device / pooled->iops;
    return true;
}

struct measurements pool_runs(const struct measurements *table)
{
    struct measurements points = { .name = table->name };

    for (size_t first = 0, length; first < table->count; first += length) {
        struct measurement pooled;

        length = run_length(table, first);
        if (pool_run(table->rows + first, length, &pooled))
            measurements_add(&points, &pooled);
    }
    return points;
}

double latency_deviation_ms(const struct measurement *row)
{
    double low_shape = 0.1;
    double high_shape = 1e4;

    if (row->stddev_ms > 0)
        return row->stddev_ms;
    if (row->p50_ms == 0 || row->p95_ms == 0)
        return row->latency_ms;
    while (high_shape > 1.001 * low_shape) {
        double shape = sqrt(low_shape * high_shape);
        /* Wilson and Hilferty: the cube root of a gamma variate is close to normal. */
        double ratio =
            pow(1 + gsl_cdf_ugaussian_Pinv(0.95) * 3 * sqrt(shape) / MAX(9 * shape - 1, 1e-9), 3);

        *(ratio > row->p95_ms / row->p50_ms ? &low_shape : &high_shape) = shape;
    }
    return row->latency_ms / sqrt(low_shape);
}

void measurement_write_header(FILE *stream)
{
    for (const struct csv_column *column = columns; column->name; column++)
        fprintf(stream, "%s%s", column == columns ? "" : ",", column->name);
}

void measurement_write(FILE *stream, const struct measurement *row)
{
    csv_write_cell(stream, row->run);
    putc(',', stream);
    csv_write_cell(stream, row->demand.vm);
    for (unsigned column = FIRST_NUMBER; column < TRACE; column++) {
        const struct number *number = &numbers[column - FIRST_NUMBER];
        double value = *(const double *)((const char *)row + number->offset) * number->scale;

        putc(',', stream);
        if (value != 0 || !columns[column].optional)
            fprintf(stream, number->is_whole ? "%.0f" : "%.7g", value);
    }
    putc(',', stream);
    csv_write_cell(stream, row->trace ? row->trace : "");
    fputs(row->is_unreliable ? ",false" : ",true", stream);
}
