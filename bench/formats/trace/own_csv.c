/* What --trace-out writes, also after a spreadsheet has saved it again. */
#include "bench/formats/trace/format.h"

struct own_csv_reader {
    struct trace_csv table;
    struct trace_row row;
    bool has_row;
    uint64_t header_line;
    uint64_t line; /* the last that was accounted for */
};

static bool suits(const struct trace_head *head)
{
    for (unsigned i = 0; i < head->count; i++) {
        if (trace_csv_is_header(head->lines[i]))
            return true;
    }
    return false;
}

static void *open_table(const char *path, struct error *error)
{
    struct own_csv_reader *reader = xcalloc(1, sizeof(*reader));

    if (!trace_csv_open(&reader->table, path, TRACE_REQUEST, TRACE_LATENCY | TRACE_DEVICE, error)) {
        free(reader);
        return NULL;
    }
    reader->header_line = text_line_number(csv_text(reader->table.csv));
    return reader;
}

/* The table's reader passes over titles and comments; the gaps in its line numbers show them. */
static enum outcome_of_read read_event(void *state, struct trace_event *event, struct error *error)
{
    struct own_csv_reader *reader = state;
    struct trace_row *row = &reader->row;

    if (!reader->has_row && !(reader->has_row = trace_csv_next(&reader->table, row, error)))
        return error->kind == ERROR_NONE ? READ_END : READ_FAULT;
    event->device = row->device;
    event->record =
        (struct trace_record){ row->time_ns,        row->latency_ns, .offset = row->offset,
                               .bytes = row->bytes, .op = row->op,   .line = ++reader->line };
    if (reader->line < text_line_number(csv_text(reader->table.csv)))
        return reader->line == reader->header_line ? READ_NOTHING : READ_FOREIGN;
    reader->has_row = false;
    return READ_EVENT;
}

static void close_table(void *state)
{
    csv_close(((struct own_csv_reader *)state)->table.csv);
    free(state);
}

static bool begin(struct trace_sink *sink, UNUSED struct error *error)
{
    trace_csv_write_header(sink->stream, false);
    return true;
}

static bool write_row(struct trace_sink *sink, const struct trace_record *record,
                      UNUSED struct error *error)
{
    struct trace_row row = { record->time_ns, record->latency_ns, record->op, record->offset,
                             record->bytes };

    trace_csv_write(sink->stream, &row, false);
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
