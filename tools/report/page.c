#include "tools/report/page.h"

#include <math.h>

#include "config.h"
#include "emul/core/vector.h"
#include "emul/text/text.h"
#include "tools/output/table.h"

static const char style[] =
    ":root{color-scheme:light dark;--ink:#1f2328;--soft:#59636e;--rule:#d8dde3;--paper:#fff}\n"
    "@media(prefers-color-scheme:dark){\n"
    " :root{--ink:#e6edf3;--soft:#9da7b1;--rule:#343b44;--paper:#12161c}}\n"
    "body{max-width:62rem;margin:0 auto;padding:1.5rem 1rem;background:var(--paper);\n"
    " color:var(--ink);font:1rem/1.5 system-ui,sans-serif;overflow-wrap:break-word}\n"
    "h1{margin:0;color:var(--soft);font:.9rem/1.4 ui-monospace,monospace}\n"
    "h2,h3{margin:2rem 0 .4rem;font-size:1.15rem}\n"
    ".part{margin-top:3rem;padding-top:1rem;border-top:3px solid var(--rule);font-size:1.35rem}\n"
    "p{margin:.5rem 0}\n"
    ".finding,.alarm{font-size:clamp(1.1rem,3vw,1.4rem);line-height:1.35;font-weight:600}\n"
    ".part~.finding,.part~.alarm{font-size:1.05rem}\n"
    ".warning,.alarm{padding:.5rem .8rem;border-left:4px solid #d99a00;background:#d99a0024}\n"
    ".alarm{border-color:#d92d20;background:#d92d2024}\n"
    ".note,footer{color:var(--soft);font-size:.9rem}\n"
    "footer{margin-top:3rem}\n"
    ".table{margin:.5rem 0;overflow:auto;background:\n" /* a shadow where there is more to the right
                                                         */
    " linear-gradient(var(--paper),var(--paper)) right/1rem 100% no-repeat local,\n"
    " linear-gradient(to left,#7d859070,#7d859000) right/1rem 100% no-repeat scroll}\n"
    "@media screen{.table:has(tr:nth-child(100)){max-height:44rem}}\n"
    ".table:has(tr:nth-child(100)) th{position:sticky;top:0;background:var(--paper)}\n"
    "table{border-collapse:collapse;font-size:.9rem;font-variant-numeric:tabular-nums}\n"
    "td,th{padding:.25rem .6rem;border-bottom:1px solid var(--rule);text-align:right}\n"
    "td{white-space:nowrap}\n"
    "th{color:var(--soft);vertical-align:bottom}\n"
    "td:first-child,th:first-child{padding-left:0}\n"
    ".text{text-align:left}\n"
    ".long{min-width:11rem;white-space:normal}\n"
    ".bar{display:flex;width:clamp(5rem,26vw,18rem);height:.8rem;background:#7d859024}\n"
    "figure{display:inline-block;box-sizing:border-box;width:50%;margin:1rem 0 0;\n"
    " padding-right:1rem;vertical-align:top}\n"
    "figcaption,.caption{font-weight:600}\n"
    ".table+.caption,figure+.caption{margin-top:1.5rem}\n"
    "svg{display:block;max-width:34rem}\n"
    "svg text{fill:var(--soft)}\n"
    ".key{display:flex;flex-wrap:wrap;gap:0 1rem;font-size:.85rem}\n"
    ".key i{display:inline-block;width:1.1rem;margin-right:.35rem;border-top:3px solid;\n"
    " vertical-align:middle}\n"
    ".key .dashed{border-top-style:dotted}\n"
    ".key .dot{width:0;border:.3rem solid;border-radius:50%}\n"
    "@media(max-width:44rem){figure{width:100%;padding:0}td,th{padding:.25rem .35rem}}\n"
    "@media print{figure{break-inside:avoid}*{print-color-adjust:exact}}\n";

enum { LONG_CELL = 24 };

void write_escaped(FILE *stream, const char *text)
{
    for (; *text; text++) {
        if (strchr("&<>\"'", *text))
            fprintf(stream, "&#%d;", *text);
        else
            putc((unsigned char)*text < ' ' ? ' ' : *text, stream); /* XML has no others */
    }
}

static void write_element(struct page *page, const char *tag, const char *class, const char *text)
{
    fprintf(page->stream, class ? "<%s class=\"%s\">" : "<%s>", tag, class);
    write_escaped(page->stream, text);
    fprintf(page->stream, "</%s>\n", tag);
}

static void end_table(struct page *page)
{
    if (page->in_table)
        fputs("</table></div>\n", page->stream);
    page->in_table = false;
}

void page_open(struct page *page, const char *title, const char *chosen_chart)
{
    *page = (struct page){ .level = 2, .chosen.typed = chosen_chart };
    page->stream = open_memstream(&page->text, &page->size);
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n",
          page->stream);
    write_element(page, "title", NULL, title);
    fprintf(page->stream, "<style>\n%s</style>\n</head>\n<body>\n", style);
    write_element(page, "h1", NULL, title);
}

char *page_close(struct page *page, struct error *error)
{
    end_table(page);
    fputs("<footer>Made by diskbed " VERSION "</footer>\n</body>\n</html>\n", page->stream);
    fclose(page->stream);
    if (!page->chosen.typed)
        return page->text;
    free(page->text);
    if (page->chart_fault.kind != ERROR_NONE)
        *error = page->chart_fault;
    else if (!page->chosen_svg)
        error_set(error, ERROR_BAD_INPUT, "the page has no chart \"%s\"; %s", page->chosen.typed,
                  page->chosen.known[0] ? suggestion_text(&page->chosen) : "remove --chart");
    return page->chosen_svg;
}

void page_part(struct page *page, const char *format, ...)
{
    FORMAT_TEXT(text, format);
    end_table(page);
    write_element(page, "h2", "part", text);
    page->level = 3;
}

void page_heading(struct page *page, const char *format, ...)
{
    FORMAT_TEXT(text, format);
    end_table(page);
    write_element(page, page->level == 2 ? "h2" : "h3", NULL, text);
}

void page_say(struct page *page, enum tone tone, const char *format, ...)
{
    static const char *const classes[] = { "note", "caption", "finding", "warning", "alarm" };

    FORMAT_TEXT(text, format);
    end_table(page);
    write_element(page, "p", classes[tone], text);
}

static void write_key_entry(struct page *page, enum line_style line, unsigned colour,
                            const char *label)
{
    fprintf(page->stream, "<span><i class=\"%s\" style=\"color:%s\"></i>",
            line == LINE_DASHED   ? "dashed"
            : line == LINE_POINTS ? "dot"
                                  : "solid",
            chart_colours[colour]);
    write_escaped(page->stream, label);
    fputs("</span>\n", page->stream);
}

void page_key(struct page *page, const char *const *labels)
{
    end_table(page);
    fputs("<div class=\"key\">\n", page->stream);
    for (unsigned i = 0; labels[i]; i++)
        write_key_entry(page, LINE_POINTS, i % COLOUR_COUNT, labels[i]);
    fputs("</div>\n", page->stream);
}

static void write_figure(struct page *page, const struct chart *chart)
{
    AUTO_FREE char *svg = chart_draw(chart, ++page->chart_count, false, &page->chart_fault);

    end_table(page);
    if (!svg) {
        page_say(page, TONE_WARNING, "Charts are missing: %s.", page->chart_fault.message);
        return;
    }
    fputs("<figure>\n", page->stream);
    write_element(page, "figcaption", NULL, chart->title);
    fputs("<div class=\"key\">\n", page->stream);
    for_each (line, chart->lines, chart->line_count) {
        if (line->count > 0)
            write_key_entry(page, line->style, line->colour, line->label);
    }
    fprintf(page->stream, "</div>\n%s</figure>", svg); /* with a blank, two would not fit a row */
}

void page_chart(struct page *page, struct chart *chart)
{
    if (!chart_is_empty(chart) && page->chart_fault.kind == ERROR_NONE && !page->chosen_svg) {
        if (!page->chosen.typed)
            write_figure(page, chart);
        else if (same_text(chart->name, page->chosen.typed))
            page->chosen_svg = chart_draw(chart, 1, true, &page->chart_fault);
        else if (!strstr(page->chosen.known, chart->name))
            suggestion_offer(&page->chosen, chart->name);
    }
    chart_destroy(chart);
}

void page_column(struct page *page, const char *heading, bool over_text)
{
    write_element(page, "th", over_text ? "text" : NULL, heading);
}

void page_table(struct page *page, const char *headings)
{
    AUTO_FREE char *copy = headings ? xstrdup(headings) : NULL;

    end_table(page);
    page->in_table = true;
    fputs("<div class=\"table\"><table>\n<tr>\n", page->stream);
    for (char *rest = copy; rest;) {
        const char *heading = strsep(&rest, "\t");

        page_column(page, heading + (*heading == '<'), *heading == '<');
    }
}

static void write_text_cell(struct page *page, const char *text)
{
    write_element(page, "td", strlen(text) > LONG_CELL ? "text long" : "text", text);
}

void page_empty_row(struct page *page)
{
    fputs("<tr>\n", page->stream);
}

void page_row(struct page *page, const char *format, ...)
{
    FORMAT_TEXT(text, format);
    page_empty_row(page);
    write_text_cell(page, text);
}

void page_text(struct page *page, const char *format, ...)
{
    FORMAT_TEXT(text, format);
    write_text_cell(page, text);
}

void page_number(struct page *page, const char *format, ...)
{
    FORMAT_TEXT(text, format);
    write_element(page, "td", NULL, text);
}

void page_figure(struct page *page, double value)
{
    page_number(page, "%s", isfinite(value) ? FIGURE(value) : "–");
}

void page_json_cell(struct page *page, const json_t *value)
{
    if (json_is_string(value))
        page_text(page, "%s", json_string_value(value));
    else if (json_is_integer(value))
        page_number(page, "%lld", json_integer_value(value));
    else
        page_figure(page, json_is_real(value) ? json_real_value(value) : NAN);
}

void page_bar(struct page *page, const double *shares, size_t count)
{
    fputs("<td><div class=\"bar\">", page->stream);
    for (size_t i = 0; i < count; i++) {
        if (shares[i] > 0)
            fprintf(page->stream, "<div style=\"width:%.1f%%;background:%s\"></div>",
                    100 * fmin(shares[i], 1), chart_colours[i % COLOUR_COUNT]);
    }
    fputs("</div></td>\n", page->stream);
}
