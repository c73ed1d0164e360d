/* blkparse's default output: major,minor cpu sequence seconds pid action flags sector + sectors
 * [process]. Commands without data lack `+ sectors`.
 */
#include "bench/formats/trace/fields.h"

enum { DEVICE, CPU, SEQUENCE, TIME, PID, ACTION, FLAGS, SECTOR, PLUS, SECTORS };

struct blkparse {
    bool has_brackets; /* if one line ends in them, a line without was cut short */
};

static bool is_device(const char *text)
{
    size_t major = strspn(text, "0123456789");

    return major > 0 && text[major] == ',' && is_number(text + major + 1) &&
           !strchr(text + major + 1, ',');
}

static bool kind_of(const char *action, enum event_kind *kind)
{
    static const char *const actions[] = {
        [EVENT_QUEUE] = "Q", [EVENT_ISSUE] = "D", [EVENT_REQUEUE] = "R", [EVENT_COMPLETE] = "C"
    };

    for (*kind = EVENT_QUEUE; *kind <= EVENT_COMPLETE; ++*kind) {
        if (same_text(action, actions[*kind]))
            return true;
    }
    return false;
}

/* An F in front of the direction is a flush; behind it, forced unit access. */
static bool parse_range(const struct fields *fields, struct trace_record *record,
                        struct error *error)
{
    const char *flags = fields->at[FLAGS];

    record->op = strchr(flags, 'D') ? IO_DISCARD : strchr(flags, 'W') ? IO_WRITE : IO_READ;
    if (same_text(fields->at[PLUS], "+") && strpbrk(flags, "RWD") &&
        (!field_bytes(fields->at[SECTOR], "sector", SECTOR_BYTES, &record->offset, error) ||
         !field_bytes(fields->at[SECTORS], "length", SECTOR_BYTES, &record->bytes, error)))
        return false;
    if (record->bytes == 0 && flags[0] == 'F')
        record->op = IO_FLUSH;
    return true;
}

static enum outcome_of_read parse(void *state, char *line, struct trace_event *event,
                                  struct error *error)
{
    struct blkparse *blkparse = state;
    bool has_brackets = strchr(line, '[') != NULL;
    struct fields fields;

    split_words(line, &fields);
    if (!is_device(fields.at[DEVICE]))
        return READ_FOREIGN;
    if (!field_time(fields.at[TIME], "time", NS_PER_S, &event->record.time_ns, error))
        return READ_FAULT;
    if (fields.count <= FLAGS || is_number(fields.at[ACTION]))
        return read_fault(error, "the line has no action and flags; mend or remove it");
    if (!kind_of(fields.at[ACTION], &event->kind))
        return READ_NOTHING;
    if (blkparse->has_brackets && !has_brackets)
        return read_fault(error, "the line is cut short; remove it");
    blkparse->has_brackets = has_brackets;
    event->device = fields.at[DEVICE];
    return event_if(parse_range(&fields, &event->record, error));
}

const struct trace_format blkparse_format = {
    .name = "blkparse",
    .title = "blkparse's text",
    .state_bytes = sizeof(struct blkparse),
    .parse = parse,
};
