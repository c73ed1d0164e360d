#include "models/predictor.h"
#include "tools/command.h"
#include "tools/output/table.h"

static void add_fit_cell(struct table *table, const char *key, const json_t *cell)
{
    if (json_is_real(cell) && same_text(key, "r_squared"))
        table_cell(table, "%.4f", json_real_value(cell));
    else if (json_is_real(cell) && strstr(key, "_pct"))
        table_cell(table, "%.2f%%", json_real_value(cell));
    else
        table_json_cell(table, cell);
}

static void add_heading(struct table *table, const char *key)
{
    AUTO_FREE char *heading = xstrdup(same_text(key, "r_squared") ? "R^2" : key);
    char *unit = strstr(heading, "_pct");

    if (unit)
        *unit = '\0';
    for (char *gap; (gap = strchr(heading, '_'));)
        *gap = ' ';
    table_cell(table, "%s", heading);
}

static void print_fits(const json_t *model)
{
    struct table table = { 0 };

    table_json_row(&table, NULL);
    json_for_each_member (key, cell, json_array_get(json_at(model, "fits"), 0)) {
        add_heading(&table, key);
        table.text_columns += json_is_string(cell);
    }
    json_for_each (fit, json_at(model, "fits")) {
        table_json_row(&table, NULL);
        json_for_each_member (key, cell, fit)
            add_fit_cell(&table, key, cell);
    }
    table_print(&table);
}

static bool execute(struct call *call, struct error *error)
{
    const struct predictor *predictor = predictor_find(call->arguments[0], error);
    const char *path = call_value(call, "output");
    struct measurements table;

    if (!predictor)
        return false;
    if (!path)
        return bad_input(error, "the model needs a name; add -o MODEL.json");

    AUTO_JSON json_t *model = measurements_read(&table, call->arguments[1], error)
                                  ? predictor_calibrate(predictor, &table, error)
                                  : NULL;

    measurements_destroy(&table);
    return model && json_save(path, model, JSON_INDENT(2) | JSON_REAL_PRECISION(15), error) &&
           call_print(call, json_incref(model), print_fits);
}

static void list_predictors(void)
{
    puts("\nPredictors");
    for (const struct predictor *const *predictor = predictors; *predictor; predictor++)
        printf("  %-21s %s\n", (*predictor)->name, (*predictor)->summary);
}

const struct subcommand calibrate_command = {
    .name = "calibrate",
    .arguments = "PREDICTOR TABLE.csv -o MODEL.json",
    .summary = "Build a model of a device from a measurement table",
    .details = "It prints how well each part fits. The model holds all of the predictor's methods.",
    .list_choices = list_predictors,
    .example = "diskbed calibrate queueing table.csv -o model.json",
    .flags = (const struct flag[]){ FLAG_OUTPUT("MODEL.json", "Where it goes"), FLAG_JSON, { 0 } },
    .least_arguments = 2,
    .most_arguments = 2,
    .run = execute,
};
