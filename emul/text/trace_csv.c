#include "emul/text/trace_csv.h"

#include <inttypes.h>

/* In the order of their bits. */
enum { TIME, OP, OFFSET, BYTES, LATENCY, FIRST_PART, DEVICE = FIRST_PART + TRACE_PART_COUNT };

static const char *const column_names[TRACE_COLUMN_COUNT] = { "time_ns", "op",         "offset",
                                                              "bytes",   "latency_ns", "vmm_ns",
                                                              "link_ns", "cache_ns",   "drives_ns",
                                                              "device" };

static const char *const op_spellings[][4] = {
    [IO_READ] = { "read", "r" },
    [IO_WRITE] = { "write", "w" },
    [IO_FLUSH] = { "flush", "sync", "datasync" },
    [IO_DISCARD] = { "discard", "trim" },
};

bool io_op_parse(const char *text, enum io_op *op, struct error *error)
{
    for (*op = 0; *op < ARRAY_SIZE(op_spellings); ++*op) {
        for (const char *const *spelling = op_spellings[*op]; *spelling; spelling++) {
            if (strcasecmp(text, *spelling) == 0)
                return true;
        }
    }
    if (!*text)
        return bad_input(error, "the operation is missing; complete or remove the line");
    return bad_input(error, "the operation \"%.40s\" is no read or write; mend or remove the line",
                     text);
}

bool trace_csv_is_header(const char *line)
{
    const struct csv_column time[] = { { column_names[TIME] }, { 0 } };
    const struct csv_column rest[] = {
        { column_names[OP] }, { column_names[OFFSET] }, { column_names[BYTES] }, { 0 }
    };

    return csv_is_header(line, time) || csv_is_header(line, rest);
}

bool trace_csv_open(struct trace_csv *trace, const char *path, unsigned required, unsigned optional,
                    struct error *error)
{
    *trace = (struct trace_csv){ 0 };
    for (unsigned i = 0; i < TRACE_COLUMN_COUNT; i++)
        trace->columns[i] = (struct csv_column){ column_names[i], !(required >> i & 1) };
    trace->csv = csv_open(path, trace->columns, error);
    for (unsigned i = 0; trace->csv && i < TRACE_COLUMN_COUNT; i++)
        trace->present |= (required | optional) & (unsigned)csv_has(trace->csv, i) << i;
    return trace->csv != NULL;
}

static bool read_cell(struct trace_csv *trace, unsigned column, uint64_t *value,
                      struct error *error)
{
    if (column == LATENCY && trace->columns[column].optional && !*csv_cell(trace->csv, column))
        return true;
    return csv_whole(trace->csv, column, value, error) &&
           (*value <= TRACE_OFFSET_LIMIT ||
            csv_error(trace->csv, error, "%s is out of range; mend or remove the row",
                      column_names[column]));
}

bool trace_csv_next(struct trace_csv *trace, struct trace_row *row, struct error *error)
{
    uint64_t values[DEVICE] = { [LATENCY] = LATENCY_UNKNOWN };
    enum io_op op = IO_READ;

    if (!csv_next(trace->csv, error))
        return false;
    if (trace->present & TRACE_OP && !io_op_parse(csv_cell(trace->csv, OP), &op, error)) {
        text_locate(csv_text(trace->csv), error);
        return false;
    }
    for (unsigned column = 0; column < DEVICE; column++) {
        if (column != OP && trace->present >> column & 1 &&
            !read_cell(trace, column, &values[column], error))
            return false;
    }
    *row = (struct trace_row){ (int64_t)values[TIME], (int64_t)values[LATENCY], op, values[OFFSET],
                               values[BYTES] };
    memcpy(row->parts_ns, &values[FIRST_PART], sizeof(row->parts_ns));
    row->device = trace->present & TRACE_DEVICE ? csv_cell(trace->csv, DEVICE) : NULL;
    return true;
}

void trace_csv_write_header(FILE *stream, bool with_parts)
{
    for (unsigned column = 0, end = with_parts ? DEVICE : FIRST_PART; column < end; column++)
        fprintf(stream, "%s%c", column_names[column], column + 1 < end ? ',' : '\n');
}

void trace_csv_write(FILE *stream, const struct trace_row *row, bool with_parts)
{
    const int64_t *parts = row->parts_ns;

    fprintf(stream, "%" PRId64 ",%s,%" PRIu64 ",%" PRIu64 ",", row->time_ns,
            op_spellings[row->op][0], row->offset, row->bytes);
    if (with_parts)
        fprintf(stream, "%" PRId64 ",%" PRId64 ",%" PRId64 ",%" PRId64 ",%" PRId64, row->latency_ns,
                parts[0], parts[1], parts[2], parts[3]);
    else if (row->latency_ns != LATENCY_UNKNOWN)
        fprintf(stream, "%" PRId64, row->latency_ns);
    putc('\n', stream);
}
