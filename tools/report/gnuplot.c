/* chart_draw: a script for gnuplot, and its SVG made fit for a page. */
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>

#include "emul/core/vector.h"
#include "emul/text/text.h"
#include "fs/process.h"
#include "tools/report/page.h"

#define INK "#7d8590" /* a grey that reads on any background */
#define GUIDE "nohead back dashtype (2,6) linewidth 1.5 linecolor rgb '" INK "'"
#define GRID "#c07d8590"

enum { LABEL_LIMIT = 2 + 2 * CHART_TIC_LIMIT + CHART_LINE_LIMIT, PLACEHOLDER_LIMIT = 30 };

struct gnuplot_script {
    FILE *stream;
    const char *labels[LABEL_LIMIT];
    unsigned label_count;
};

struct axis_range {
    double low, high;
};

/* As long as the label, so that gnuplot leaves room for it: '~7____'. */
static void write_placeholder(struct gnuplot_script *script, const char *label)
{
    size_t length = fprintf(script->stream, "'~%u", script->label_count) - 1;

    for (; length < MIN(strlen(label), PLACEHOLDER_LIMIT); length++)
        putc('_', script->stream);
    putc('\'', script->stream);
    script->labels[script->label_count++] = label;
}

static struct axis_range range_of(const struct chart *chart, bool of_x)
{
    struct axis_range range = { INFINITY, 0 };

    for_each (line, chart->lines, chart->line_count) {
        for (const struct chart_point *point = line->points;
             point && point < line->points + line->count; point++) {
            double one = of_x ? point->x : point->y;
            double other = chart->diagonal ? (of_x ? point->y : point->x) : one;

            range.low = fmin(range.low, fmin(one, other));
            range.high = fmax(range.high, fmax(one, other));
        }
    }
    return range;
}

/* gnuplot marks only the powers of ten, of which a narrow range has none. */
static void write_logarithmic_tics(FILE *stream, char name, struct axis_range range)
{
    double decades = log10(range.high / range.low);
    const char *digits = decades < 1 ? "123457" : decades < 2.6 ? "125" : decades < 4 ? "13" : "1";
    int stride = 1 + (int)(decades / 7);

    for (int power = (int)floor(log10(range.low)); power <= log10(range.high); power += stride) {
        for (const char *digit = digits; *digit; digit++)
            fprintf(stream, "set %ctics add (%ce%d)\n", name, *digit, power);
    }
}

static void write_axis(struct gnuplot_script *script, const struct chart *chart, char name)
{
    const struct chart_axis *axis = name == 'x' ? &chart->x : &chart->y;
    struct axis_range range = range_of(chart, name == 'x');
    bool logarithmic =
        axis->logarithmic || (axis->adapts && range.low > 1e-9 && range.high > 30 * range.low);
    FILE *stream = script->stream;

    fprintf(stream, "set %clabel ", name);
    write_placeholder(script, axis->label);
    fprintf(stream, " offset %s textcolor rgb '" INK "'\nset format %c '%%.7g'\n",
            name == 'x' ? "0,0.7" : "0.5,0", name);
    if (logarithmic) {
        double margin = range.high < 2 * range.low ? 1.5 : 1.15;

        range = (struct axis_range){ range.low / margin, range.high * margin };
        fprintf(stream, "set logscale %c\n", name);
    } else {
        double low = fmin(fmax(axis->least, 0), range.low);
        double length = range.high - low;

        range = (struct axis_range){ low,
                                     low + (length > 1e-6 * low + 1e-9 ? 1.04 * length : 1 + low) };
    }
    fprintf(stream, "set %crange [%.9e:%.9e]\nunset m%ctics\n", name, range.low, range.high, name);
    if (logarithmic || axis->tic_count > 0)
        fprintf(stream, "set %ctics (-1)\n", name); /* out of range: a list to add to */
    if (logarithmic && axis->tic_count == 0)
        write_logarithmic_tics(stream, name, range);
    for_each (tic, axis->tics, axis->tic_count) {
        fprintf(stream, "set %ctics add (", name);
        write_placeholder(script, tic->label);
        fprintf(stream, " %.9e)\n", tic->value);
    }
}

static void write_plot(struct gnuplot_script *script, const struct chart *chart)
{
    static const char *const styles[] = {
        [LINE_SOLID] = "lines linewidth 2",
        [LINE_DASHED] = "lines linewidth 2 dashtype (3,4)",
        [LINE_MARKED] = "linespoints linewidth 2 pointtype 7 pointsize 0.55",
        [LINE_POINTS] = "points pointtype 7 pointsize 0.7",
    };
    const char *separator = "plot ";

    for_each (line, chart->lines, chart->line_count) {
        if (line->count == 0)
            continue;
        fprintf(script->stream, "%s'-' with %s linecolor rgb '%s' title ", separator,
                styles[line->style], chart_colours[line->colour]);
        write_placeholder(script, line->label);
        separator = ", ";
    }
    putc('\n', script->stream);
    for_each (line, chart->lines, chart->line_count) {
        for (size_t i = 0; i < line->count; i++) {
            if (!isnan(line->points[i].x))
                fprintf(script->stream, "%.9g %.9g", line->points[i].x, line->points[i].y);
            fputs(i + 1 < line->count ? "\n" : "\ne\n", script->stream);
        }
    }
}

static void write_script(struct gnuplot_script *script, const struct chart *chart, bool alone)
{
    FILE *stream = script->stream;

    fprintf(stream, "set terminal svg size 480,300 %s noenhanced rounded font 'sans-serif,14'\n",
            alone ? "fixed" : "dynamic");
    fputs("set border 3 linecolor rgb '" INK "'\n"
          "set tics out nomirror scale 0.4 textcolor rgb '" INK "'\n"
          "set xtics offset 0,0.3\n"
          "set grid linetype 1 linecolor rgb '" GRID "'\n",
          stream);
    fputs(alone ? "set key above Left reverse samplen 1.5 textcolor rgb '" INK "'\n"
                : "unset key\nset tmargin 0.6\n",
          stream);
    write_axis(script, chart, 'x');
    write_axis(script, chart, 'y');
    if (chart->diagonal)
        fputs("set arrow from graph 0,0 to graph 1,1 " GUIDE "\n", stream);
    for (size_t i = 0; i < chart->mark_count; i++) {
        if (chart->marks[i] > fmax(chart->x.least, 0) &&
            chart->marks[i] < range_of(chart, true).high)
            fprintf(stream, "set arrow from %.9e,graph 0 to %.9e,graph 1 " GUIDE "\n",
                    chart->marks[i], chart->marks[i]);
    }
    write_plot(script, chart);
}

/* Gives what follows the placeholder. */
static const char *write_label(FILE *stream, const struct gnuplot_script *script,
                               const char *placeholder)
{
    char *rest;
    unsigned long index = strtoul(placeholder + 1, &rest, 10);

    write_escaped(stream, index < script->label_count ? script->labels[index] : "");
    return rest + strspn(rest, "_");
}

/* gnuplot's own titles would show as tooltips, and its ids would repeat within a page. */
static char *finish_svg(const char *svg, const struct gnuplot_script *script, unsigned number)
{
    static const char *const before_ids[] = { " id='", " id=\"", "href='#", "url(#" };
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);

    for (const char *rest = svg; *rest;) {
        const char *start = rest;

        if (*rest == '~')
            rest = write_label(stream, script, rest);
        else if (starts_with(rest, "<title>") && strstr(rest, "</title>"))
            rest = strstr(rest, "</title>") + strlen("</title>");
        for (size_t i = 0; rest == start && i < ARRAY_SIZE(before_ids); i++) {
            if (starts_with(rest, before_ids[i])) {
                fprintf(stream, "%sc%u-", before_ids[i], number);
                rest += strlen(before_ids[i]);
            }
        }
        if (rest == start)
            putc(*rest++, stream);
    }
    fclose(stream);
    return text;
}

/* Both files are in memory, and gnuplot inherits them. */
static char *run_gnuplot(struct gnuplot_script *script, const struct chart *chart, bool alone,
                         struct error *error)
{
    int output = memfd_create("chart", 0);
    int input = memfd_create("script", 0);
    AUTO_FREE char *output_path = xasprintf("/proc/self/fd/%d", output);
    AUTO_FREE char *input_path = xasprintf("/proc/self/fd/%d", input);
    char *svg = NULL;

    if (output < 0 || input < 0 || !(script->stream = fopen(input_path, "we"))) {
        error_set(error, ERROR_FAILED, "cannot write a script for gnuplot: %m");
    } else {
        fprintf(script->stream, "set output '%s'\n", output_path);
        write_script(script, chart, alone);
        fclose(script->stream);
        if (process_run((const char *[]){ "gnuplot", "--default-settings", input_path, NULL },
                        error))
            svg = text_read_all(output_path, 256 * MiB, error);
    }
    if (input >= 0)
        close(input);
    if (output >= 0)
        close(output);
    return svg;
}

char *chart_draw(const struct chart *chart, unsigned number, bool alone, struct error *error)
{
    AUTO_FREE char *program = find_program("gnuplot");
    struct gnuplot_script script = { 0 };

    if (!program)
        return null_failure(
            error,
            "gnuplot is not on PATH; install it, on Debian with `apt-get install gnuplot-nox`");

    AUTO_FREE char *svg = run_gnuplot(&script, chart, alone, error);

    if (svg && strstr(svg, "<svg") && strstr(svg, "</svg>"))
        return finish_svg(strstr(svg, "<svg"), &script, number);
    if (svg)
        error_set(error, ERROR_FAILED, "gnuplot drew nothing; install one with the svg terminal");
    return NULL;
}
