/* A result of `run`, `simulate` or `stats`. */

#include "emul/text/text.h"
#include "tools/output/print.h"

static void print_vms(const json_t *result)
{
    static const struct column columns[] = {
        { "mean ms", "all.latency_ms.mean" },
        { "p50 ms", "all.latency_ms.p50" },
        { "p99 ms", "all.latency_ms.p99" },
        { "in flight", "outstanding.mean" },
        { 0 },
    };
    double duration_s = json_number_at(result, "duration_s");
    struct table table = { .text_columns = 2 };

    table_row(&table, "VM\tdatastore\tIOPS\tMB/s\treads");
    table_headings(&table, columns);
    json_for_each_member (name, vm, json_at(result, "vms")) {
        double ops = json_number_at(vm, "all.ops");

        table_row(&table, "%s\t%s", name, json_text_at(vm, "datastore"));
        if (ops == 0) {
            table_cell(&table, "%s",
                       json_number_at(vm, "outstanding.max") > 0 ? "waiting" : "idle");
            continue;
        }
        table_cell(&table, "%s\t%s\t%.0f%%", FIGURE(json_number_at(vm, "all.iops")),
                   FIGURE(duration_s > 0 ? json_number_at(vm, "all.bytes") / duration_s / 1e6 : 0),
                   100 * json_number_at(vm, "read.ops") / ops);
        table_fields(&table, vm, columns);
    }
    table_print(&table);
}

static void print_vm_details(const json_t *vms)
{
    static const struct column times[] = { { "vmm", "time_ms.vmm" },
                                           { "link", "time_ms.link" },
                                           { "cache", "time_ms.cache" },
                                           { "drives", "time_ms.drives" },
                                           { 0 } };
    static const struct column client[] = { { "tool", "client.tool", .format = AS_TEXT },
                                            { "IOPS", "client.all.iops" },
                                            { "mean ms", "client.all.latency_ms.mean" },
                                            { 0 } };
    static const struct column flushes[] = { { "count", "flushes" },
                                             { "mean ms", "flush_latency_ms.mean" },
                                             { "p99 ms", "flush_latency_ms.p99" },
                                             { 0 } };
    static const struct column errors[] = { { "count", "errors" }, { 0 } };

    table_print_members("\n", "Where the time went, ms", vms, "all.ops", times);
    table_print_members("\n", "As the client saw it", vms, "client.all.ops", client);
    table_print_members("\n", "Flushes, not counted above", vms, "flushes", flushes);
    table_print_members("\n", "Failed requests", vms, "errors", errors);
}

static void print_datastores(const json_t *result)
{
    struct table table = { 0 };

    table_row(&table, "Datastore\tissued\tsplits\tmerges\tread hits\tdestaged MB\tdrives\tbusy");
    json_for_each_member (name, datastore, json_at(result, "datastores")) {
        const json_t *drives = json_at(datastore, "drives");
        double busy = 0;

        json_for_each (drive, drives)
            busy += json_number_at(drive, "utilization");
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

char *describe_state(const json_t *object)
{
    AUTO_FREE char *text = NULL;

    if (same_text(json_text_or(object, "state", ""), "failed"))
        text_append(&text, ", failed");
    if (json_at(object, "stalled"))
        text_append(&text, ", stalled");
    if (json_at(object, "migration"))
        text_append(&text, ", %.0f%% copied to %s", json_number_at(object, "migration.done_pct"),
                    json_text_at(object, "migration.to"));
    json_for_each_indexed (i, drive, json_at(object, "drives")) {
        if (same_text(json_text_or(drive, "state", ""), "failed"))
            text_append(&text, ", drive %zu failed", i);
        else if (same_text(json_text_or(drive, "state", ""), "rebuilding"))
            text_append(&text, ", drive %zu is %.0f%% rebuilt", i,
                        json_number_at(drive, "done_pct"));
        else if (json_at(drive, "slowdown"))
            text_append(&text, ", drive %zu slowed %g-fold", i, json_number_at(drive, "slowdown"));
    }
    return xstrdup(text ? text + strlen(", ") : "");
}

static void print_states(const json_t *members)
{
    json_for_each_member (name, member, members) {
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

        printf("%10.3f s  %s%s\n", json_number_at(event, "time_s"), json_text_at(event, "what"),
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
    bool is_scaled = json_number_or(result, "timing.time_scale", 1) != 1;
    printf("%s s of %s time%s\n\n", FIGURE(json_number_at(result, "duration_s")),
           is_scaled ? "scaled real" : json_text_at(result, "clock"),
           json_is_false(json_at(result, "timing.reliable")) ? ", NOT RELIABLE: see the warnings"
                                                             : "");
    print_vms(result);
    print_vm_details(json_at(result, "vms"));
    print_datastores(result);
    print_deadlines(result);
    print_events(result);
    if (json_at(result, "timing"))
        print_timing(result);
}
