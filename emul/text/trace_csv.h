/* diskbed's own trace format: a CSV table with a row for each request. */
#pragma once

#include "emul/core/io_op.h"
#include "emul/text/csv.h"

#define LATENCY_UNKNOWN INT64_C(-1)
#define TRACE_OFFSET_LIMIT (UINT64_C(1) << 62) /* keeps sums of a row's fields from overflow */

enum { TRACE_PART_COUNT = 4 };

struct trace_row {
    int64_t time_ns, latency_ns;
    enum io_op op;
    uint64_t offset, bytes;
    int64_t parts_ns[TRACE_PART_COUNT]; /* of the latency: hypervisor, link, cache and drives */
    const char *device;                 /* lasts until the next row */
};

/* Bits of a set of columns. */
enum {
    TRACE_TIME = 1 << 0,
    TRACE_OP = 1 << 1,
    TRACE_OFFSET = 1 << 2,
    TRACE_BYTES = 1 << 3,
    TRACE_LATENCY = 1 << 4,
    TRACE_PARTS = 15 << 5,
    TRACE_DEVICE = 1 << 9,
    TRACE_REQUEST = TRACE_TIME | TRACE_OP | TRACE_OFFSET | TRACE_BYTES,
    TRACE_COLUMN_COUNT = 10,
};

/* Must stay in place while it is open. */
struct trace_csv {
    struct csv *csv;  /* for csv_error; the caller closes it */
    unsigned present; /* the columns that are read */
    struct csv_column columns[TRACE_COLUMN_COUNT + 1];
};

/* Whether a line is a trace's header. Part of one is enough, so that a file that lacks a column is
 * told which. */
bool trace_csv_is_header(const char *line);

/* Columns that are in neither set are not read. */
bool trace_csv_open(struct trace_csv *trace, const char *path, unsigned required, unsigned optional,
                    struct error *error);

/* Like csv_next. A field that is not read is 0, and an optional latency that is missing is
 * LATENCY_UNKNOWN. */
bool trace_csv_next(struct trace_csv *trace, struct trace_row *row, struct error *error);

void trace_csv_write_header(FILE *stream, bool with_parts);
void trace_csv_write(FILE *stream, const struct trace_row *row, bool with_parts);

/* Any spelling of read, write, flush or discard. The error has no place. */
bool io_op_parse(const char *text, enum io_op *op, struct error *error);
