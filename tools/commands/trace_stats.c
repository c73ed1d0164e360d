#include "bench/formats/trace/stats.h"
#include "emul/core/units.h"
#include "emul/text/result.h"
#include "tools/output/table.h"
#include "tools/trace_input.h"

static void add_side(struct table *table, const json_t *stats, const char *name,
                     const char *count_key, const char *key_prefix)
{
    static const char *const figures[] = { "mean", "p50", "p95", "p99", "max" };
    AUTO_FREE char *bytes_key = xasprintf("%sbytes", key_prefix);
    AUTO_FREE char *latency_key = xasprintf("%slatency_ms", key_prefix);
    const json_t *latency = json_at(stats, latency_key);

    table_row(table, "%s\t%.0f\t%s", name, json_number_at(stats, count_key),
              FIGURE(json_number_at(stats, bytes_key) / 1e6));
    for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
        table_json_cell(table, json_at(latency, figures[i]));
}

/* A trace of flushes alone has null for its means. */
static void print_pattern(const json_t *stats)
{
    struct table table = { .text_columns = 2 };

    table_row(&table, "Mean size\t%s KiB",
              FIGURE(json_number_or(stats, "size_bytes.mean", NAN) / KiB));
    table_row(&table, "Sequential\t%.1f%%", 100 * json_number_or(stats, "sequential_ratio", 0));
    table_row(&table, "Reaches to\t%s GiB", FIGURE(json_number_at(stats, "end_offset") / GiB));
    if (!json_is_null(json_at(stats, "interarrival_ms")))
        table_row(&table, "Arrivals\t%s a second for %s s; their gaps have a cv of %s",
                  FIGURE(json_number_at(stats, "iops")),
                  FIGURE(json_number_at(stats, "duration_s")),
                  FIGURE(json_number_at(stats, "interarrival_ms.cv")));
    if (!json_is_null(json_at(stats, "outstanding")))
        table_row(&table, "Outstanding\t%s on average, %.0f at most",
                  FIGURE(json_number_or(stats, "outstanding.mean", NAN)),
                  json_number_at(stats, "outstanding.max"));
    if (json_number_at(stats, "flushes") + json_number_at(stats, "discards") > 0)
        table_row(&table, "Besides\t%.0f flushes, %.0f discards", json_number_at(stats, "flushes"),
                  json_number_at(stats, "discards"));
    putchar('\n');
    table_print(&table);
}

static void add_share(struct table *table, const json_t *stats, const char *name,
                      const json_t *part)
{
    double requests = json_number_at(part, "requests");

    table_row(table, "%s\t%.0f\t%.1f%%", name, requests,
              100 * requests / json_number_at(stats, "requests"));
}

static void print_shares(const json_t *stats)
{
    struct table table = { 0 };

    table_row(&table, "Size up to\trequests\tshare");
    json_for_each (part, json_at(stats, "size_bytes.classes"))
        add_share(&table, stats, SIZE_TEXT(json_number_at(part, "up_to")), part);
    putchar('\n');
    table_print(&table);
    if (json_object_size(json_at(stats, "devices")) < 2)
        return;
    table_row(&table, "Device\trequests\tshare");
    json_for_each_member (name, part, json_at(stats, "devices"))
        add_share(&table, stats, name, part);
    putchar('\n');
    table_print(&table);
}

static void print_stats(const json_t *stats)
{
    struct table table = { 0 };

    table_row(&table, "%s\trequests\tMB\tmean ms\tp50 ms\tp95 ms\tp99 ms\tmax ms",
              json_text_at(stats, "trace_format"));
    add_side(&table, stats, "all", "requests", "");
    add_side(&table, stats, "read", "reads", "read_");
    add_side(&table, stats, "write", "writes", "write_");
    table_print(&table);
    print_pattern(stats);
    print_shares(stats);
}

static bool execute(struct call *call, struct error *error)
{
    struct trace *trace = call_open_trace(call, "reading", error);
    json_t *stats = trace ? trace_stats(trace, error) : NULL;

    trace_close(trace);
    return call_print(call, stats, print_stats);
}

const struct subcommand trace_stats_command = {
    .name = "trace stats",
    .arguments = "FILE",
    .summary = "Describe a block trace",
    .details = "The format is told from the content, plain or gzipped.",
    .list_choices = list_trace_formats,
    .example = "diskbed trace stats sda.blktrace.0",
    .flags = (const struct flag[]){ FLAG_TRACE_DEVICE, FLAG_TRACE_FORMAT, FLAG_JSON, { 0 } },
    .least_arguments = 1,
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
