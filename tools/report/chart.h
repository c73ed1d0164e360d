/* A chart of lines and points, which gnuplot draws as SVG. No label ever reaches gnuplot, which
 * could read it as a command: it lays out placeholders, and the labels replace them in the SVG.
 */
#pragma once

#include "emul/core/error.h"

enum { COLOUR_COUNT = 8, CHART_LINE_LIMIT = 2 * COLOUR_COUNT, CHART_TIC_LIMIT = 12 };

/* They read on a light and on a dark background. */
extern const char *const chart_colours[COLOUR_COUNT];

enum line_style { LINE_SOLID, LINE_DASHED, LINE_MARKED, LINE_POINTS };

struct chart_line {
    char *label;
    enum line_style style;
    unsigned colour;
    struct chart_point {
        double x, y; /* NAN for a gap */
    } * points;
    size_t count;
};

struct chart_axis {
    const char *label;
    bool logarithmic;
    bool adapts;        /* turns logarithmic where the greatest value would press the others flat */
    double least;       /* where a linear one starts */
    unsigned tic_count; /* without any, round numbers are chosen */
    struct chart_tic {
        double value;
        const char *label;
    } tics[CHART_TIC_LIMIT];
};

/* Set the fields up to `lines`, and leave the rest zeroed. Their strings stay the caller's. */
struct chart {
    const char *name; /* for `report --chart` */
    const char *title;
    struct chart_axis x, y;
    bool diagonal;       /* both axes get one range, and the line y = x */
    const double *marks; /* values of x that get a vertical line */
    size_t mark_count;

    struct chart_line lines[CHART_LINE_LIMIT];
    unsigned line_count;
};

/* There must be room for it. Colours repeat from COLOUR_COUNT on. */
PRINTF(4)
void chart_line(struct chart *chart, enum line_style style, unsigned colour, const char *label,
                ...);

/* Adds to the last line. A point that the axes cannot show leaves a gap. */
void chart_point(struct chart *chart, double x, double y);

bool chart_is_empty(const struct chart *chart);
void chart_destroy(struct chart *chart);

/* An <svg> element, or NULL. Its ids start with `number`, so that a page may hold several. Only one
 * that stands `alone` has a key. The caller frees it. */
char *chart_draw(const struct chart *chart, unsigned number, bool alone, struct error *error);
