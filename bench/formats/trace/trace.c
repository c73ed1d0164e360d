#include "bench/formats/trace/trace.h"

#include <inttypes.h>

#include "bench/formats/trace/reorder.h"
#include "bench/formats/trace/source.h"
#include "emul/core/rng.h"
#include "emul/core/vector.h"
#include "emul/text/result.h"

struct trace {
    struct trace_source source;
    struct reorder_window window;
    char *wanted_device; /* NULL for all */
    void (*on_progress)(void *context);
    void *context;
    struct trace_info *info; /* the source's */
    bool is_picked[TRACE_DEVICE_LIMIT];
    struct map devices_by_name; /* to their places in is_picked */

    bool ended;
    uint64_t given, empty_requests, misplaced;
    int64_t given_ns, read_ns; /* of the last given, and the last read */
};

struct trace *trace_open(const char *path, const struct trace_options *options, struct error *error)
{
    struct trace *trace = xcalloc(1, sizeof(*trace));

    trace->info = &trace->source.info;
    reorder_init(&trace->window);
    if (options) {
        trace->wanted_device = options->device ? xstrdup(options->device) : NULL;
        trace->on_progress = options->on_progress;
        trace->context = options->context;
    }
    if (source_open(&trace->source, path, options ? options->format : NULL, error))
        return trace;
    trace_close(trace);
    return NULL;
}

void trace_close(struct trace *trace)
{
    if (!trace)
        return;
    source_close(&trace->source);
    reorder_destroy(&trace->window);
    for (unsigned i = 0; i < trace->info->device_count; i++)
        free(trace->info->device_names[i]);
    map_destroy(&trace->devices_by_name);
    free(trace->wanted_device);
    free(trace);
}

/* lsblk writes 8:16 where blkparse writes 8,16, and a comma is awkward in YAML. Of MSR's host_disk,
 * the disk's number is enough. */
static bool names_device(const char *typed, const char *name)
{
    const char *disk = strrchr(name, '_');

    if (disk && same_text(typed, disk + 1))
        return true;
    for (; *typed && *name; typed++, name++) {
        if (*typed != *name && (*typed != ':' || *name != ','))
            return false;
    }
    return *typed == *name;
}

/* The device's entry in is_picked; NULL if there are too many. */
static const bool *device_named(struct trace *trace, const char *name)
{
    uint64_t key = seed_for(0, name, 0);
    bool *is_picked = map_get(&trace->devices_by_name, key);

    if (is_picked || trace->info->device_count == TRACE_DEVICE_LIMIT)
        return is_picked;
    is_picked = &trace->is_picked[trace->info->device_count];
    *is_picked = !trace->wanted_device || names_device(trace->wanted_device, name);
    trace->info->device_names[trace->info->device_count++] = xstrdup(name);
    map_put(&trace->devices_by_name, key, is_picked);
    return is_picked;
}

static bool take_event(struct trace *trace, struct trace_event *event, struct error *error)
{
    struct trace_record *record = &event->record;
    const bool *is_picked = device_named(trace, event->device ? event->device : "0");

    if (!is_picked)
        return trace_error(trace, record, error, "more than %d devices are named; split the file",
                           TRACE_DEVICE_LIMIT);
    if (!*is_picked)
        return true;
    if (record->latency_ns > TRACE_TIME_LIMIT_NS)
        return trace_error(trace, record, error, "this takes years; mend or remove the line");
    record->device = (unsigned)(is_picked - trace->is_picked);
    if (record->op == IO_FLUSH) {
        record->offset = record->bytes = 0;
    } else if (record->bytes == 0) {
        trace->empty_requests += event->kind == EVENT_REQUEST || event->kind == EVENT_ISSUE;
        return true;
    }
    if (event->kind == EVENT_REQUEST) {
        trace->misplaced += record->time_ns < trace->read_ns;
        trace->read_ns = record->time_ns;
    }
    reorder_put(&trace->window, event);
    return true;
}

/* The first few, for a message. The caller frees it. */
static char *device_list(const struct trace *trace)
{
    enum { SHOWN = 12 };
    char *list = xasprintf("\"%s\"", trace->info->device_names[0]);

    for (unsigned i = 1; i < MIN(trace->info->device_count, SHOWN); i++)
        text_append(&list, ", \"%s\"", trace->info->device_names[i]);
    if (trace->info->device_count > SHOWN)
        text_append(&list, " and more");
    return list;
}

static bool refuse_empty(const struct trace *trace, struct error *error)
{
    bool found = trace->info->device_count == 0;

    for (unsigned i = 0; i < trace->info->device_count; i++)
        found |= trace->is_picked[i];
    if (found)
        return bad_input(error, "%s: as %s, it holds no request; give a trace that does",
                         trace->info->path, trace->info->format->title);

    AUTO_FREE char *list = device_list(trace);

    return bad_input(error, "%s has no device \"%s\"; use one of: %s", trace->info->path,
                     trace->wanted_device, list);
}

static bool place_in_time(struct trace *trace, struct trace_record *record, struct error *error)
{
    if (trace->given++ == 0)
        trace->info->origin_ns = trace->given_ns = record->time_ns;
    if (record->time_ns < trace->given_ns)
        return trace_error(trace, record, error,
                           "time runs backward by more than %d requests; sort the file by time",
                           WINDOW_REQUESTS);
    trace->given_ns = record->time_ns;
    record->time_ns -= trace->info->origin_ns;
    if (record->time_ns > TRACE_TIME_LIMIT_NS || record->latency_ns > TRACE_TIME_LIMIT_NS)
        return trace_error(trace, record, error,
                           "this lies years after the first request; mend the time of either");
    return true;
}

bool trace_next(struct trace *trace, struct trace_record *record, struct error *error)
{
    error->kind = ERROR_NONE;
    while (!reorder_take(&trace->window, trace->ended, record)) {
        struct trace_event event;

        if (trace->ended)
            return trace->given == 0 && refuse_empty(trace, error);
        trace->ended = !source_next(&trace->source, &event, error);
        if (trace->ended ? error->kind != ERROR_NONE : !take_event(trace, &event, error))
            return false;
    }
    if (trace->on_progress && trace->given % 4096 == 0)
        trace->on_progress(trace->context);
    return place_in_time(trace, record, error);
}

struct trace_record *trace_load(struct trace *trace, size_t limit, size_t *count,
                                struct error *error)
{
    struct trace_record *records = NULL;
    struct trace_record record;

    for (*count = 0; *count < limit && trace_next(trace, &record, error);) {
        if (moves_data(record.op))
            *APPEND(records, *count) = record;
    }
    if (error->kind == ERROR_NONE && !records)
        error_set(error, ERROR_BAD_INPUT, "%s holds no read or write; give a trace that does",
                  trace->info->path);
    if (error->kind == ERROR_NONE)
        return records;
    free(records);
    return NULL;
}

const struct trace_info *trace_info(const struct trace *trace)
{
    return &trace->source.info;
}

static void warn_of_count(const struct trace *trace, json_t *result, uint64_t count,
                          const char *what)
{
    if (count > 0)
        result_warn(result, "%s: %s: %" PRIu64, trace->info->path, what, count);
}

void trace_warn(const struct trace *trace, json_t *result)
{
    const struct trace_source *source = &trace->source;

    if (source->guessed && trace->info->format->assumption)
        result_warn(result, "%s: %s", trace->info->path, trace->info->format->assumption);
    if (trace->info->format->warn)
        trace->info->format->warn(source->state, result);
    if (trace->info->skipped_lines > 0)
        result_warn(result,
                    "%s: lines that hold no request, skipped: %" PRIu64
                    ", the first being line %" PRIu64,
                    trace->info->path, trace->info->skipped_lines, source->first_skipped_line);
    if (trace->info->device_count > 1 && !trace->wanted_device) {
        AUTO_FREE char *list = device_list(trace);

        result_warn(result,
                    "%s: its %u devices are taken as one; --device, or a workload's device key, "
                    "picks one of: %s",
                    trace->info->path, trace->info->device_count, list);
    }
    warn_of_count(trace, result, trace->empty_requests, "commands without data, left out");
    warn_of_count(trace, result, trace->window.queued_only,
                  "requests timed from their Q event, as their device shows no D");
    warn_of_count(trace, result, trace->misplaced, "requests out of order, sorted by time");
    warn_of_count(trace, result, trace->window.stray_completions,
                  "completions without an issue, left out");
}

void trace_locate(const struct trace *trace, const struct trace_record *record, struct error *error)
{
    error_prefix(error, "%s:%" PRIu64 ": ", trace->info->path, record->line);
}
