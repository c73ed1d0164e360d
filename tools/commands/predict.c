#include "bench/load/load.h"
#include "bench/sweep/demands.h"
#include "models/limits.h"
#include "models/qpn/qpme.h"
#include "tools/command.h"
#include "tools/output/table.h"

static json_t *side_json(double iops, double latency_ms)
{
    return json_pack("{sf so*}", "iops", iops, "latency_ms",
                     iops > 0 && latency_ms > 0 ? json_pack("{sf}", "mean", latency_ms) : NULL);
}

static json_t *forecast_json(const struct demand *demand, const struct forecast *forecast)
{
    double reads = demand->read_share;
    json_t *vm =
        json_pack("{so so so}", "all", side_json(forecast->iops, forecast->latency_ms), "read",
                  side_json(forecast->iops * reads,
                            reads == 1 ? forecast->latency_ms : forecast->read_latency_ms),
                  "write",
                  side_json(forecast->iops * (1 - reads),
                            reads == 0 ? forecast->latency_ms : forecast->write_latency_ms));

    if (forecast->interval_ms > 0)
        json_object_set_new(json_at(vm, "all.latency_ms"), "ci95",
                            json_real(forecast->interval_ms));
    return vm;
}

/* The lower of the two limits, or 0 for none. */
static double limit_iops_of(const struct limit_config *limit, const struct demand *demand)
{
    double by_bytes = limit->bytes_per_s / demand->size_bytes;

    return limit->iops > 0 && by_bytes > 0 ? MIN(limit->iops, by_bytes)
                                           : MAX(limit->iops, by_bytes);
}

/* Of the datastores only this counts: which VMs share one. `all` has a row for each busy VM. */
static bool predict_datastore(const struct model *model, struct question question,
                              const struct scenario *scenario, const struct measurements *all,
                              unsigned datastore, json_t *result, struct error *error)
{
    AUTO_FREE struct demand *demands = xcalloc(all->count, sizeof(*demands));
    AUTO_FREE struct forecast *forecasts = xcalloc(all->count, sizeof(*forecasts));
    AUTO_FREE double *limits_iops = xcalloc(all->count, sizeof(*limits_iops));
    size_t row = 0;

    for (unsigned i = 0; i < scenario->vms.count; i++) {
        const struct vm_config *vm = &scenario->vms.items[i];

        if (vm->workload.kind == WORKLOAD_NONE)
            continue;
        if (vm->datastore == datastore) {
            limits_iops[question.count] = limit_iops_of(&vm->limit, &all->rows[row].demand);
            demands[question.count++] = all->rows[row].demand;
        }
        row++;
    }
    question.demands = demands;
    if (question.count &&
        !model_predict_limited(model, &question, limits_iops, forecasts, result, error))
        return false;
    for (size_t i = 0; i < question.count; i++)
        json_object_set_new(json_at(result, "vms"), demands[i].vm,
                            forecast_json(&demands[i], &forecasts[i]));
    return true;
}

static bool read_solver_flags(const struct call *call, const struct model *model,
                              struct question *question, struct error *error)
{
    const char *method = call_value(call, "method");
    const char *solver = call_value(call, "solver");

    if (solver && !same_text(solver, "mva") && !same_text(solver, "simulation"))
        return bad_input(error, "\"%s\" is no solver; use mva or simulation", solver);
    if (solver)
        question->solver = same_text(solver, "mva") ? SOLVER_EXACT : SOLVER_SIMULATION;
    return call_count(call, "fair-depth", 1, CLIENT_LIMIT, &question->fair_depth, error) &&
           (!method || model_find_method(model, method, &question->method, error));
}

static json_t *predict_scenario(const struct call *call, const struct model *model,
                                const struct scenario *scenario, struct error *error)
{
    struct question question = { 0 };

    if (!read_solver_flags(call, model, &question, error) || !require_workload(scenario, error))
        return NULL;

    AUTO_JSON json_t *result = json_pack(
        "{si ss ss sb s{} s[]}", "format", RESULT_FORMAT, "predictor", model->predictor->name,
        "method", model->predictor->methods[question.method], "in_range", true, "vms", "warnings");

    model_warn_of_misses(model, question.method, result);

    struct measurements all = { 0 };
    bool done = describe_demands(scenario, &all, result, error);

    for (unsigned datastore = 0; done && datastore < scenario->datastores.count; datastore++)
        done = predict_datastore(model, question, scenario, &all, datastore, result, error);
    measurements_destroy(&all);
    warnings_drop_repeats(result); /* VMs of one kind give the same ones */
    return done ? json_incref(result) : NULL;
}

static void add_estimate(struct table *table, const json_t *estimate)
{
    if (!json_is_number(json_at(estimate, "mean")))
        table_cell(table, "-");
    else
        table_cell(table, json_at(estimate, "ci95") ? "%.4g +- %.2g" : "%.4g",
                   json_number_at(estimate, "mean"), json_number_or(estimate, "ci95", 0));
}

static void print_prediction(const json_t *result)
{
    struct table table = { 0 };

    table_row(&table, "VM\tIOPS\tlatency ms\tread ms\twrite ms");
    json_for_each_member (name, vm, json_at(result, "vms")) {
        table_row(&table, "%s\t%s", name, FIGURE(json_number_at(vm, "all.iops")));
        add_estimate(&table, json_at(vm, "all.latency_ms"));
        add_estimate(&table, json_at(vm, "read.latency_ms"));
        add_estimate(&table, json_at(vm, "write.latency_ms"));
    }
    table_print(&table);
}

static void print_net(const json_t *document)
{
    struct table table = { .text_columns = 2 };

    table_row(&table,
              "Place\tcolor\tutilization\tthroughput\ttokens\tresidence\tof it in the queue");
    json_for_each_member (place_name, place, json_at(document, "places")) {
        json_for_each_member (colour_name, colour, json_at(place, "colors")) {
            table_row(&table, "%s\t%s", place_name, colour_name);
            add_estimate(&table, json_at(place, "utilization"));
            add_estimate(&table, json_at(colour, "throughput"));
            add_estimate(&table, json_at(colour, "population"));
            add_estimate(&table, json_at(colour, "residence"));
            add_estimate(&table, json_at(colour, "queue_residence"));
        }
    }
    table_print(&table);
}

static bool solve_net(const struct call *call, struct error *error)
{
    unsigned effort = 1;

    for (const struct flag *flag = call->command->flags; flag->name; flag++) {
        if (flag->value && !same_text(flag->name, "effort") && call_has(call, flag->name))
            return bad_input(error, "a net is solved as it stands; remove --%s", flag->name);
    }
    if (call->argument_count > 1)
        return bad_input(error, "a net holds its own load; remove \"%s\"", call->arguments[1]);
    return call_count(call, "effort", 1, 100000, &effort, error) &&
           call_print(call, qpme_solve(call->arguments[0], effort, error), print_net);
}

static struct model *load_model(const struct call *call, struct error *error)
{
    struct model *model = model_load(call->arguments[0], error);
    struct error ignored;
    struct model *second =
        !model && call->argument_count > 1 ? model_load(call->arguments[1], &ignored) : NULL;

    if (second)
        error_set(error, ERROR_BAD_INPUT, "the model comes first; write `diskbed predict %s %s`",
                  call->arguments[1], call->arguments[0]);
    model_free(second);
    return model;
}

static bool execute(struct call *call, struct error *error)
{
    if (is_qpme_file(call->arguments[0]))
        return solve_net(call, error);
    if (call_has(call, "effort"))
        return bad_input(error, "--effort is for a QPME net; remove it");

    struct model *model = load_model(call, error);
    struct scenario *scenario = NULL;

    if (model && call->argument_count < 2)
        error_set(error, ERROR_BAD_INPUT, "the question is missing; add a SCENARIO");
    else if (model)
        scenario = question_load(call->arguments[1], call_values(call, "set"), error);

    json_t *result = scenario ? predict_scenario(call, model, scenario, error) : NULL;

    scenario_free(scenario);
    model_free(model);
    return call_print(call, result, print_prediction);
}

static void list_methods(void)
{
    puts("\nMethods, with the default first");
    for (const struct predictor *const *predictor = predictors; *predictor; predictor++) {
        printf("  %-21s", (*predictor)->name);
        for (const char *const *method = (*predictor)->methods; *method; method++)
            printf(" %s%s", *method, method[1] ? "," : "\n");
    }
}

const struct subcommand predict_command = {
    .name = "predict",
    .arguments = "(MODEL.json SCENARIO | NET.qpe)",
    .summary = "Predict each VM's latency and IOPS from a model, or solve a QPME net",
    .details = "Each of the scenario's datastores is taken to be the calibrated device.",
    .list_choices = list_methods,
    .example = "diskbed predict model.json ds8700 --set vms.vm1.workload.clients=150",
    .flags =
        (const struct flag[]){
            { .name = "method", .value = "NAME", .help = "Use another of the model's methods" },
            { .name = "solver", .value = "NAME", .help = "Insist on mva, or on simulation" },
            { .name = "fair-depth",
              .value = "D",
              .help = "A fair queue, SFQ(D), shares the device by the VMs' weights" },
            { .name = "effort", .value = "N", .help = "Simulate a net for up to N times as long" },
            FLAG_SET,
            FLAG_PLUGIN,
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = 2,
    .run = execute,
};
