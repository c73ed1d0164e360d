/* What `fit` tuned, and the fitted model against the device. */
#include "emul/core/vector.h"
#include "tools/report/input.h"

static const struct side {
    const char *key, *title;
} sides[] = { { "fitted", "Fitted on" }, { "held_out", "Held out" } };

static const struct figure {
    const char *key, *heading;
} figures[] = {
    { "iops", "IOPS" }, { "mean_ms", "mean ms" }, { "p50_ms", "p50 ms" }, { "p95_ms", "p95 ms" }
};

static double figure_of(const json_t *row, const char *source, const struct figure *figure)
{
    return number_at(json_at(row, source), figure->key);
}

static void say_finding(struct page *page, const struct input *input)
{
    const json_t *fit = input->document;

    if (json_is_object(json_at(fit, "held_out")))
        page_say(page, TONE_FINDING,
                 "The fitted %s is %.1f%% off on measurements that were held out, against %.1f%% "
                 "before the fit.",
                 text_at(fit, "datastore"), number_at(fit, "held_out.error_pct"),
                 number_at(fit, "held_out.unfitted_error_pct"));
    else
        page_say(page, TONE_FINDING,
                 "The fitted %s is %.1f%% off on the measurements that it was fitted on; none was "
                 "held out to check it.",
                 text_at(fit, "datastore"), number_at(fit, "fitted.error_pct"));
}

/* Of the figures from `first` up to `end`. */
static void write_scatter(struct page *page, const json_t *fit, struct chart chart,
                          const struct figure *first, const struct figure *end)
{
    chart.x.logarithmic = chart.y.logarithmic = chart.diagonal = true;
    for_each (side, sides, ARRAY_SIZE(sides)) {
        for (const struct figure *figure = first; figure < end; figure++) {
            chart_line(&chart, LINE_POINTS, 2 * (figure - first) + (side - sides), "%s: %s",
                       side->title, figure->heading);
            json_for_each (row, json_at(json_at(fit, side->key), "rows"))
                chart_point(&chart, figure_of(row, "measured", figure),
                            figure_of(row, "modelled", figure));
        }
    }
    page_chart(page, &chart);
}

static void write_side(struct page *page, const struct side *side, const json_t *comparison)
{
    const json_t *first = json_array_get(json_at(comparison, "rows"), 0);

    page_heading(page, "%s: %.1f%% off", side->title, number_at(comparison, "error_pct"));
    page_table(page, "<Measurement\terror");
    for_each (figure, figures, ARRAY_SIZE(figures)) {
        if (isnan(figure_of(first, "measured", figure)))
            continue;
        page_column(page, figure->heading, false);
        page_column(page, "modelled", false);
    }
    json_for_each (row, json_at(comparison, "rows")) {
        page_row(page, "%s", text_at(row, "name"));
        page_number(page, "%.1f%%", number_at(row, "error_pct"));
        for_each (figure, figures, ARRAY_SIZE(figures)) {
            if (isnan(figure_of(first, "measured", figure)))
                continue;
            page_figure(page, figure_of(row, "measured", figure));
            page_figure(page, figure_of(row, "modelled", figure));
        }
    }
}

static void write_details(struct page *page, const struct input *input)
{
    const json_t *fit = input->document;

    page_say(page, TONE_NOTE, "The error is the %s.", text_at(fit, "error"));
    page_heading(page, "Modelled against measured");
    write_scatter(page, fit,
                  (struct chart){ "latency", "Latency", { "measured, ms" }, { "modelled" } },
                  figures + 1, figures + ARRAY_SIZE(figures));
    write_scatter(page, fit,
                  (struct chart){ "iops", "Throughput", { "measured, IOPS" }, { "modelled" } },
                  figures, figures + 1);
    for_each (side, sides, ARRAY_SIZE(sides)) {
        if (json_is_object(json_at(fit, side->key)))
            write_side(page, side, json_at(fit, side->key));
    }
    page_heading(page, "What was tuned");
    page_table(page, "<Key\tbefore\tafter");
    json_for_each (parameter, json_at(fit, "parameters")) {
        page_row(page, "%s", text_at(parameter, "key"));
        page_number(page, "%s", text_at(parameter, "before"));
        page_number(page, "%s", text_at(parameter, "after"));
    }
}

const struct input_kind fit_kind = {
    { "fitted", "parameters" }, { "fitted.error_pct" }, say_finding, write_details
};
