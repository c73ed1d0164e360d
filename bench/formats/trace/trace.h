/* A block trace in any known format, as a stream of requests in constant memory.
 *
 * The format is told from the content. Requests come in the order of their issue, each paired with
 * its completion where the file has one.
 */
#pragma once

#include "emul/stack/stage.h"
#include "emul/text/trace_csv.h"

enum { TRACE_DEVICE_LIMIT = 4096 };

/* Keeps sums of times from overflow. */
#define TRACE_TIME_LIMIT_NS (NS_PER_S * 86400 * 365 * 10)

struct trace_record {
    int64_t time_ns;        /* of its issue, from the first request's; it never falls */
    int64_t latency_ns;     /* or LATENCY_UNKNOWN */
    uint64_t offset, bytes; /* only a flush has no bytes */
    enum io_op op;
    unsigned device; /* an index into trace_info's names */
    uint64_t line;   /* where it stands; in a binary file, the number of its event */
};

/* All are optional, and so is the struct. */
struct trace_options {
    const char *device;                 /* keep this one's requests only */
    const char *format;                 /* in place of telling it from the content */
    void (*on_progress)(void *context); /* called every few thousand requests */
    void *context;
};

struct trace;

struct trace *trace_open(const char *path, const struct trace_options *options,
                         struct error *error);
void trace_close(struct trace *trace); /* takes NULL too */

/* False at the end, with error->kind set to ERROR_NONE, and after a fault. A trace without any
 * request is a fault. */
bool trace_next(struct trace *trace, struct trace_record *record, struct error *error);

/* The reads and writes of an open trace, all in memory, or NULL. The caller frees them. More than
 * `limit` are left unread. */
struct trace_record *trace_load(struct trace *trace, size_t limit, size_t *count,
                                struct error *error);

/* What is known of a trace. It grows as the trace is read. */
struct trace_info {
    const char *path;
    const struct trace_format *format;
    int64_t origin_ns;     /* the file's own time of the first request */
    unsigned device_count; /* counts those not picked too */
    char *device_names[TRACE_DEVICE_LIMIT];
    uint64_t skipped_lines;
};

const struct trace_info *trace_info(const struct trace *trace);

/* Adds to the result's "warnings" what was skipped, assumed or mixed. */
void trace_warn(const struct trace *trace, json_t *result);

/* Bad input in a record, as "path:line: message". False, like bad_input. */
#define trace_error(trace, record, error, ...)                                                     \
    (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), trace_locate(trace, record, error), false)

void trace_locate(const struct trace *trace, const struct trace_record *record,
                  struct error *error);
