#include "bench/fit/fit.h"

#include "bench/fit/search.h"
#include "bench/run/scenario_edit.h"

#define POOR_FIT_PCT 25

struct fit {
    const struct fit_options *options;
    struct node *root; /* as the user wrote it */
    struct scenario *scenario;
    const struct datastore_config *datastore;
    struct evidence *evidence;
    struct output output;
    struct node *tuned;
    bool cut_short;
    json_t *document;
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
    fit->evidence = options->trace ? trace_evidence(options->trace, options->device,
                                                    options->hold_out, fit->datastore, error)
                                   : sweep_evidence(options->fio_paths, options->hold_out,
                                                    fit->datastore, error);
    return fit->evidence != NULL;
}

/* Searches on the evidence that is not held out, and notes the error on the rest. */
static bool tune(struct fit *fit, struct error *error)
{
    const struct evidence *evidence = fit->evidence;
    double positions[KNOB_LIMIT];
    struct knobs knobs;

    if (!knobs_init(&knobs, fit->datastore, evidence, error))
        return false;
    fit->cut_short |= !search_knobs(&knobs, evidence, positions, fit->options->progress);
    node_free(fit->tuned);
    fit->tuned = knobs_apply(&knobs, positions);
    json_object_set_new(fit->document, "parameters", knobs_report(&knobs, positions));
    if (evidence->holds_out) {
        AUTO_JSON json_t *unfitted = evidence->ops->compare(evidence, knobs.datastore, true);
        json_t *held_out = evidence->ops->compare(evidence, fit->tuned, true);

        json_object_set(held_out, "unfitted_error_pct", json_at(unfitted, "error_pct"));
        json_object_set_new(fit->document, "held_out", held_out);
    }
    knobs_destroy(&knobs);
    return true;
}

static void add_warnings(const struct fit *fit)
{
    json_t *document = fit->document;

    fit->evidence->ops->warn(fit->evidence, document);
    if (json_is_null(json_at(document, "held_out")) && !fit->options->hold_out)
        result_warn(document, "there are too few measurements to hold any out, so the fit is not "
                              "checked; measure at three depths or more");
    if (fit->cut_short)
        result_warn(document, "the search stopped early, since this datastore is slow to simulate; "
                              "fit the written scenario again to go on");
    if (json_number_at(document, "fitted.error_pct") > POOR_FIT_PCT)
        result_warn(document,
                    "the fit is %.0f%% off, so the device has mechanisms that the scenario lacks; "
                    "check the drive's model and data-sheet figures, the RAID and the cache",
                    json_number_at(document, "fitted.error_pct"));
}

static bool run(struct fit *fit, struct error *error)
{
    const struct fit_options *options = fit->options;

    if (!load_inputs(fit, error) || !output_open(&fit->output, options->output, error))
        return false;

    struct evidence *evidence = fit->evidence;

    fit->document = json_pack("{si ss ss s[] sn sn s[]}", "format", RESULT_FORMAT, "datastore",
                              fit->datastore->name, "error", evidence->error_name, "parameters",
                              "fitted", "held_out", "warnings");
    if (!tune(fit, error))
        return false;
    if (evidence->holds_out && !options->hold_out) {
        evidence->ops->release(evidence);
        if (!tune(fit, error))
            return false;
    }
    json_object_set_new(fit->document, "fitted",
                        evidence->ops->compare(evidence, fit->tuned, false));
    add_warnings(fit);
    node_put(node_get(fit->root, "datastores"), fit->datastore->name, node_copy(fit->tuned));
    fprintf(fit->output.stream, "# diskbed fit tuned the datastore %s.\n", fit->datastore->name);
    return scenario_save(fit->root, &fit->output, error);
}

json_t *fit_scenario(const struct fit_options *options, struct error *error)
{
    struct fit fit = { .options = options };

    if (!run(&fit, error)) {
        json_decref(fit.document);
        fit.document = NULL;
    }
    output_discard(&fit.output);
    if (fit.evidence)
        fit.evidence->ops->destroy(fit.evidence);
    node_free(fit.tuned);
    scenario_free(fit.scenario);
    node_free(fit.root);
    return fit.document;
}
