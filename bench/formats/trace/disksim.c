/* DiskSim's ASCII format: time device block blocks flags. The flags are hexadecimal, and their
 * lowest bit marks a read. DiskSim counts time in milliseconds; MQSim and SSDsim took the format
 * over with nanoseconds.
 */
#include <math.h>

#include "bench/formats/trace/fields.h"

enum { TIME, DEVICE, BLOCK, BLOCKS, FLAGS, FIELDS };

static enum outcome_of_read parse_in(int64_t unit_ns, char *line, struct trace_event *event,
                                     struct error *error)
{
    struct trace_record *record = &event->record;
    struct fields fields;
    char *rest;

    split_words(line, &fields);
    if (!is_number(fields.at[TIME]) || !is_number(fields.at[DEVICE]))
        return READ_FOREIGN;
    event->device = fields.at[DEVICE];
    record->op = strtoul(fields.at[FLAGS], &rest, 16) & 1 ? IO_READ : IO_WRITE;
    if (fields.count != FIELDS || *rest)
        return read_fault(error, "a line is time, device, block, length and flags; mend this one");
    return event_if(field_time(fields.at[TIME], "time", unit_ns, &record->time_ns, error) &&
                    field_bytes(fields.at[BLOCK], "block", SECTOR_BYTES, &record->offset, error) &&
                    field_bytes(fields.at[BLOCKS], "length", SECTOR_BYTES, &record->bytes, error));
}

static enum outcome_of_read parse_ms(UNUSED void *state, char *line, struct trace_event *event,
                                     struct error *error)
{
    return parse_in(NS_PER_MS, line, event, error);
}

static enum outcome_of_read parse_ns(UNUSED void *state, char *line, struct trace_event *event,
                                     struct error *error)
{
    return parse_in(1, line, event, error);
}

/* Whole numbers that step by 1,000 or more on average: as milliseconds they would be less than a
 * request a second, and smaller steps as nanoseconds more than a million. */
static bool counts_nanoseconds(const struct trace_head *head)
{
    double least = INFINITY;
    double most = 0;
    unsigned count = 0;

    for (unsigned i = 0; i < head->count; i++) {
        const char *line = head->lines[i] + strspn(head->lines[i], " \t");

        if (!is_number(line))
            continue;
        if (strpbrk(line, ".,"))
            return false;
        least = fmin(least, strtod(line, NULL));
        most = fmax(most, strtod(line, NULL));
        count++;
    }
    return most - least >= 1000.0 * MAX(count - 1, 1);
}

const struct trace_format disksim_format = {
    .name = "disksim",
    .title = "a DiskSim ASCII trace in milliseconds",
    .parse = parse_ms,
};

const struct trace_format disksim_ns_format = {
    .name = "disksim-ns",
    .alias = "mqsim",
    .title = "a DiskSim ASCII trace in nanoseconds",
    .assumption = "its times are large whole numbers, so they are taken for nanoseconds; for "
                  "milliseconds, name the format disksim",
    .parse = parse_ns,
    .suits = counts_nanoseconds,
};
