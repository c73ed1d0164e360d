/* One HTML page that needs no other file, written from top to bottom. Whatever is passed to it is
 * shown as text, and never read as markup.
 */
#pragma once

#include "emul/text/json.h"
#include "tools/report/chart.h"

struct page {
    FILE *stream;
    char *text;
    size_t size;
    unsigned level; /* of the headings: 2, or 3 within a part */
    unsigned chart_count;
    struct error chart_fault; /* why charts are missing, if they are */
    bool in_table;

    /* With a name typed here, that chart alone is drawn, into `chosen_svg`. */
    struct suggestion chosen;
    char *chosen_svg;
};

/* `chosen_chart` is NULL for a whole page. */
void page_open(struct page *page, const char *title, const char *chosen_chart);

/* The HTML, or the chosen chart's SVG; NULL if there is no such chart. The caller frees it. */
char *page_close(struct page *page, struct error *error);

/* Starts what belongs to one of several inputs. */
PRINTF(2) void page_part(struct page *page, const char *format, ...);
PRINTF(2) void page_heading(struct page *page, const char *format, ...);

enum tone { TONE_NOTE, TONE_CAPTION, TONE_FINDING, TONE_WARNING, TONE_ALARM };

PRINTF(3) void page_say(struct page *page, enum tone tone, const char *format, ...);

/* Destroys the chart. An empty one is left out. */
void page_chart(struct page *page, struct chart *chart);

/* What the colours from 0 on stand for. The list ends with NULL. */
void page_key(struct page *page, const char *const *labels);

/* A table lasts until anything else is written. Tabs separate the headings, which may be NULL;
 * those that start with a < are over text, and align left. */
void page_table(struct page *page, const char *headings);

/* One more heading, before the first row. */
void page_column(struct page *page, const char *heading, bool over_text);

void page_empty_row(struct page *page);

/* The first cell of a row, and further ones: text, a formatted number, or one that FIGURE formats,
 * which may be NAN for none. */
PRINTF(2) void page_row(struct page *page, const char *format, ...);
PRINTF(2) void page_text(struct page *page, const char *format, ...);
PRINTF(2) void page_number(struct page *page, const char *format, ...);
void page_figure(struct page *page, double value);
void page_json_cell(struct page *page, const json_t *value); /* whichever of those suits it */

/* A cell with a bar in parts, each a share of its full length, in the colours from 0 on. */
void page_bar(struct page *page, const double *shares, size_t count);

/* Text within HTML or SVG. No character of it is read as markup, in an element or in a quoted
 * attribute. */
void write_escaped(FILE *stream, const char *text);
