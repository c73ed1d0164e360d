#include "tools/report/chart.h"

#include <math.h>

#include "emul/core/vector.h"
#include "emul/text/text.h"

/* Far beyond any measurement, and well within what gnuplot can scale. */
#define GREATEST_VALUE 1e20
#define LEAST_LOGARITHMIC_VALUE 1e-9

const char *const chart_colours[COLOUR_COUNT] = { "#2f7ed8", "#e8710a", "#1e9e6a", "#d6457f",
                                                  "#8f6ad8", "#b8960c", "#17a8bf", "#9c6b4e" };

void chart_line(struct chart *chart, enum line_style style, unsigned colour, const char *label, ...)
{
    FORMAT_TEXT(text, label);
    assert(chart->line_count < CHART_LINE_LIMIT);
    chart->lines[chart->line_count++] =
        (struct chart_line){ xasprintf("%.255s", text), style, colour % COLOUR_COUNT };
}

static bool can_show(const struct chart_axis *axis, double value)
{
    return value >= (axis->logarithmic ? LEAST_LOGARITHMIC_VALUE : 0) && value <= GREATEST_VALUE;
}

void chart_point(struct chart *chart, double x, double y)
{
    struct chart_line *line = &chart->lines[chart->line_count - 1];
    bool shown = can_show(&chart->x, x) && can_show(&chart->y, y);

    if (shown || line->count > 0)
        *APPEND(line->points, line->count) =
            (struct chart_point){ shown ? x : NAN, shown ? y : NAN };
}

bool chart_is_empty(const struct chart *chart)
{
    for (unsigned i = 0; i < chart->line_count; i++) {
        if (chart->lines[i].count > 0)
            return false;
    }
    return true;
}

void chart_destroy(struct chart *chart)
{
    for (unsigned i = 0; i < chart->line_count; i++) {
        free(chart->lines[i].label);
        free(chart->lines[i].points);
    }
}
