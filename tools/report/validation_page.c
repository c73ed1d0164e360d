/* What `validate` found: the scoreboard, then each study's tables. */
#include "tools/output/table.h"
#include "tools/report/input.h"

/* Of such a score less is better; any other should come close to the published one. */
static bool is_error(const json_t *score)
{
    const char *unit = text_at(score, "unit");

    return strstr(unit, "error") || strstr(unit, "unexplained");
}

/* All scores, each with its "study" and "clock". */
static json_t *gather_scores(const json_t *document)
{
    json_t *scores = json_array();

    json_for_each (findings, json_at(document, "studies")) {
        json_for_each (score, json_at(findings, "scores")) {
            json_t *row = json_pack("{ss ss}", "study", text_at(findings, "study"), "clock",
                                    text_at(findings, "clock"));

            json_object_update(row, score);
            json_array_append_new(scores, row);
        }
    }
    return scores;
}

struct score_summary {
    size_t count, no_greater; /* of the scores that have a published figure */
    const json_t *worst;
};

/* How far ours falls short of the published figure; NAN without one. */
static double shortfall(const json_t *score)
{
    double ours = number_at(score, "value");
    double published = number_at(score, "published");

    return is_error(score) ? ours - published : fabs(ours / published - 1);
}

static struct score_summary summarise_scores(const json_t *scores, bool of_errors)
{
    struct score_summary summary = { 0 };

    json_for_each (score, scores) {
        if (is_error(score) != of_errors || !isfinite(shortfall(score)))
            continue;
        summary.count++;
        summary.no_greater += shortfall(score) <= 0;
        if (!summary.worst || shortfall(score) > shortfall(summary.worst))
            summary.worst = score;
    }
    return summary;
}

static void say_finding(struct page *page, const struct input *input)
{
    AUTO_JSON json_t *scores = gather_scores(input->document);
    struct score_summary errors = summarise_scores(scores, true);
    struct score_summary others = summarise_scores(scores, false);

    if (errors.count > errors.no_greater)
        page_say(page, TONE_FINDING,
                 "Our error is at or below the published one in %zu of %zu figures, and farthest "
                 "above it in “%s: %s”, %s%% against %s%%.",
                 errors.no_greater, errors.count, text_at(errors.worst, "study"),
                 text_at(errors.worst, "name"), FIGURE(number_at(errors.worst, "value")),
                 FIGURE(number_at(errors.worst, "published")));
    else if (errors.count > 0)
        page_say(page, TONE_FINDING,
                 "Our error is at or below the published one in %zu of %zu figures.", errors.count,
                 errors.count);
    if (others.count > 0)
        page_say(page, errors.count > 0 ? TONE_NOTE : TONE_FINDING,
                 "Of %zu %sfigures with a published counterpart, “%s” is the farthest from it: %s "
                 "against %s (%s).",
                 others.count, errors.count > 0 ? "other " : "", text_at(others.worst, "name"),
                 FIGURE(number_at(others.worst, "value")),
                 FIGURE(number_at(others.worst, "published")), text_at(others.worst, "unit"));
    if (errors.count + others.count == 0)
        page_say(page, TONE_FINDING, "None of the %zu figures has a published counterpart.",
                 json_array_size(scores));
}

static void write_scatter(struct page *page, const json_t *scores, bool of_errors)
{
    struct chart chart = {
        .name = of_errors ? "errors" : "figures",
        .title = of_errors ? "Errors: below the line, ours is smaller"
                           : "Other figures: on the line, they agree",
        .x = { of_errors ? "published, %" : "published", .logarithmic = true },
        .y = { of_errors ? "ours, %" : "ours", .logarithmic = true },
        .diagonal = true,
    };
    const char *study = NULL;
    unsigned colour = 0;

    json_for_each (score, scores) {
        if (!study || !same_text(study, text_at(score, "study"))) {
            if (chart.line_count == CHART_LINE_LIMIT)
                break;
            study = text_at(score, "study");
            chart_line(&chart, LINE_POINTS, colour++, "%s", study);
        }
        if (is_error(score) == of_errors)
            chart_point(&chart, number_at(score, "published"), number_at(score, "value"));
    }
    page_chart(page, &chart);
}

static void write_scoreboard(struct page *page, const json_t *scores)
{
    page_heading(page, "Scoreboard");
    write_scatter(page, scores, true);
    write_scatter(page, scores, false);
    page_table(page, "<Figure\tours\tpublished\t<unit\t<\tcases\t<study\t<clock");
    json_for_each (score, scores) {
        page_row(page, "%s", text_at(score, "name"));
        page_figure(page, number_at(score, "value"));
        page_figure(page, number_at(score, "published"));
        page_text(page, "%s", text_at(score, "unit"));
        page_text(page, "%s", is_error(score) && shortfall(score) > 0 ? "▲ greater" : "");
        page_number(page, "%.0f", number_at(score, "cases"));
        page_text(page, "%s", text_at(score, "study"));
        page_text(page, "%s", text_at(score, "clock"));
    }
}

/* Each column "predicted ..." is held against the column "measured ..." before it. */
static void write_predictions(struct page *page, const json_t *table)
{
    struct chart chart = { .name = "predicted",
                           .title = "Predicted against measured",
                           .x = { "measured", .logarithmic = true },
                           .y = { "predicted", .logarithmic = true },
                           .diagonal = true };
    size_t measured = SIZE_MAX;

    json_for_each_indexed (k, heading, json_at(table, "columns")) {
        if (starts_with(text_of(heading), "measured"))
            measured = k;
        if (!starts_with(text_of(heading), "predicted") || chart.line_count == COLOUR_COUNT)
            continue;
        chart_line(&chart, LINE_POINTS, chart.line_count, "%s", text_of(heading));
        json_for_each (row, json_at(table, "rows"))
            chart_point(&chart, number_of(json_array_get(row, measured)),
                        number_of(json_array_get(row, k)));
    }
    page_chart(page, &chart);
}

static void write_table(struct page *page, const json_t *table)
{
    const json_t *rows = json_at(table, "rows");

    page_say(page, TONE_CAPTION, "%s", text_at(table, "title"));
    page_table(page, NULL);
    json_for_each_indexed (k, cell, json_at(table, "columns"))
        page_column(page, text_of(cell),
                    json_is_string(json_array_get(json_array_get(rows, 0), k)));
    json_for_each (row, rows) {
        page_empty_row(page);
        json_for_each (cell, row)
            page_json_cell(page, cell);
    }
    write_predictions(page, table);
}

static void write_details(struct page *page, const struct input *input)
{
    AUTO_JSON json_t *scores = gather_scores(input->document);

    write_scoreboard(page, scores);
    json_for_each (findings, json_at(input->document, "studies")) {
        page_heading(page, "The study %s, in %s time", text_at(findings, "study"),
                     text_at(findings, "clock"));
        json_for_each (table, json_at(findings, "tables"))
            write_table(page, table);
    }
}

const struct input_kind validation_kind = {
    { "studies", "format" }, { "format" }, say_finding, write_details
};
