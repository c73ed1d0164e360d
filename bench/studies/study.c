#include "bench/studies/study.h"

#include <inttypes.h>
#include <stdarg.h>

extern const struct study testbeds_study, queueing_study, qpn_study, consolidation_study,
    basil_study, pridyn_study, pcos_study;

const struct study *const studies[] = {
    &testbeds_study, &queueing_study, &qpn_study,  &consolidation_study,
    &basil_study,    &pridyn_study,   &pcos_study, NULL,
};

json_t *study_run(const struct study *study, const struct study_options *options,
                  struct error *error)
{
    AUTO_JSON json_t *findings =
        json_pack("{ss ss s[] s[] s[]}", "study", study->name, "clock", clock_name(options->clock),
                  "scores", "tables", "warnings");

    return study->run(options, findings, error) ? json_incref(findings) : NULL;
}

struct node *study_scenario(const char *name, uint64_t seed, struct error *error)
{
    struct node *root = scenario_read(name, NULL, error);

    scenario_set(&root, error, "seed=%" PRIu64, seed);
    return root;
}

struct study_points {
    const struct study_options *options;
    struct node *(*make)(const struct study_options *options, size_t index, struct error *error);
    struct measurements *rows; /* of each */
};

static bool measure_point(void *context, size_t index, struct error *error)
{
    const struct study_points *points = context;
    AUTO_FREE char *name = xasprintf("%zu", index + 1);

    return measure_scenario(points->make(points->options, index, error),
                            &(struct measure_options){ VIRTUAL_CLOCK, name }, &points->rows[index],
                            NULL, error);
}

bool study_measure(const struct study_options *options, size_t count,
                   struct node *(*make)(const struct study_options *options, size_t index,
                                        struct error *error),
                   struct measurements *table, struct error *error)
{
    AUTO_FREE struct measurements *rows = xcalloc(count, sizeof(*rows));
    bool done = parallel_for(count, measure_point, &(struct study_points){ options, make, rows },
                             options->progress, error);

    for (size_t i = 0; i < count; i++) {
        for (size_t row = 0; row < rows[i].count; row++)
            measurements_add(table, &rows[i].rows[row]);
        measurements_destroy(&rows[i]);
    }
    return done;
}

json_t *study_score(json_t *findings, size_t cases, double value, double published,
                    const char *unit, const char *name, ...)
{
    va_list arguments;

    va_start(arguments, name);

    json_t *score = json_pack("{so si so so ss}", "name", json_vsprintf(name, arguments), "cases",
                              (int)cases, "value", json_real_or_null(value), "published",
                              json_real_or_null(published), "unit", unit);

    va_end(arguments);
    json_array_append_new(json_at(findings, "scores"), score);
    return score;
}

json_t *study_table(json_t *findings, const char *title, const char *columns)
{
    json_t *table = json_pack("{ss s[] s[]}", "title", title, "columns", "rows");
    AUTO_FREE char *copy = xstrdup(columns);

    for (char *rest = copy; rest;)
        json_array_append_new(json_at(table, "columns"), json_string(strsep(&rest, "\t")));
    json_array_append_new(json_at(findings, "tables"), table);
    return table;
}

void study_row(json_t *table, const char *cells, ...)
{
    json_t *row = json_array();
    va_list arguments;

    va_start(arguments, cells);
    for (; *cells; cells++) {
        if (*cells == 's')
            json_array_append_new(row, json_string(va_arg(arguments, const char *)));
        else if (*cells == 'i')
            json_array_append_new(row, json_integer(va_arg(arguments, int)));
        else
            json_array_append_new(row, json_real_or_null(va_arg(arguments, double)));
    }
    va_end(arguments);
    json_array_append_new(json_at(table, "rows"), row);
}
