#include "tools/output/result.h"

#include <stdarg.h>

#include "emul/text/result.h"
#include "tools/output/deadlines.h"
#include "tools/output/table.h"

static void add_figures(struct table *table, const json_t *object, const char *const *paths)
{
    for (; *paths; paths++)
        table_json_cell(table, json_at(object, *paths));
}

static void print_vms(const json_t *result)
{
    static const char *const columns[] = { "all.latency_ms.mean", "all.latency_ms.p50",
                                           "all.latency_ms.p99", "outstanding.mean", NULL };
    double duration_s = json_number_at(result, "duration_s");
    struct table table = { .text_columns = 2 };
    const char *name;
    const json_t *vm;

    table_row(&table, "VM\tdatastore\tIOPS\tMB/s\treads\tmean ms\tp50 ms\tp99 ms\tin flight");
    json_object_foreach (json_at(result, "vms"), name, vm) {
        double ops = json_number_at(vm, "all.ops");

        table_row(&table, "%s\t%s", name, json_string_value(json_at(vm, "datastore")));
        if (ops == 0) {
            table_cell(&table, "%s",
                       json_number_at(vm, "outstanding.max") > 0 ? "waiting" : "idle");
            continue;
        }
        table_cell(&table, "%s\t%s\t%.0f%%", FIGURE(json_number_at(vm, "all.iops")),
                   FIGURE(duration_s > 0 ? json_number_at(vm, "all.bytes") / duration_s / 1e6 : 0),
                   100 * json_number_at(vm, "read.ops") / ops);
        add_figures(&table, vm, columns);
    }
    table_print(&table);
}

/* A table of the VMs that have a figure at `condition`, if there are any. */
static void print_some_vms(const json_t *result, const char *condition, const char *header,
                           const char *label, const char *const *columns)
{
    struct table table = { .text_columns = label ? 2 : 1 };
    const char *name;
    const json_t *vm;

    json_object_foreach (json_at(result, "vms"), name, vm) {
        if (json_number_at(vm, condition) == 0)
            continue;
        if (table.count == 0) {
            putchar('\n');
            table_row(&table, "%s", header);
        }
        table_row(&table, "%s", name);
        if (label)
            table_cell(&table, "%s", json_string_value(json_at(vm, label)));
        add_figures(&table, vm, columns);
    }
    table_print(&table);
}

static void print_datastores(const json_t *result)
{
    struct table table = { 0 };
    const char *name;
    const json_t *datastore;

    table_row(&table, "Datastore\tissued\tsplits\tmerges\tread hits\tdestaged MB\tdrives\tbusy");
    json_object_foreach (json_at(result, "datastores"), name, datastore) {
        const json_t *drives = json_at(datastore, "drives");
        double busy = 0;

        for (size_t i = 0; i < json_array_size(drives); i++)
            busy += json_number_at(json_array_get(drives, i), "utilization");
        table_row(&table, "%s\t%s\t%.0f\t%.0f", name,
                  FIGURE(json_number_at(datastore, "issue_queue.mean")),
                  json_number_at(datastore, "splits"), json_number_at(datastore, "merges"));
        if (json_at(datastore, "cache.dirty_bytes"))
            table_cell(&table, "%.0f%%\t%s",
                       100 * json_number_at(datastore, "cache.read_hit_ratio"),
                       FIGURE(json_number_at(datastore, "cache.destaged_bytes") / 1e6));
        else
            table_cell(&table, "-\t-");
        table_cell(&table, "%zu\t%.0f%%", json_array_size(drives),
                   100 * busy / (double)json_array_size(drives));
    }
    putchar('\n');
    table_print(&table);
}

PRINTF(2) static void add_clause(FILE *stream, const char *format, ...)
{
    va_list arguments;

    if (ftell(stream) > 0)
        fputs(", ", stream);
    va_start(arguments, format);
    vfprintf(stream, format, arguments);
    va_end(arguments);
}

static bool is_in_state(const json_t *object, const char *state)
{
    const char *own = json_string_value(json_at(object, "state"));

    return own && same_text(own, state);
}

char *describe_state(const json_t *object)
{
    char *text = NULL;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    size_t i;
    const json_t *drive;

    if (is_in_state(object, "failed"))
        add_clause(stream, "failed");
    if (json_at(object, "stalled"))
        add_clause(stream, "stalled");
    if (json_at(object, "migration"))
        add_clause(stream, "%.0f%% copied to %s", json_number_at(object, "migration.done_pct"),
                   json_string_value(json_at(object, "migration.to")));
    json_array_foreach (json_at(object, "drives"), i, drive) {
        if (is_in_state(drive, "failed"))
            add_clause(stream, "drive %zu failed", i);
        else if (is_in_state(drive, "rebuilding"))
            add_clause(stream, "drive %zu is %.0f%% rebuilt", i, json_number_at(drive, "done_pct"));
        else if (json_at(drive, "slowdown"))
            add_clause(stream, "drive %zu slowed %g-fold", i, json_number_at(drive, "slowdown"));
    }
    fclose(stream);
    return text;
}

static void print_states(const json_t *members)
{
    const char *name;
    const json_t *member;

    json_object_foreach ((json_t *)members, name, member) {
        AUTO_FREE char *state = describe_state(member);

        if (*state)
            printf("State of %s: %s.\n", name, state);
    }
}

static void print_events(const json_t *result)
{
    enum { SHOWN = 20 };
    const json_t *events = json_at(result, "events");
    size_t count = json_array_size(events);

    if (count == 0)
        return;
    printf(count > SHOWN ? "\nThe last events\n" : "\nEvents\n");
    for (size_t i = count - MIN(count, SHOWN); i < count; i++) {
        const json_t *event = json_array_get(events, i);

        printf("%10.3f s  %s%s\n", json_number_at(event, "time_s"),
               json_string_value(json_at(event, "what")),
               json_at(event, "refused") ? " (refused)" : "");
    }
    print_states(json_at(result, "vms"));
    print_states(json_at(result, "datastores"));
}

static void print_timing(const json_t *result)
{
    double taken_off_us = json_number_at(result, "timing.compensation_us");
    double time_scale = json_number_at(result, "timing.time_scale");

    printf("\nReplies left %s µs late at the median, %s µs at p99 and %s µs at most.\n",
           FIGURE(json_number_at(result, "lateness_us.p50")),
           FIGURE(json_number_at(result, "lateness_us.p99")),
           FIGURE(json_number_at(result, "lateness_us.max")));
    if (taken_off_us > 0)
        printf("The FUSE round trip, %s µs, was taken off each delay.\n", FIGURE(taken_off_us));
    if (time_scale != 1)
        printf("The mount ran %g times slower than the model; all figures are scaled back.\n",
               time_scale);
}

void print_result(const json_t *result)
{
    static const char *const time_columns[] = { "time_ms.vmm", "time_ms.link", "time_ms.cache",
                                                "time_ms.drives", NULL };
    static const char *const client_columns[] = { "client.all.iops", "client.all.latency_ms.mean",
                                                  NULL };
    static const char *const flush_columns[] = { "flushes", "flush_latency_ms.mean",
                                                 "flush_latency_ms.p99", NULL };
    static const char *const error_columns[] = { "errors", NULL };
    const char *clock = json_string_value(json_at(result, "clock"));

    if (json_at(result, "timing") && json_number_at(result, "timing.time_scale") != 1)
        clock = "scaled real";
    printf("%s s of %s time%s\n\n", FIGURE(json_number_at(result, "duration_s")), clock,
           json_is_false(json_at(result, "timing.reliable")) ? ", NOT RELIABLE: see the warnings"
                                                             : "");
    print_vms(result);
    print_some_vms(result, "all.ops", "Where the time went, ms\tvmm\tlink\tcache\tdrives", NULL,
                   time_columns);
    print_some_vms(result, "client.all.ops", "As the client saw it\ttool\tIOPS\tmean ms",
                   "client.tool", client_columns);
    print_some_vms(result, "flushes", "Flushes, not counted above\tcount\tmean ms\tp99 ms", NULL,
                   flush_columns);
    print_some_vms(result, "errors", "Failed requests\tcount", NULL, error_columns);
    print_datastores(result);
    print_deadlines(result);
    print_events(result);
    if (json_at(result, "timing"))
        print_timing(result);
}
