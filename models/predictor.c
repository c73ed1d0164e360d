#include "models/predictor.h"

#include <math.h>

#include "emul/text/text.h"

#define MODEL_LIMIT_BYTES (256 * MiB)

extern const struct predictor queueing_predictor, qpn_predictor, basil_predictor;

const struct predictor *const predictors[] = {
    &queueing_predictor,
    &qpn_predictor,
    &basil_predictor,
    NULL,
};

const struct predictor *predictor_find(const char *name, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (const struct predictor *const *predictor = predictors; *predictor; predictor++) {
        if (same_text((*predictor)->name, name))
            return *predictor;
        suggestion_offer(&suggestion, (*predictor)->name);
    }
    return null_bad_input(error, "\"%s\" is no predictor; %s", name, suggestion_text(&suggestion));
}

/* Clients that never pause are always at the device, so a wide gap is usually a wrong unit. */
static void check_littles_law(const struct measurements *table, json_t *model)
{
    const struct measurement *first = NULL;
    size_t count = 0;

    for_each (row, table->rows, table->count) {
        double busy = row->iops * (row->latency_ms + row->demand.think_ms) / 1000;

        if (row->demand.rate == 0 && fabs(log(busy / row->demand.clients)) > log(1.5) && !count++)
            first = row;
    }
    if (first)
        result_warn(model,
                    "in %zu of %zu rows IOPS times latency is far from the number of clients (run "
                    "%s: %.3g against %g); check that latency_ms is in milliseconds, and that the "
                    "benchmark kept that many requests out",
                    count, table->count, first->run, first->iops * first->latency_ms / 1000,
                    first->demand.clients);
}

static void check_percentages(const struct measurements *table, json_t *model)
{
    double most = 0;

    for_each (row, table->rows, table->count)
        most = fmax(most, fmax(row->demand.read_share, row->demand.random_share));
    if (most > 0 && most <= 0.01)
        result_warn(model, "no read_pct or random_pct is above 1; if those are fractions, write "
                           "them as percentages, such as 70");
}

static void check_reliability(const struct measurements *table, json_t *model)
{
    const struct measurement *first = NULL;
    size_t count = 0;

    for (size_t i = 0; i < table->count; i++) {
        if (table->rows[i].is_unreliable && !count++)
            first = &table->rows[i];
    }
    if (first)
        result_warn(model,
                    "%zu of %zu rows are marked as not reliable, first in run %s, and count like "
                    "the rest; measure them again, or remove them",
                    count, table->count, first->run);
}

json_t *predictor_calibrate(const struct predictor *predictor, const struct measurements *table,
                            struct error *error)
{
    AUTO_JSON json_t *model = json_pack("{si ss s[] s[]}", "format", MODEL_FORMAT, "predictor",
                                        predictor->name, "fits", "warnings");

    check_reliability(table, model);
    check_littles_law(table, model);
    check_percentages(table, model);
    return predictor->calibrate(table, model, error) ? json_incref(model) : NULL;
}

struct model *model_from(const json_t *document, struct error *error)
{
    const char *name = json_string_value(json_at(document, "predictor"));

    if (!name)
        return null_bad_input(error, "this is no model; make one with `diskbed calibrate`");
    if (json_number_or(document, "format", 0) != MODEL_FORMAT)
        return null_bad_input(
            error, "the model has format %g, and this diskbed reads %d; calibrate it again",
            json_number_or(document, "format", 0), MODEL_FORMAT);

    const struct predictor *predictor = predictor_find(name, error);

    if (!predictor)
        return NULL;

    struct model *model = xcalloc(1, sizeof(*model));

    *model = (struct model){ predictor, xcalloc(1, predictor->state_bytes),
                             json_deep_copy(json_at(document, "fits")) };
    if (predictor->load(model->state, document, error))
        return model;
    model_free(model);
    return NULL;
}

struct model *model_load(const char *path, struct error *error)
{
    AUTO_FREE char *text = text_read_all(path, MODEL_LIMIT_BYTES, error);
    json_error_t fault;

    if (!text)
        return NULL;

    AUTO_JSON json_t *document = json_loads(text, 0, &fault);

    if (!document)
        return null_bad_input(error, "%s:%d: %s; give a model that `diskbed calibrate` wrote", path,
                              fault.line, fault.text);

    struct model *model = model_from(document, error);

    if (!model)
        error_prefix(error, "%s: ", path);
    return model;
}

void model_free(struct model *model)
{
    if (!model)
        return;
    if (model->predictor->unload)
        model->predictor->unload(model->state);
    free(model->state);
    json_decref(model->fits);
    free(model);
}

bool model_find_method(const struct model *model, const char *name, unsigned *method,
                       struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (*method = 0; model->predictor->methods[*method]; ++*method) {
        if (same_text(model->predictor->methods[*method], name))
            return true;
        suggestion_offer(&suggestion, model->predictor->methods[*method]);
    }
    return bad_input(error, "a %s model has no method \"%s\"; %s", model->predictor->name, name,
                     suggestion_text(&suggestion));
}

void model_warn_of_misses(const struct model *model, unsigned method, json_t *notes)
{
    json_for_each (fit, model->fits) {
        const char *name = json_string_value(json_at(fit, "method"));
        const char *requests = json_string_value(json_at(fit, "requests"));
        double fitted_pct = json_number_or(fit, "error_pct", 0);
        double held_out_pct = json_number_or(fit, "held_out_error_pct", 0);

        if (name && requests && same_text(name, model->predictor->methods[method]) &&
            fmax(fitted_pct, held_out_pct) > WARNING_ERROR_PCT)
            result_warn(notes,
                        "in calibration this model was %.0f%% off on %s points (%s), and may be as "
                        "far off here; measure more points or longer runs, and keep each device in "
                        "a table of its own",
                        fmax(fitted_pct, held_out_pct),
                        held_out_pct > fitted_pct ? "held-out" : "its own", requests);
    }
}

bool model_predict(const struct model *model, const struct question *question,
                   struct forecast *forecasts, json_t *notes, struct error *error)
{
    AUTO_JSON json_t *unread = json_object();

    memset(forecasts, 0, question->count * sizeof(*forecasts));
    if (!model->predictor->predict(model->state, question, forecasts, notes ? notes : unread,
                                   error))
        return false;
    for (size_t i = 0; i < question->count; i++) {
        if (!isnormal(forecasts[i].latency_ms) || !isnormal(forecasts[i].iops))
            return bad_input(error, "the model gives no finite answer for this load; calibrate it "
                                    "again, on measurements nearer to the question");
    }
    return true;
}

static bool refuse_field(const char *name, struct error *error)
{
    return bad_input(error, "\"%s\" is missing or out of range; calibrate the model again", name);
}

bool model_number(const json_t *object, const char *path, double min, double max, double *value,
                  struct error *error)
{
    *value = json_number_or(object, path, 0);
    return (json_is_number(json_at(object, path)) && *value >= min && *value <= max) ||
           refuse_field(path, error);
}

bool model_numbers(const json_t *list, const char *name, size_t count, double *values,
                   struct error *error)
{
    if (json_array_size(list) != count)
        return refuse_field(name, error);
    for (size_t i = 0; i < count; i++) {
        values[i] = json_number_value(json_array_get(list, i));
        if (!json_is_number(json_array_get(list, i)) || fabs(values[i]) > 1e30)
            return refuse_field(name, error);
    }
    return true;
}

json_t *numbers_json(const double *values, size_t count)
{
    json_t *list = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_real(values[i]));
    return list;
}
