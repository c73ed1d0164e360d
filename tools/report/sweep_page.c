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
};

/* Where a level lies along the factor's axis. Text stands at 1, 2, 3 and so on. */
static double position_of(const struct sweep_column *factor, size_t level)
{
    return factor->has_text ? (double)level + 1 : factor->levels[level].value;
}

/* Logarithmic where the values crowd at the low end. Tics stand at values that were measured. */
static struct chart_axis axis_of(const struct sweep_column *factor)
{
    size_t count = factor->level_count;
    AUTO_FREE struct chart_tic *tics = xcalloc(count, sizeof(*tics));

    for (size_t i = 0; i < count; i++)
        tics[i] = (struct chart_tic){ position_of(factor, i), factor->levels[i].label };
    SORT_BY(tics, count, value);

    double low = tics[0].value;
    double high = tics[count - 1].value;
    struct chart_axis axis = { factor->title };
    double last = -1;

    axis.logarithmic =
        !factor->has_text && low > 0 && high >= 8 * low && tics[(count - 1) / 2].value < high / 3;
    for (size_t i = 0; i < count && axis.tic_count < CHART_TIC_LIMIT; i++) {
        double value = tics[i].value;
        double along = axis.logarithmic ? log(value / low) / log(high / low) : value / high;
        double room = (double)(strlen(tics[i].label) + 1) / AXIS_CHARACTERS;

        if (i == 0 || along - last >= fmax(room, 0.1)) {
            axis.tics[axis.tic_count++] = tics[i];
            last = along;
        }
    }
    return axis;
}

static double outcome_of(const struct sweep_table *table, unsigned column, size_t row)
{
    return table->columns[column].cells[row].number;
}

/* As "db, clients 8, read 70%". The VM is named if there are several, or if nothing else is.
 * `left_out` may be NULL. The caller frees it. */
static char *describe_row(const struct sweep_table *table, size_t row,
                          const struct sweep_column *left_out)
{
    const struct sweep_column *vms = &table->columns[SWEEP_VM];
    bool with_vm = vms->level_count > 1 || table->factor_count == (left_out ? 1 : 0);
    char *text = xstrdup(with_vm ? sweep_text(vms, row) : "");

    for (size_t i = 0; i < table->factor_count; i++) {
        if (table->factors[i] != left_out)
            text_append(&text, "%s%s %s", *text ? ", " : "", table->factors[i]->title,
                        sweep_text(table->factors[i], row));
    }
    return text;
}

/* Runs that repeat a value count by their mean. */
static void add_curve(struct chart *chart, struct chart_point *points, size_t count)
{
    SORT_BY(points, count, x);
    for (size_t first = 0, end = 0; first < count; first = end) {
        double sum = 0;

        for (; end < count && COMPARE(points[first].x, points[end].x) == 0; end++)
            sum += points[end].y;
        chart_point(chart, points[first].x, sum / (double)(end - first));
    }
}

/* A chart of the latency and one of the throughput against a factor. The rows of each level of
 * `groups`, from `first` up to `end`, get a colour. */
struct sweep_panel {
    const struct sweep_column *factor, *groups;
    size_t first, end;
    bool as_curves;
};

static void add_group(struct chart *chart, const struct sweep_table *table,
                      struct sweep_panel panel, size_t group, unsigned outcome)
{
    AUTO_FREE struct chart_point *points = xcalloc(table->row_count, sizeof(*points));
    size_t count = 0;

    for (size_t row = 0; row < table->row_count; row++) {
        if (panel.groups->cells[row].level == group)
            points[count++] =
                (struct chart_point){ position_of(panel.factor, panel.factor->cells[row].level),
                                      outcome_of(table, outcome, row) };
    }
    chart_line(chart, panel.as_curves && !panel.factor->has_text ? LINE_MARKED : LINE_POINTS,
               chart->line_count, "%s", panel.groups->levels[group].label);
    if (panel.as_curves)
        add_curve(chart, points, count);
    for (size_t i = 0; !panel.as_curves && i < count; i += div_up(table->row_count, POINT_LIMIT))
        chart_point(chart, points[i].x, points[i].y);
}

static void write_panel(struct page *page, const struct sweep_table *table,
                        struct sweep_panel panel)
{
    static const struct {
        unsigned column;
        const char *name, *title, *unit;
    } outcomes[] = { { SWEEP_LATENCY, "latency", "Mean latency", "latency, ms" },
                     { SWEEP_IOPS, "iops", "Throughput", "IOPS" } };

    for_each (outcome, outcomes, ARRAY_SIZE(outcomes)) {
        struct chart chart = {
            outcome->name, outcome->title, axis_of(panel.factor), { outcome->unit, .adapts = true }
        };

        for (size_t group = panel.first; group < panel.end; group++)
            add_group(&chart, table, panel, group, outcome->column);
        page_chart(page, &chart);
    }
}

/* The one with the most levels. Numbers come before text. */
static const struct sweep_column *finest_factor(const struct sweep_table *table)
{
    const struct sweep_column *finest = table->factors[0];

    for (size_t i = 1; i < table->factor_count; i++) {
        const struct sweep_column *factor = table->factors[i];

        if (!factor->has_text && (finest->has_text || factor->level_count > finest->level_count))
            finest = factor;
    }
    return finest;
}

/* A curve joins the rows that differ in nothing but the finest factor. Curves that are too many for
 * one panel are spread over several. False, and nothing is written, unless the runs form a grid. */
static bool write_curves(struct page *page, const struct sweep_table *table)
{
    const struct sweep_column *factor = finest_factor(table);
    struct sweep_column curves = { 0 };

    for (size_t row = 0; row < table->row_count; row++) {
        AUTO_FREE char *name = describe_row(table, row, factor);

        sweep_column_add(&curves, name, NAN);
    }

    size_t count = curves.level_count;
    size_t panels = div_up(count, COLOUR_COUNT);
    size_t panel_size = div_up(count, MAX(panels, 1));
    bool is_grid = panels <= PANEL_LIMIT && 2 * count <= table->row_count;

    if (is_grid)
        page_heading(page, "Against %s", factor->title);
    for (size_t first = 0; is_grid && first < count; first += panel_size)
        write_panel(
            page, table,
            (struct sweep_panel){ factor, &curves, first, MIN(first + panel_size, count), true });
    sweep_column_destroy(&curves);
    return is_grid;
}

static void write_points(struct page *page, const struct sweep_table *table)
{
    const struct sweep_column *vms = &table->columns[SWEEP_VM];
    struct sweep_column all = { 0 };
    const struct sweep_column *groups = vms->level_count <= COLOUR_COUNT ? vms : &all;

    for (size_t row = 0; row < table->row_count; row++)
        sweep_column_add(&all, "all VMs", NAN);
    for (size_t i = 0; i < MIN(table->factor_count, PANEL_LIMIT); i++) {
        page_heading(page, "Against %s, whatever else was varied", table->factors[i]->title);
        write_panel(page, table,
                    (struct sweep_panel){ table->factors[i], groups, 0, groups->level_count });
    }
    sweep_column_destroy(&all);
}

static void write_rows(struct page *page, const struct sweep_table *table)
{
    page_heading(page, "Runs");
    page_table(page, "<Run\t<VM");
    for (size_t i = 0; i < table->factor_count; i++)
        page_column(page, table->factors[i]->title, false);
    page_column(page, "IOPS", false);
    page_column(page, "mean ms", false);
    for (size_t row = 0; row < MIN(table->row_count, ROW_LIMIT); row++) {
        page_row(page, "%s", sweep_text(&table->columns[SWEEP_RUN], row));
        page_text(page, "%s", sweep_text(&table->columns[SWEEP_VM], row));
        for (size_t i = 0; i < table->factor_count; i++)
            page_number(page, "%s", sweep_text(table->factors[i], row));
        page_figure(page, outcome_of(table, SWEEP_IOPS, row));
        page_figure(page, outcome_of(table, SWEEP_LATENCY, row));
    }
    if (table->row_count > ROW_LIMIT)
        page_say(page, TONE_NOTE, "These are the first %d of %zu rows.", ROW_LIMIT,
                 table->row_count);
}

static void write_details(struct page *page, const struct input *input)
{
    if (input->table->factor_count > 0 && !write_curves(page, input->table))
        write_points(page, input->table);
    write_rows(page, input->table);
}

/* The row in which `sign` times the outcome is greatest. */
static size_t extreme_row(const struct sweep_table *table, unsigned outcome, double sign)
{
    size_t extreme = 0;

    for (size_t row = 0; row < table->row_count; row++) {
        if (sign * outcome_of(table, outcome, row) > sign * outcome_of(table, outcome, extreme))
            extreme = row;
    }
    return extreme;
}

static void say_finding(struct page *page, const struct input *input)
{
    const struct sweep_table *table = input->table;
    size_t runs = table->columns[SWEEP_RUN].level_count;
    size_t fastest = extreme_row(table, SWEEP_LATENCY, -1);
    size_t slowest = extreme_row(table, SWEEP_LATENCY, 1);
    size_t busiest = extreme_row(table, SWEEP_IOPS, 1);
    AUTO_FREE char *where_fastest = describe_row(table, fastest, NULL);
    AUTO_FREE char *where_slowest = describe_row(table, slowest, NULL);
    AUTO_FREE char *where_busiest = describe_row(table, busiest, NULL);

    page_say(page, TONE_FINDING,
             "In %zu run%s, the mean latency goes from %s ms (%s) to %s ms (%s), and the "
             "throughput peaks at %s IOPS (%s).",
             runs, runs == 1 ? "" : "s", FIGURE(outcome_of(table, SWEEP_LATENCY, fastest)),
             where_fastest, FIGURE(outcome_of(table, SWEEP_LATENCY, slowest)), where_slowest,
             FIGURE(outcome_of(table, SWEEP_IOPS, busiest)), where_busiest);
}

const struct input_kind sweep_kind = { .say_finding = say_finding, .write_details = write_details };
