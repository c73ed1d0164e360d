/* What --trace-out writes: time_ns,op,offset,bytes,latency_ns, and any further columns. */
#include "bench/trace/fields.h"

static enum outcome_of_read parse(void *state, char *line, struct trace_event *event,
                                  struct error *error)
{
    struct trace_record *record = &event->record;
    bool *has_header = state;
    struct fields fields;

    split_cells(line, &fields);
    if (same_text(fields.at[0], "time_ns")) {
        *has_header = true;
        return READ_NOTHING;
    }
    if (!*has_header)
        return READ_FOREIGN;
    return event_if(
        field_time(fields.at[0], "time", 1, &record->time_ns, error) &&
        field_op(fields.at[1], &record->op, error) &&
        field_bytes(fields.at[2], "offset", 1, &record->offset, error) &&
        field_bytes(fields.at[3], "size", 1, &record->bytes, error) &&
        (!*fields.at[4] || field_time(fields.at[4], "latency", 1, &record->latency_ns, error)));
}

const struct trace_format own_csv_format = {
    .name = "csv",
    .title = "diskbed's CSV",
    .state_bytes = sizeof(bool),
    .parse = parse,
};
