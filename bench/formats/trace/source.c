#include "bench/formats/trace/source.h"

#include <inttypes.h>
#include <limits.h>

#include "emul/text/files.h"
#include "emul/text/text.h"

static const struct trace_event blank_event = { .record.latency_ns = LATENCY_UNKNOWN };

static bool read_head(struct trace_source *source, struct error *error)
{
    struct trace_head *head = &source->head;

    if (!(source->text = text_open(source->info.path, error)))
        return false;
    while (head->count < ARRAY_SIZE(head->lines)) {
        const char *line = text_next_line(source->text, error);

        if (!line)
            return error->kind == ERROR_NONE;
        head->lines[head->count++] = xstrdup(line);
    }
    return true;
}

/* A line that is the format's own, but damaged, counts for little: enough that a file of such
 * lines gets that format's message. */
static unsigned score(const struct trace_format *format, const struct trace_head *head)
{
    static const unsigned points[] = {
        [READ_EVENT] = 1000, [READ_NOTHING] = 1000, [READ_FOREIGN] = 0, [READ_FAULT] = 1
    };
    AUTO_FREE void *state = xcalloc(1, format->state_bytes + 1);
    unsigned total = 0;

    if (format->suits ? !format->suits(head) : !format->parse)
        return 0;
    if (!format->parse)
        return UINT_MAX;
    for (unsigned i = 0; i < head->count; i++) {
        AUTO_FREE char *line = xstrdup(head->lines[i]);
        struct trace_event event = blank_event;
        struct error ignored;

        if (*line)
            total += points[format->parse(state, line, &event, &ignored)];
    }
    return total;
}

static bool guess_format(struct trace_source *source, struct error *error)
{
    struct suggestion known = { .typed = "" };
    unsigned best = 0;

    for (const struct trace_format *const *format = trace_formats; *format; format++) {
        unsigned points = score(*format, &source->head);

        if (points > best) {
            best = points;
            source->info.format = *format;
        }
        suggestion_offer(&known, (*format)->name);
    }
    if (source->head.count == 0)
        return bad_input(error, "%s: the file is empty; give a block trace", source->info.path);
    return best > 0 || bad_input(error, "%s:1: this is no block trace in a known format; %s",
                                 source->info.path, suggestion_text(&known));
}

bool source_open(struct trace_source *source, const char *path, const char *format_name,
                 struct error *error)
{
    *source = (struct trace_source){ .info.path = xstrdup(path), .guessed = !format_name };
    if (format_name && !(source->info.format = trace_format_named(format_name, false, error)))
        return false;
    for (size_t i = 0; !source->info.format && trace_formats[i]; i++) {
        if (trace_formats[i]->claims && trace_formats[i]->claims(path))
            source->info.format = trace_formats[i];
    }
    if (!source->info.format && is_folder(path))
        return bad_input(error, "%s is a folder without blktrace files; give a trace file", path);
    if ((!source->info.format || source->info.format->parse) && !read_head(source, error))
        return false;
    if (!source->info.format && !guess_format(source, error))
        return false;
    if (source->info.format->open && source->text && is_pipe(path))
        return bad_input(error, "%s: %s cannot be told in a pipe; give a file, or --format %s",
                         path, source->info.format->title, source->info.format->name);
    source->state = source->info.format->open ? source->info.format->open(path, error)
                                              : xcalloc(1, source->info.format->state_bytes + 1);
    return source->state != NULL;
}

void source_close(struct trace_source *source)
{
    if (source->state && source->info.format->close)
        source->info.format->close(source->state);
    else
        free(source->state);
    for (unsigned i = 0; i < source->head.count; i++)
        free(source->head.lines[i]);
    text_close(source->text);
    free((char *)source->info.path);
}

static enum outcome_of_read parse_next_line(struct trace_source *source, struct trace_event *event,
                                            struct error *error)
{
    char *line = source->line < source->head.count ? source->head.lines[source->line]
                                                   : text_next_line(source->text, error);

    if (!line)
        return error->kind == ERROR_NONE ? READ_END : READ_FAULT;
    event->record.line = ++source->line;
    if (!*line)
        return READ_NOTHING;

    enum outcome_of_read outcome = source->info.format->parse(source->state, line, event, error);

    if (outcome == READ_FAULT)
        error_prefix(error, "%s:%" PRIu64 ": as %s, ", source->info.path, source->line,
                     source->info.format->title);
    return outcome;
}

bool source_next(struct trace_source *source, struct trace_event *event, struct error *error)
{
    for (;;) {
        *event = blank_event;
        switch (source->info.format->parse
                    ? parse_next_line(source, event, error)
                    : source->info.format->read(source->state, event, error)) {
        case READ_EVENT:
            return true;
        case READ_FOREIGN:
            if (source->info.skipped_lines++ == 0)
                source->first_skipped_line = event->record.line;
            break;
        case READ_NOTHING:
            break;
        case READ_END:
            error->kind = ERROR_NONE;
            return false;
        case READ_FAULT:
            return false;
        }
    }
}
