/* fio's I/O logs. A line of version 2 is `file action [offset bytes]`, and only its `wait` lines
 * tell of time; version 3 puts microseconds in front. Each file counts as a device.
 */
#include <inttypes.h>

#include "bench/formats/trace/fields.h"

enum { FILE_NAME, ACTION, OFFSET, BYTES };
enum { NAME_LIMIT_BYTES = 255 }; /* what fio scans */

struct iolog {
    unsigned version; /* 0 in front of the header */
    int64_t waited_ns;
};

static enum outcome_of_read parse_action(struct iolog *iolog, const char *const *at,
                                         struct trace_event *event, struct error *error)
{
    struct trace_record *record = &event->record;
    int64_t wait_ns;

    if (same_text(at[ACTION], "add") || same_text(at[ACTION], "open") ||
        same_text(at[ACTION], "close"))
        return READ_NOTHING;
    if (same_text(at[ACTION], "wait"))
        return field_time(at[OFFSET], "wait", NS_PER_US, &wait_ns, error) &&
                       advance_time(&iolog->waited_ns, wait_ns, error)
                   ? READ_NOTHING
                   : READ_FAULT;
    event->device = at[FILE_NAME];
    return event_if(
        io_op_parse(at[ACTION], &record->op, error) &&
        (record->op == IO_FLUSH || (field_bytes(at[OFFSET], "offset", 1, &record->offset, error) &&
                                    field_bytes(at[BYTES], "size", 1, &record->bytes, error))));
}

static enum outcome_of_read parse(void *state, char *line, struct trace_event *event,
                                  struct error *error)
{
    struct iolog *iolog = state;
    struct fields fields;

    split_words(line, &fields);
    if (same_text(fields.at[0], "fio") && same_text(fields.at[1], "version")) {
        iolog->version = same_text(fields.at[2], "2") ? 2 : same_text(fields.at[2], "3") ? 3 : 0;
        return iolog->version ? READ_NOTHING
                              : read_fault(error, "versions 2 and 3 are known; give one of them");
    }
    if (iolog->version == 0 || *fields.at[0] == '#')
        return READ_FOREIGN;
    event->record.time_ns = iolog->waited_ns;
    if (iolog->version == 2)
        return parse_action(iolog, fields.at, event, error);
    if (!field_time(fields.at[0], "time", NS_PER_US, &event->record.time_ns, error))
        return READ_FAULT;
    return parse_action(iolog, fields.at + 1, event, error);
}

/* fio makes no pause after a line of time 0, so ours start at 1. */
static int64_t stamp_us(int64_t time_ns)
{
    return 1 + (time_ns + NS_PER_US / 2) / NS_PER_US;
}

static bool begin(struct trace_sink *sink, struct error *error)
{
    const char *target = sink->target;

    if (!*target || strlen(target) > NAME_LIMIT_BYTES || strpbrk(target, " \t\n\v\f\r"))
        return bad_input(error,
                         "an iolog cannot name \"%s\"; give a target of 1 to %d bytes "
                         "without blanks",
                         target, NAME_LIMIT_BYTES);
    fprintf(sink->stream, "fio version 3 iolog\n1 %s add\n1 %s open\n", target, target);
    return true;
}

static bool write_line(struct trace_sink *sink, const struct trace_record *record,
                       struct error *error)
{
    static const char *const actions[] = {
        [IO_READ] = "read", [IO_WRITE] = "write", [IO_FLUSH] = "sync", [IO_DISCARD] = "trim"
    };
    int64_t *last_ns = sink->state;

    if (record->bytes > UINT32_MAX)
        return bad_input(error, "an iolog holds requests below 4GiB; split this one");
    *last_ns = record->time_ns;
    fprintf(sink->stream, "%" PRId64 " %s %s %" PRIu64 " %" PRIu64 "\n", stamp_us(record->time_ns),
            sink->target, actions[record->op], record->offset, record->bytes);
    return true;
}

static void end(struct trace_sink *sink)
{
    const int64_t *last_ns = sink->state;

    fprintf(sink->stream, "%" PRId64 " %s close\n", stamp_us(*last_ns), sink->target);
}

const struct trace_format iolog_format = {
    .name = "fio",
    .alias = "iolog",
    .title = "a fio iolog",
    .state_bytes = sizeof(struct iolog),
    .parse = parse,
    .writer =
        &(const struct trace_writer){
            .state_bytes = sizeof(int64_t), .begin = begin, .write = write_line, .end = end },
};
