/* A trace format is one `struct trace_format` in a file of its own, and one row in formats.c.
 * It turns a file into events. Picking a device, pairing and ordering are not its job.
 */
#pragma once

#include <stdio.h>

#include "bench/formats/trace/trace.h"

enum event_kind {
    EVENT_REQUEST, /* all that the file knows of a request */
    EVENT_QUEUE,   /* this and the rest are blktrace's Q, D, R and C */
    EVENT_ISSUE,
    EVENT_REQUEUE,
    EVENT_COMPLETE,
};

/* A format is given it zeroed but for an unknown latency. Times have any origin. */
struct trace_event {
    enum event_kind kind;
    struct trace_record record;
    const char *device; /* lasts until the next event; NULL where the format names none */
};

enum outcome_of_read {
    READ_EVENT,
    READ_NOTHING, /* a part of the format that holds no request */
    READ_FOREIGN, /* no part of the format, such as a title: it is skipped and counted */
    READ_FAULT,   /* sets the error */
    READ_END,
};

/* The first lines of a text file, from which its format is told. */
struct trace_head {
    char *lines[256];
    unsigned count;
};

/* What a writer is given. `state` has its `state_bytes`, zeroed. */
struct trace_sink {
    FILE *stream;
    const char *target; /* the file that the requests go to, for formats that name one */
    void *state;
};

/* `end` is optional, and is called after a fault too. Errors need no place. */
struct trace_writer {
    bool binary;
    size_t state_bytes;
    bool (*begin)(struct trace_sink *sink, struct error *error);
    bool (*write)(struct trace_sink *sink, const struct trace_record *record, struct error *error);
    void (*end)(struct trace_sink *sink);
};

struct trace_format {
    const char *name, *title;
    const char *alias; /* may be NULL */
    bool closed; /* taken with one request out at a time, with pauses that start at completions */
    const char *assumption; /* what detecting it from the content assumes; may be NULL */

    /* A format of lines. The file is in the one that takes most lines of its head for events,
     * unless the optional `suits` objects. `state` starts zeroed; errors need no place. */
    size_t state_bytes;
    enum outcome_of_read (*parse)(void *state, char *line, struct trace_event *event,
                                  struct error *error);
    bool (*suits)(const struct trace_head *head);

    /* Or a format that reads its files itself, and sets each record's `line`. It either `claims`
     * a path or `suits` a head. `warn` is optional. */
    bool (*claims)(const char *path);
    void *(*open)(const char *path, struct error *error);
    enum outcome_of_read (*read)(void *state, struct trace_event *event, struct error *error);
    void (*warn)(const void *state, json_t *result);
    void (*close)(void *state);

    const struct trace_writer *writer; /* may be NULL */
};

extern const struct trace_format *const trace_formats[]; /* ends with NULL */

/* The format that a user names, or NULL. */
const struct trace_format *trace_format_named(const char *name, bool to_write, struct error *error);

/* Writes the rest of the trace to the sink's stream, and counts what it wrote in `*written`. The
 * sink needs no state. */
bool trace_convert(struct trace *trace, const struct trace_writer *writer, struct trace_sink sink,
                   uint64_t *written, struct error *error);

/* Bad input in a format's `parse` or `read`. */
#define read_fault(error, ...) (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), READ_FAULT)
