/* The traces with which DiskSim was validated: R|W buffer-action block blocks service_us idle_us.
 * One request is out at a time, so each starts when the idle time of the last has passed.
 */
#include "bench/formats/trace/fields.h"

enum { OP, BUFFER_ACTION, BLOCK, BLOCKS, SERVICE, IDLE };

struct validation {
    int64_t next_ns;
};

static enum outcome_of_read parse(void *state, char *line, struct trace_event *event,
                                  struct error *error)
{
    struct validation *validation = state;
    struct trace_record *record = &event->record;
    struct fields fields;
    int64_t idle_ns;

    split_words(line, &fields);
    if (strlen(fields.at[OP]) != 1 || !strchr("RWrw", *fields.at[OP]) ||
        is_number(fields.at[BUFFER_ACTION]))
        return READ_FOREIGN;
    if (!io_op_parse(fields.at[OP], &record->op, error) ||
        !field_bytes(fields.at[BLOCK], "block", SECTOR_BYTES, &record->offset, error) ||
        !field_bytes(fields.at[BLOCKS], "length", SECTOR_BYTES, &record->bytes, error) ||
        !field_time(fields.at[SERVICE], "service time", NS_PER_US, &record->latency_ns, error) ||
        !field_time(fields.at[IDLE], "idle time", NS_PER_US, &idle_ns, error))
        return READ_FAULT;
    record->time_ns = validation->next_ns;
    return event_if(advance_time(&validation->next_ns, record->latency_ns, error) &&
                    advance_time(&validation->next_ns, idle_ns, error));
}

const struct trace_format disksim_validation_format = {
    .name = "disksim-validation",
    .title = "a DiskSim validation trace",
    .closed = true,
    .state_bytes = sizeof(struct validation),
    .parse = parse,
};
