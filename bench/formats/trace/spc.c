/* The Storage Performance Council's format, as in the UMass traces: unit,block,bytes,r|w,seconds,
 * and any further fields. It leaves a block's size open; the published traces use 512 bytes.
 */
#include "bench/formats/trace/fields.h"

enum { UNIT, BLOCK, BYTES, OP, TIME };

static enum outcome_of_read parse(UNUSED void *state, char *line, struct trace_event *event,
                                  struct error *error)
{
    struct trace_record *record = &event->record;
    struct fields fields;

    split_cells(line, &fields);
    if (!is_number(fields.at[UNIT]) || !*fields.at[BLOCK])
        return READ_FOREIGN;
    event->device = fields.at[UNIT];
    return event_if(field_bytes(fields.at[BLOCK], "block", SECTOR_BYTES, &record->offset, error) &&
                    field_bytes(fields.at[BYTES], "size", 1, &record->bytes, error) &&
                    io_op_parse(fields.at[OP], &record->op, error) &&
                    field_time(fields.at[TIME], "time", NS_PER_S, &record->time_ns, error));
}

const struct trace_format spc_format = {
    .name = "spc",
    .title = "an SPC trace",
    .parse = parse,
};
