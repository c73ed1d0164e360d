#include "tools/report/course.h"

#include "emul/stack/series.h"
#include "tools/output/table.h"

enum { MARK_LIMIT = 24 }; /* more would hide the lines */

static const struct {
    const char *key, *name, *title, *unit;
} courses[COURSE_COUNT] = {
    { "percentile_ms", "distribution", "Latency distribution", "requests, %" },
    { "iops", "iops", "Throughput over time", "IOPS" },
    { "outstanding", "depth", "Queue depth over time", "requests in flight" },
    { "mean_ms", "latency", "Mean latency over time", "latency, ms" },
};

struct chart course_chart(enum course course)
{
    bool over_time = course != COURSE_PERCENTILES;

    return (struct chart){
        .name = courses[course].name,
        .title = courses[course].title,
        .x = { over_time ? "time, s" : "latency at most, ms", .logarithmic = !over_time },
        .y = { courses[course].unit, .adapts = course == COURSE_LATENCY },
    };
}

void add_course(struct chart *chart, enum course course, const json_t *curves, const json_t *own)
{
    double start_s = number_at(curves, "start_s");
    double interval_s = number_at(curves, "interval_s");
    size_t i;
    const json_t *value;

    if (course != COURSE_PERCENTILES)
        chart->x.least = chart->line_count == 1 ? start_s : fmin(chart->x.least, start_s);
    json_array_foreach (json_at(own, courses[course].key), i, value) {
        if (course == COURSE_PERCENTILES)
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
    for (enum course course = 0; course < COURSE_COUNT; course++) {
        struct chart chart = course_chart(course);
        size_t index = 0;
        const char *name;
        const json_t *own;

        chart.marks = marks;
        chart.mark_count = course == COURSE_PERCENTILES ? 0 : mark_count;
        json_object_foreach (vms, name, own) {
            if (index++ < first || chart.line_count == COLOUR_COUNT)
                continue;
            chart_line(&chart, LINE_SOLID, chart.line_count, "%s", name);
            add_course(&chart, course, json_at(result, "curves"), own);
        }
        page_chart(page, &chart);
    }
}

static void write_events(struct page *page, const json_t *events)
{
    size_t i;
    const json_t *event;

    if (json_array_size(events) == 0)
        return;
    page_heading(page, "Events");
    page_table(page, "<Event\ttime, s");
    json_array_foreach (events, i, event) {
        page_row(page, "%s%s%s", text_at(event, "what"),
                 json_at(event, "refused") ? ", refused: " : "", text_at(event, "refused"));
        page_figure(page, number_at(event, "time_s"));
    }
}

void write_courses(struct page *page, const json_t *result)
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
