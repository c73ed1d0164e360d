/* The result of a run, real or virtual, and a prediction of one. */
#include "emul/core/vector.h"
#include "tools/output/table.h"
#include "tools/report/curves.h"

static const struct place {
    const char *path, *phrase;
} places[] = {
    { "time_ms.vmm", "in the hypervisor" },
    { "time_ms.link", "on the link" },
    { "time_ms.cache", "in the controller and cache" },
    { "time_ms.drives", "at the drives" },
};

struct overview {
    size_t busy_count; /* of VMs that got answers */
    double iops, errors;
    const char *slowest_name, *starved_name; /* either may be NULL */
    const json_t *slowest;
};

static struct overview overview_of(const json_t *result)
{
    struct overview overview = { 0 };

    json_for_each_member (name, vm, json_at(result, "vms")) {
        double latency_ms =
            json_number_or(vm, "all.latency_ms.mean", 0); /* none without a request */

        overview.errors += json_number_or(vm, "errors", 0);
        if (number_at(vm, "all.iops") + latency_ms == 0) {
            if (number_at(vm, "outstanding.max") > 0)
                overview.starved_name = name;
            continue;
        }
        overview.busy_count++;
        overview.iops += number_at(vm, "all.iops");
        if (!overview.slowest || latency_ms > number_at(overview.slowest, "all.latency_ms.mean")) {
            overview.slowest = vm;
            overview.slowest_name = name;
        }
    }
    return overview;
}

const char *result_flaw(const json_t *result)
{
    if (json_is_false(json_at(result, "timing.reliable")))
        return "the host did not deliver the modelled times, so its figures mislead";
    if (json_is_false(json_at(result, "in_range")))
        return "the workloads lie outside what the model was calibrated on";
    return NULL;
}

/* As ", and 70% of that at the drives", or "". The caller frees it. */
static char *describe_main_place(const json_t *vm)
{
    const struct place *most = places;
    double mean_ms = number_at(vm, "all.latency_ms.mean");

    for_each (place, places, ARRAY_SIZE(places)) {
        if (number_at(vm, place->path) > number_at(vm, most->path))
            most = place;
    }
    if (!(number_at(vm, most->path) > 0 && mean_ms > 0))
        return xstrdup("");
    return xasprintf(", %.0f%% of it %s", 100 * number_at(vm, most->path) / mean_ms, most->phrase);
}

static char *describe(const struct overview *overview, bool predicted)
{
    AUTO_FREE char *place = describe_main_place(overview->slowest);
    double mean_ms = number_at(overview->slowest, "all.latency_ms.mean");

    if (overview->busy_count == 0)
        return xstrdup("No read or write was served.");
    if (overview->busy_count == 1)
        return xasprintf("%s %s %s IOPS at a mean latency of %s ms%s.", overview->slowest_name,
                         predicted ? "is predicted to get" : "got", FIGURE(overview->iops),
                         FIGURE(mean_ms), place);
    return xasprintf("%zu VMs %s %s IOPS together; %s %s longest, %s ms on average%s.",
                     overview->busy_count, predicted ? "are predicted to get" : "got",
                     FIGURE(overview->iops), overview->slowest_name, predicted ? "waits" : "waited",
                     FIGURE(mean_ms), place);
}

static void say_finding(struct page *page, const struct input *input)
{
    const json_t *result = input->document;
    bool predicted = input->kind == &prediction_kind;
    struct overview overview = overview_of(result);
    AUTO_FREE char *finding = describe(&overview, predicted);

    if (result_flaw(result)) {
        page_say(page, TONE_ALARM, "This %s is not reliable: %s.", predicted ? "prediction" : "run",
                 result_flaw(result));
        page_say(page, TONE_NOTE, "For what it is worth: %s", finding);
    } else {
        page_say(page, TONE_FINDING, "%s", finding);
    }
    if (overview.errors > 0)
        page_say(page, TONE_WARNING, "%.0f requests failed; the figures are of the others.",
                 overview.errors);
    if (overview.starved_name)
        page_say(page, TONE_WARNING, "%s sent requests, and none of them was served.",
                 overview.starved_name);
}

static bool any_has(json_t *members, const char *path)
{
    json_for_each_member (name, member, members) {
        if (json_number_or(member, path, 0) != 0 || *text_at(member, path))
            return true;
    }
    return false;
}

/* A row for each member that has the first column. Columns in which none has anything are left
 * out. */
static void write_table(struct page *page, const char *kind, json_t *members,
                        const struct column *columns)
{
    uint64_t shown = 0;

    page_table(page, NULL);
    page_column(page, kind, true);
    for (unsigned i = 0; columns[i].path; i++) {
        if (!any_has(members, columns[i].path))
            continue;
        shown |= UINT64_C(1) << i;
        page_column(page, columns[i].heading, is_text_column(&columns[i]));
    }
    json_for_each_member (name, member, members) {
        if (!json_at(member, columns->path))
            continue;
        page_row(page, "%s", name);
        for (unsigned i = 0; columns[i].path; i++) {
            const json_t *value = json_at(member, columns[i].path);

            if (!(shown >> i & 1))
                continue;
            if (is_text_column(&columns[i]))
                page_text(page, "%s", text_of(value));
            else if (json_number_value(value) == 0 && strstr(columns[i].path, "latency"))
                page_figure(page, NAN); /* of no request */
            else if (columns[i].unit)
                page_figure(page, number_of(value) / columns[i].unit);
            else
                page_json_cell(page, value);
        }
    }
}

static void write_vms(struct page *page, const json_t *result)
{
    static const struct column columns[] = {
        { "IOPS", "all.iops" },
        { "mean ms", "all.latency_ms.mean" },
        { "interval from", "interval_ms.low" },
        { "to", "interval_ms.high" },
        { "alone ms", "alone.all.latency_ms.mean" },
        { "p50 ms", "all.latency_ms.p50" },
        { "p95 ms", "all.latency_ms.p95" },
        { "p99 ms", "all.latency_ms.p99" },
        { "max ms", "all.latency_ms.max" },
        { "read ms", "read.latency_ms.mean" },
        { "write ms", "write.latency_ms.mean" },
        { "in flight", "outstanding.mean" },
        { "MB", "all.bytes", 1e6 },
        { "failed", "errors" },
        { "datastore", "datastore", .format = AS_TEXT },
        { 0 },
    };

    page_heading(page, "VMs");
    write_table(page, "VM", json_at(result, "vms"), columns);
}

static void write_places(struct page *page, const json_t *result)
{
    double longest_ms = number_at(overview_of(result).slowest, "all.latency_ms.mean");

    if (!json_at(overview_of(result).slowest, "time_ms"))
        return;
    page_heading(page, "Where the time went");
    page_key(page,
             (const char *[]){ "hypervisor", "link", "controller and cache", "drives", NULL });
    page_table(page, "<VM\t<mean latency\tvmm ms\tlink ms\tcache ms\tdrives ms");
    json_for_each_member (name, vm, json_at(result, "vms")) {
        double shares[ARRAY_SIZE(places)];

        if (!(number_at(vm, "all.ops") > 0))
            continue;
        for (size_t i = 0; i < ARRAY_SIZE(places); i++)
            shares[i] = number_at(vm, places[i].path) / longest_ms;
        page_row(page, "%s", name);
        page_bar(page, shares, ARRAY_SIZE(places));
        for (size_t i = 0; i < ARRAY_SIZE(places); i++)
            page_figure(page, number_at(vm, places[i].path));
    }
}

static void write_load(struct page *page, double share, const json_t *drive)
{
    page_bar(page, &share, 1);
    page_number(page, "%.0f%%", 100 * share);
    page_number(page, drive ? "%.0f" : " ", number_at(drive, "reads"));
    page_number(page, drive ? "%.0f" : " ", number_at(drive, "writes"));
}

static void write_loads(struct page *page, const char *name, const json_t *datastore)
{
    if (json_at(datastore, "cache.dirty_bytes")) {
        page_row(page, "%s cache, read hits", name);
        write_load(page, number_at(datastore, "cache.read_hit_ratio"), NULL);
        page_row(page, "%s write cache, full", name);
        write_load(page, number_at(datastore, "cache.nvc_fill"), NULL);
    }
    json_for_each_indexed (i, drive, json_at(datastore, "drives")) {
        page_row(page, "%s drive %zu, busy", name, i);
        write_load(page, number_at(drive, "utilization"), drive);
    }
}

static void write_datastores(struct page *page, json_t *datastores)
{
    static const struct column columns[] = {
        { "issued, mean", "issue_queue.mean" },
        { "at most", "issue_queue.max" },
        { "splits", "splits" },
        { "merges", "merges" },
        { "prefetched MB", "cache.prefetched_bytes", 1e6 },
        { "destaged MB", "cache.destaged_bytes", 1e6 },
        { "stalled writes", "cache.stalled_writes" },
        { "state", "state", .format = AS_TEXT },
        { 0 },
    };

    if (json_object_size(datastores) == 0)
        return;
    page_heading(page, "Cache and drives");
    write_table(page, "Datastore", datastores, columns);
    page_table(page, "<Part\t<load\t\treads\twrites");
    json_for_each_member (name, datastore, datastores)
        write_loads(page, name, datastore);
}

static void write_timing(struct page *page, const json_t *result)
{
    static const struct column columns[] = {
        { "tool", "client.tool", .format = AS_TEXT },
        { "its IOPS", "client.all.iops" },
        { "model's IOPS", "all.iops" },
        { "its mean ms", "client.all.latency_ms.mean" },
        { "model's mean ms", "all.latency_ms.mean" },
        { 0 },
    };
    double time_scale = number_at(result, "timing.time_scale");

    if (!json_at(result, "timing"))
        return;
    page_heading(page, "How well the mount kept time");
    if (any_has(json_at(result, "vms"), columns->path))
        write_table(page, "VM", json_at(result, "vms"), columns);
    page_say(
        page, TONE_NOTE, "Replies left %s µs late at the median, %s µs at p99 and %s µs at most.",
        FIGURE(number_at(result, "lateness_us.p50")), FIGURE(number_at(result, "lateness_us.p99")),
        FIGURE(number_at(result, "lateness_us.max")));
    if (time_scale > 1)
        page_say(page, TONE_NOTE,
                 "The mount ran %g times slower than the model; all figures are scaled back.",
                 time_scale);
}

static void write_result(struct page *page, const struct input *input)
{
    const json_t *result = input->document;

    if (json_at(result, "clock"))
        page_say(page, TONE_NOTE, "Measured over %s s of %s time.",
                 FIGURE(number_at(result, "duration_s")), text_at(result, "clock"));
    else
        page_say(page, TONE_NOTE,
                 "From traces of %s s. They do not tell whether their run kept time.",
                 FIGURE(number_at(result, "duration_s")));
    write_vms(page, result);
    write_curves(page, result);
    write_places(page, result);
    write_datastores(page, json_at(result, "datastores"));
    write_timing(page, result);
}

static void write_prediction(struct page *page, const struct input *input)
{
    page_say(page, TONE_NOTE, "Predicted by the method %s; nothing was measured.",
             text_at(input->document, "method"));
    write_vms(page, input->document);
}

const struct input_kind result_kind = {
    { "vms", "duration_s" }, { "duration_s", "vms.all.iops" }, say_finding, write_result
};
const struct input_kind prediction_kind = {
    { "vms", "method" }, { "vms.all.iops" }, say_finding, write_prediction
};
