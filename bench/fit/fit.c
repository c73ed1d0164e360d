#include "bench/fit/fit.h"

#include "bench/fit/search.h"
#include "bench/run/scenario_edit.h"

#define POOR_FIT_PCT 25

struct fit {
    const struct fit_options *options;
    struct node *root; /* as the user wrote it */
    struct scenario *scenario;
    const struct datastore_config *datastore;
    struct reference_data *reference;
    struct output output;
    struct node *tuned;
    bool cut_short;
    json_t *parameters, *held_out; /* of the document */
};

static bool load_inputs(struct fit *fit, struct error *error)
{
    const struct fit_options *options = fit->options;
    unsigned index = 0;

    fit->root = scenario_read(options->scenario, options->overrides, error);
    fit->scenario = fit->root ? scenario_from(node_copy(fit->root), error) : NULL;
    if (!fit->scenario)
        return false;
    if (!options->datastore && fit->scenario->datastores.count > 1)
        return bad_input(error, "%s has several datastores; pick one, as in --datastore %s",
                         options->scenario, fit->scenario->datastores.items->name);
    if (options->datastore &&
        !scenario_find_datastore(fit->scenario, options->datastore, &index, error))
        return false;
    fit->datastore = &fit->scenario->datastores.items[index];
    fit->reference = options->trace ? trace_reference(options->trace, options->device,
                                                      options->hold_out, fit->datastore, error)
                                    : fio_reference(options->fio_paths, options->hold_out,
                                                    fit->datastore, error);
    return fit->reference != NULL;
}

/* Searches on the reference data that is not held out, and notes the error on the rest. */
static void tune(struct fit *fit)
{
    const struct reference_data *reference = fit->reference;
    double positions[PARAMETER_LIMIT];
    struct fit_parameters parameters;

    parameters_init(&parameters, fit->datastore, reference);
    fit->cut_short |= !search_parameters(&parameters, reference, positions, fit->options->progress);
    node_free(fit->tuned);
    fit->tuned = parameters_apply(&parameters, positions);
    json_decref(fit->parameters);
    fit->parameters = parameters_report(&parameters, positions);
    if (reference->holds_out) {
        struct fit_comparison before =
            reference->ops->compare(reference, parameters.datastore, true);
        struct fit_comparison after = reference->ops->compare(reference, fit->tuned, true);

        fit->held_out = json_pack("{sf so sf}", "error_pct", after.error_pct, "rows", after.rows,
                                  "unfitted_error_pct", before.error_pct);
        json_decref(before.rows);
    }
    node_free(parameters.datastore);
}

static json_t *report(const struct fit *fit)
{
    struct fit_comparison fitted = fit->reference->ops->compare(fit->reference, fit->tuned, false);
    json_t *document =
        json_pack("{si ss ss sO s{sf so} sO? s[]}", "format", RESULT_FORMAT, "datastore",
                  fit->datastore->name, "error", fit->reference->error_name, "parameters",
                  fit->parameters, "fitted", "error_pct", fitted.error_pct, "rows", fitted.rows,
                  "held_out", fit->held_out, "warnings");

    fit->reference->ops->warn(fit->reference, document);
    if (!fit->held_out && !fit->options->hold_out)
        result_warn(document, "there are too few measurements to hold any out, so the fit is not "
                              "checked; measure at three depths or more");
    if (fit->cut_short)
        result_warn(document, "the search stopped early, since this datastore is slow to simulate; "
                              "fit the written scenario again to go on");
    if (fitted.error_pct > POOR_FIT_PCT)
        result_warn(document,
                    "the fit is %.0f%% off, so the device has mechanisms that the scenario lacks; "
                    "check the drive's model and data-sheet figures, the RAID and the cache",
                    fitted.error_pct);
    return document;
}

static bool tune_and_save(struct fit *fit, struct error *error)
{
    const struct fit_options *options = fit->options;

    if (!load_inputs(fit, error) || !output_open(&fit->output, options->output, error))
        return false;
    tune(fit);
    if (fit->reference->holds_out && !options->hold_out) {
        fit->reference->ops->include_held_out(fit->reference);
        tune(fit);
    }
    node_put(node_get(fit->root, "datastores"), fit->datastore->name, node_copy(fit->tuned));
    fprintf(fit->output.stream, "# diskbed fit tuned the datastore %s.\n", fit->datastore->name);
    return scenario_save(fit->root, &fit->output, error);
}

json_t *fit_scenario(const struct fit_options *options, struct error *error)
{
    struct fit fit = { .options = options };
    json_t *document = tune_and_save(&fit, error) ? report(&fit) : NULL;

    json_decref(fit.parameters);
    json_decref(fit.held_out);
    output_discard(&fit.output);
    if (fit.reference)
        fit.reference->ops->destroy(fit.reference);
    node_free(fit.tuned);
    scenario_free(fit.scenario);
    node_free(fit.root);
    return document;
}
