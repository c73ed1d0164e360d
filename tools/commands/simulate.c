#include "bench/run/simulate.h"

#include "tools/command.h"
#include "tools/output/print.h"

static json_t *simulate_and_record(const struct scenario *scenario, const char *trace_folder,
                                   struct error *error)
{
    struct progress progress;
    struct simulate_hooks hooks = { .progress = &progress };

    if (trace_folder && !(hooks.recorder = recorder_open(scenario, trace_folder, error)))
        return NULL;
    progress_start(&progress, "simulating");

    json_t *result = simulate(scenario, &hooks, error);

    progress_end(&progress);
    if (!result) {
        recorder_discard(hooks.recorder);
    } else if (!recorder_close(hooks.recorder, error)) {
        json_decref(result);
        return NULL;
    }
    return result;
}

static bool run(struct call *call, struct error *error)
{
    struct scenario *scenario = scenario_load(call->arguments[0], call_values(call, "set"), error);
    json_t *result =
        scenario ? simulate_and_record(scenario, call_value(call, "trace-out"), error) : NULL;

    scenario_free(scenario);
    return call_print(call, result, print_result);
}

const struct command simulate_command = {
    .name = "simulate",
    .arguments = "SCENARIO",
    .summary = "Run a scenario's workloads in virtual time",
    .details = "It needs no mount and no benchmark, and a seed fixes the result to the bit.",
    .example = "diskbed simulate three-vms --set vms.db.weight=4",
    .flags = (const struct flag[]){ FLAG_SET, FLAG_TRACE_OUT, FLAG_REPORT, FLAG_JSON, { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = run,
};
