/* What --trace-out writes, also after a spreadsheet has saved it again. */
#include <inttypes.h>

#include "bench/formats/trace/fields.h"
#include "emul/text/csv.h"

enum { TIME, OP, OFFSET, BYTES, LATENCY, DEVICE };

static const struct csv_column columns[] = {
    [TIME] = { "time_ns" },
    [OP] = { "op" },
    [OFFSET] = { "offset" },
    [BYTES] = { "bytes" },
    [LATENCY] = { "latency_ns", .optional = true },
    [DEVICE] = { "device", .optional = true },
    { 0 },
};

struct reader {
    struct csv *csv;
    uint64_t header_line;
    uint64_t line; /* the last that was accounted for */
    bool has_row;
};

/* Part of the header is enough, so that a file that lacks a column is told which. */
static bool suits(const struct trace_head *head)
{
    for (unsigned i = 0; i < head->count; i++) {
        if (csv_is_header(head->lines[i], columns + OP) ||
            csv_is_header(head->lines[i], (const struct csv_column[]){ columns[TIME], { 0 } }))
            return true;
    }
    return false;
}

static void *open_table(const char *path, struct error *error)
{
    struct csv *csv = csv_open(path, columns, error);

    if (!csv)
        return NULL;

    struct reader *reader = xcalloc(1, sizeof(*reader));

    reader->csv = csv;
    reader->header_line = text_line_number(csv_text(csv));
    return reader;
}

static bool read_whole(struct csv *csv, unsigned column, uint64_t *value, struct error *error)
{
    return csv_whole(csv, column, value, error) &&
           (*value <= TRACE_OFFSET_LIMIT ||
            csv_error(csv, error, "%s is out of range; mend or remove the row",
                      columns[column].name));
}

static bool read_row(struct csv *csv, struct trace_event *event, struct error *error)
{
    struct trace_record *record = &event->record;
    uint64_t time_ns;
    uint64_t latency_ns;

    if (!field_op(csv_cell(csv, OP), &record->op, error)) {
        text_locate(csv_text(csv), error);
        return false;
    }
    if (!read_whole(csv, TIME, &time_ns, error) ||
        !read_whole(csv, OFFSET, &record->offset, error) ||
        !read_whole(csv, BYTES, &record->bytes, error))
        return false;
    record->time_ns = (int64_t)time_ns;
    event->device = csv_has(csv, DEVICE) ? csv_cell(csv, DEVICE) : NULL;
    if (!*csv_cell(csv, LATENCY))
        return true;
    if (!read_whole(csv, LATENCY, &latency_ns, error))
        return false;
    record->latency_ns = (int64_t)latency_ns;
    return true;
}

/* The table's reader passes over titles and comments; the gaps in its line numbers show them. */
static enum outcome_of_read read_event(void *state, struct trace_event *event, struct error *error)
{
    struct reader *reader = state;

    if (!reader->has_row && !(reader->has_row = csv_next(reader->csv, error)))
        return error->kind == ERROR_NONE ? READ_END : READ_FAULT;
    event->record.line = ++reader->line;
    if (reader->line < text_line_number(csv_text(reader->csv)))
        return reader->line == reader->header_line ? READ_NOTHING : READ_FOREIGN;
    reader->has_row = false;
    return event_if(read_row(reader->csv, event, error));
}

static void close_table(void *state)
{
    struct reader *reader = state;

    csv_close(reader->csv);
    free(reader);
}

static bool begin(struct trace_sink *sink, UNUSED struct error *error)
{
    fputs("time_ns,op,offset,bytes,latency_ns\n", sink->stream);
    return true;
}

static bool write_row(struct trace_sink *sink, const struct trace_record *record,
                      UNUSED struct error *error)
{
    fprintf(sink->stream, "%" PRId64 ",%s,%" PRIu64 ",%" PRIu64 ",", record->time_ns,
            op_name(record->op), record->offset, record->bytes);
    if (record->latency_ns != LATENCY_UNKNOWN)
        fprintf(sink->stream, "%" PRId64, record->latency_ns);
    fputc('\n', sink->stream);
    return true;
}

const struct trace_format own_csv_format = {
    .name = "csv",
    .title = "diskbed's CSV",
    .suits = suits,
    .open = open_table,
    .read = read_event,
    .close = close_table,
    .writer = &(const struct trace_writer){ .begin = begin, .write = write_row },
};
