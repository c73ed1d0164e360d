#include "tools/report/curves.h"

#include "emul/stack/series.h"
#include "tools/output/table.h"

enum { MARK_LIMIT = 24 }; /* more would hide the lines */

static const struct {
    const char *key, *name, *title, *unit;
} curve_kinds[CURVE_KINDS] = {
    { "percentile_ms", "distribution", "Latency distribution", "requests, %" },
    { "iops", "iops", "Throughput over time", "IOPS" },
    { "outstanding", "depth", "Queue depth over time", "requests in flight" },
    { "mean_ms", "latency", "Mean latency over time", "latency, ms" },
};

struct chart curve_chart(enum curve_kind kind)
{
    bool over_time = kind != CURVE_PERCENTILES;

    return (struct chart){
        .name = curve_kinds[kind].name,
        .title = curve_kinds[kind].title,
        .x = { over_time ? "time, s" : "latency at most, ms", .logarithmic = !over_time },
        .y = { curve_kinds[kind].unit, .adapts = kind == CURVE_LATENCY },
    };
}

void add_curve(struct chart *chart, enum curve_kind kind, const json_t *curves, const json_t *own)
{
    double start_s = number_at(curves, "start_s");
    double interval_s = number_at(curves, "interval_s");

    if (kind != CURVE_PERCENTILES)
        chart->x.least = chart->line_count == 1 ? start_s : fmin(chart->x.least, start_s);
    json_for_each_indexed (i, value, json_at(own, curve_kinds[kind].key)) {
        if (kind == CURVE_PERCENTILES)
            chart_point(chart, number_of(value),
                        number_of(json_array_get(json_at(curves, "percentiles"), i)));
        else
            chart_point(chart, start_s + ((double)i + 0.5) * interval_s, number_of(value));
    }
}

/* A line for each member of `vms`, from the `first` on, while there are colours. */
static void write_charts(struct page *page, const json_t *result, json_t *vms, size_t first)
{
    const json_t *events = json_at(result, "events");
    double marks[MARK_LIMIT];
    size_t mark_count = json_array_size(events) <= MARK_LIMIT ? json_array_size(events) : 0;

    for (size_t i = 0; i < mark_count; i++)
        marks[i] = number_at(json_array_get(events, i), "time_s");
    for (enum curve_kind kind = 0; kind < CURVE_KINDS; kind++) {
        struct chart chart = curve_chart(kind);
        size_t index = 0;

        chart.marks = marks;
        chart.mark_count = kind == CURVE_PERCENTILES ? 0 : mark_count;
        json_for_each_member (name, own, vms) {
            if (index++ < first || chart.line_count == COLOUR_COUNT)
                continue;
            chart_line(&chart, LINE_SOLID, chart.line_count, "%s", name);
            add_curve(&chart, kind, json_at(result, "curves"), own);
        }
        page_chart(page, &chart);
    }
}

static void write_events(struct page *page, const json_t *events)
{
    if (json_array_size(events) == 0)
        return;
    page_heading(page, "Events");
    page_table(page, "<Event\ttime, s");
    json_for_each (event, events) {
        page_row(page, "%s%s%s", text_at(event, "what"),
                 json_at(event, "refused") ? ", refused: " : "", text_at(event, "refused"));
        page_figure(page, number_at(event, "time_s"));
    }
}

void write_curves(struct page *page, const json_t *result)
{
    json_t *vms = json_at(result, "curves.vms");
    size_t count = MIN(json_object_size(vms), CURVE_VM_LIMIT);

    if (count > COLOUR_COUNT) {
        AUTO_JSON json_t *all = json_pack("{sO?}", "all VMs", json_at(result, "curves.all"));

        page_heading(page, "All VMs together");
        write_charts(page, result, all, 0);
    }
    for (size_t first = 0; first < count; first += COLOUR_COUNT) {
        if (count > COLOUR_COUNT)
            page_heading(page, "VMs %zu to %zu of the %zu busiest", first + 1,
                         MIN(first + COLOUR_COUNT, count), count);
        else
            page_heading(page, "Latency and load");
        write_charts(page, result, vms, first);
    }
    if (count > 0)
        page_say(page, TONE_NOTE, "A point over time is the mean of %s s.%s",
                 FIGURE(number_at(result, "curves.interval_s")),
                 json_at(result, "events") ? " Dotted lines mark events." : "");
    write_events(page, json_at(result, "events"));
}
