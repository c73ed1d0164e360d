/* The MSR Cambridge traces: time,host,disk,Read|Write,offset,bytes,response. Times are Windows
 * file times, in ticks of 100 ns.
 */
#include "bench/formats/trace/fields.h"

enum { TIME, HOST, DISK, OP, OFFSET, BYTES, RESPONSE };
enum { TICK_NS = 100 };

struct msr {
    bool started;
    uint64_t first_ticks; /* a file time in nanoseconds would overflow */
    char device[96];
};

/* Whole ticks only: a spreadsheet turns their 18 digits into 1.28E+17, and the times are lost. */
static bool parse_time(struct msr *msr, const char *text, int64_t *time_ns, struct error *error)
{
    uint64_t ticks;

    if (!field_bytes(text, "time", 1, &ticks, error))
        return false;
    if (!msr->started)
        msr->first_ticks = ticks;
    msr->started = true;

    int64_t since_first = (int64_t)ticks - (int64_t)msr->first_ticks;

    if (llabs(since_first) > TRACE_TIME_LIMIT_NS / TICK_NS)
        return bad_input(error, "this lies years from the first request; mend the time of either");
    *time_ns = since_first * TICK_NS;
    return true;
}

static enum outcome_of_read parse(void *state, char *line, struct trace_event *event,
                                  struct error *error)
{
    struct msr *msr = state;
    struct trace_record *record = &event->record;
    struct fields fields;

    split_cells(line, &fields);
    if (!is_number(fields.at[OFFSET]) && (!is_number(fields.at[TIME]) || !*fields.at[HOST]))
        return READ_FOREIGN;
    if (!msr->started && fields.count <= RESPONSE && is_number(fields.at[HOST]))
        return READ_FOREIGN;

    char *end = stpncpy(msr->device, fields.at[HOST], 64);

    *end++ = '_';
    *stpncpy(end, fields.at[DISK], 16) = '\0';
    event->device = msr->device;
    return event_if(
        parse_time(msr, fields.at[TIME], &record->time_ns, error) &&
        io_op_parse(fields.at[OP], &record->op, error) &&
        field_bytes(fields.at[OFFSET], "offset", 1, &record->offset, error) &&
        field_bytes(fields.at[BYTES], "size", 1, &record->bytes, error) &&
        field_time(fields.at[RESPONSE], "response time", TICK_NS, &record->latency_ns, error));
}

const struct trace_format msr_format = {
    .name = "msr",
    .title = "an MSR Cambridge trace",
    .state_bytes = sizeof(struct msr),
    .parse = parse,
};
