/* A measurement table: curves along the factor with the most values, where the runs form a grid,
 * and else the points against each factor. */
#include "emul/core/vector.h"
#include "emul/text/text.h"
#include "tools/output/table.h"
#include "tools/report/input.h"

enum {
    ROW_LIMIT = 1000,     /* of the page's table */
    POINT_LIMIT = 2000,   /* of a chart of points */
    PANEL_LIMIT = 6,      /* pairs of charts */
    AXIS_CHARACTERS = 42, /* that fit along it */
    NO_FACTOR = 1 << 30,
};

/* The values of a factor, in rising order. Text stands at 1, 2, 3 and so on. */
struct scale {
    const char *title;
    size_t factor, count;
    struct chart_tic *levels;
    json_t *positions; /* by text */
    bool is_text;
};

static const json_t *value_of(const json_t *row, size_t factor, size_t part)
{
    return json_array_get(json_array_get(json_at(row, "values"), factor), part);
}

static struct scale scale_of(const json_t *sweep, size_t factor)
{
    const json_t *rows = json_at(sweep, "rows");
    struct scale scale = { .title = text_of(json_array_get(json_at(sweep, "factors"), factor)),
                           .factor = factor,
                           .levels = xcalloc(json_array_size(rows) + 1, sizeof(*scale.levels)),
                           .positions = json_object() };

    json_for_each (row, rows)
        scale.is_text |= !json_is_number(value_of(row, factor, 1));
    json_for_each (row, rows) {
        const char *label = text_of(value_of(row, factor, 0));
        double value =
            scale.is_text ? (double)scale.count + 1 : number_of(value_of(row, factor, 1));

        if (json_object_get(scale.positions, label))
            continue;
        json_object_set_new(scale.positions, label, json_real(value));
        scale.levels[scale.count++] = (struct chart_tic){ value, label };
    }
    SORT_BY(scale.levels, scale.count, value);
    return scale;
}

static void scale_destroy(struct scale *scale)
{
    free(scale->levels);
    json_decref(scale->positions);
}

static double position_of(const struct scale *scale, const json_t *row)
{
    return number_of(json_object_get(scale->positions, text_of(value_of(row, scale->factor, 0))));
}

/* Logarithmic where the values crowd at the low end. Tics stand at values that were measured. */
static struct chart_axis axis_of(const struct scale *scale)
{
    double low = scale->levels[0].value;
    double high = scale->levels[scale->count - 1].value;
    struct chart_axis axis = { scale->title };
    double last = -1;

    axis.logarithmic = !scale->is_text && low > 0 && high >= 8 * low &&
                       scale->levels[(scale->count - 1) / 2].value < high / 3;
    for (size_t i = 0; i < scale->count && axis.tic_count < CHART_TIC_LIMIT; i++) {
        double value = scale->levels[i].value;
        double along = axis.logarithmic ? log(value / low) / log(high / low) : value / high;
        double room = (double)(strlen(scale->levels[i].label) + 1) / AXIS_CHARACTERS;

        if (i == 0 || along - last >= fmax(room, 0.1)) {
            axis.tics[axis.tic_count++] = scale->levels[i];
            last = along;
        }
    }
    return axis;
}

/* As "db, clients 8, read 70%", without one factor. The caller frees it. */
static char *describe_row(const json_t *sweep, const json_t *row, bool with_vm, size_t left_out)
{
    char *text = xstrdup(with_vm ? text_at(row, "vm") : "");

    json_for_each_indexed (i, factor, json_at(sweep, "factors")) {
        if (i != left_out)
            text_append(&text, "%s%s %s", *text ? ", " : "", text_of(factor),
                        text_of(value_of(row, i, 0)));
    }
    return text;
}

static json_t *group_by_vm(const json_t *rows)
{
    json_t *groups = json_object();

    json_for_each (row, rows)
        json_append_under(groups, text_at(row, "vm"), row);
    return groups;
}

/* The rows that differ in nothing but the scale's factor, by what they share. */
static json_t *group_along(const json_t *sweep, const struct scale *scale, bool with_vm)
{
    json_t *groups = json_object();

    json_for_each (row, json_at(sweep, "rows")) {
        AUTO_FREE char *name = describe_row(sweep, row, with_vm, scale->factor);

        json_append_under(groups, *name ? name : text_at(row, "vm"), row);
    }
    return groups;
}

/* Runs that repeat a value count by their mean. */
static void add_curve(struct chart *chart, const struct scale *scale, const json_t *rows,
                      const char *outcome)
{
    size_t count = json_array_size(rows);
    AUTO_FREE struct chart_point *points = xcalloc(count, sizeof(*points));

    for (size_t i = 0; i < count; i++)
        points[i] = (struct chart_point){ position_of(scale, json_array_get(rows, i)),
                                          number_at(json_array_get(rows, i), outcome) };
    SORT_BY(points, count, x);
    for (size_t first = 0, end = 0; first < count; first = end) {
        double sum = 0;

        for (; end < count && COMPARE(points[first].x, points[end].x) == 0; end++)
            sum += points[end].y;
        chart_point(chart, points[first].x, sum / (double)(end - first));
    }
}

/* A chart of the latency and one of the throughput, with a colour for each group of rows. */
static void write_panel(struct page *page, const json_t *sweep, const struct scale *scale,
                        json_t *groups, bool as_curves)
{
    static const struct {
        const char *key, *name, *title, *unit;
    } outcomes[] = { { "latency_ms", "latency", "Mean latency", "latency, ms" },
                     { "iops", "iops", "Throughput", "IOPS" } };
    size_t stride = div_up(json_array_size(json_at(sweep, "rows")), POINT_LIMIT);

    for (size_t k = 0; k < ARRAY_SIZE(outcomes); k++) {
        struct chart chart = { outcomes[k].name,
                               outcomes[k].title,
                               axis_of(scale),
                               { outcomes[k].unit, .adapts = true } };

        json_for_each_member (name, rows, groups) {
            chart_line(&chart, as_curves && !scale->is_text ? LINE_MARKED : LINE_POINTS,
                       chart.line_count, "%s", name);
            if (as_curves)
                add_curve(&chart, scale, rows, outcomes[k].key);
            for (size_t i = 0; !as_curves && i < json_array_size(rows); i += stride)
                chart_point(&chart, position_of(scale, json_array_get(rows, i)),
                            number_at(json_array_get(rows, i), outcomes[k].key));
        }
        page_chart(page, &chart);
    }
}

/* Numbers come before text. */
static size_t finest_factor(const json_t *sweep)
{
    size_t finest = 0;
    size_t most = 0;

    for (size_t i = 0; i < json_array_size(json_at(sweep, "factors")); i++) {
        struct scale scale = scale_of(sweep, i);

        if (!scale.is_text && scale.count > most) {
            most = scale.count;
            finest = i;
        }
        scale_destroy(&scale);
    }
    return finest;
}

/* Curves that are too many for one panel are spread over several. */
static bool write_curves(struct page *page, const json_t *sweep, size_t vm_count)
{
    const json_t *rows = json_at(sweep, "rows");
    struct scale scale = scale_of(sweep, finest_factor(sweep));
    AUTO_JSON json_t *groups = group_along(sweep, &scale, vm_count > 1);
    AUTO_JSON json_t *panel = json_object();
    size_t left = json_object_size(groups);
    size_t panels = div_up(left, COLOUR_COUNT);
    bool is_grid = panels <= PANEL_LIMIT && 2 * left <= json_array_size(rows);
    size_t panel_size = div_up(left, MAX(panels, 1));

    if (is_grid)
        page_heading(page, "Against %s", scale.title);
    json_for_each_member (name, group, is_grid ? groups : NULL) {
        json_object_set(panel, name, group);
        if (--left == 0 || json_object_size(panel) == panel_size) {
            write_panel(page, sweep, &scale, panel, true);
            json_object_clear(panel);
        }
    }
    scale_destroy(&scale);
    return is_grid;
}

static void write_points(struct page *page, const json_t *sweep, json_t *vms)
{
    AUTO_JSON json_t *all = json_pack("{sO}", "all VMs", json_at(sweep, "rows"));

    for (size_t i = 0; i < MIN(json_array_size(json_at(sweep, "factors")), PANEL_LIMIT); i++) {
        struct scale scale = scale_of(sweep, i);

        page_heading(page, "Against %s, whatever else was varied", scale.title);
        write_panel(page, sweep, &scale, json_object_size(vms) <= COLOUR_COUNT ? vms : all, false);
        scale_destroy(&scale);
    }
}

static void write_rows(struct page *page, const json_t *sweep)
{
    const json_t *rows = json_at(sweep, "rows");
    const json_t *factors = json_at(sweep, "factors");

    page_heading(page, "Runs");
    page_table(page, "<Run\t<VM");
    for (size_t k = 0; k < json_array_size(factors); k++)
        page_column(page, text_of(json_array_get(factors, k)), false);
    page_column(page, "IOPS", false);
    page_column(page, "mean ms", false);
    for (size_t i = 0; i < MIN(json_array_size(rows), ROW_LIMIT); i++) {
        const json_t *row = json_array_get(rows, i);

        page_row(page, "%s", text_at(row, "run"));
        page_text(page, "%s", text_at(row, "vm"));
        for (size_t k = 0; k < json_array_size(factors); k++)
            page_number(page, "%s", text_of(value_of(row, k, 0)));
        page_figure(page, number_at(row, "iops"));
        page_figure(page, number_at(row, "latency_ms"));
    }
    if (json_array_size(rows) > ROW_LIMIT)
        page_say(page, TONE_NOTE, "These are the first %d of %zu rows.", ROW_LIMIT,
                 json_array_size(rows));
}

static void write_details(struct page *page, const json_t *sweep)
{
    AUTO_JSON json_t *vms = group_by_vm(json_at(sweep, "rows"));

    if (json_object_size(vms) > 0 && json_array_size(json_at(sweep, "factors")) > 0 &&
        !write_curves(page, sweep, json_object_size(vms)))
        write_points(page, sweep, vms);
    write_rows(page, sweep);
}

/* The row in which `sign` times the outcome is greatest. */
static const json_t *extreme_row(const json_t *rows, const char *outcome, double sign)
{
    const json_t *extreme = json_array_get(rows, 0);

    json_for_each (row, rows) {
        if (sign * number_at(row, outcome) > sign * number_at(extreme, outcome))
            extreme = row;
    }
    return extreme;
}

static void say_finding(struct page *page, const json_t *sweep)
{
    const json_t *rows = json_at(sweep, "rows");
    AUTO_JSON json_t *vms = group_by_vm(rows);
    bool with_vm = json_object_size(vms) > 1 || json_array_size(json_at(sweep, "factors")) == 0;
    const json_t *fastest = extreme_row(rows, "latency_ms", -1);
    const json_t *slowest = extreme_row(rows, "latency_ms", 1);
    const json_t *busiest = extreme_row(rows, "iops", 1);
    AUTO_FREE char *where_fastest = describe_row(sweep, fastest, with_vm, NO_FACTOR);
    AUTO_FREE char *where_slowest = describe_row(sweep, slowest, with_vm, NO_FACTOR);
    AUTO_FREE char *where_busiest = describe_row(sweep, busiest, with_vm, NO_FACTOR);
    double runs = number_at(sweep, "runs");

    page_say(page, TONE_FINDING,
             "In %.0f run%s, the mean latency goes from %s ms (%s) to %s ms (%s), and the "
             "throughput peaks at %s IOPS (%s).",
             runs, runs == 1 ? "" : "s", FIGURE(number_at(fastest, "latency_ms")), where_fastest,
             FIGURE(number_at(slowest, "latency_ms")), where_slowest,
             FIGURE(number_at(busiest, "iops")), where_busiest);
}

const struct input_kind sweep_kind = {
    { "factors", "rows" }, { "runs" }, say_finding, write_details
};
