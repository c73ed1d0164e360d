#include "bench/run/run.h"

#include "tools/command.h"
#include "tools/output/print.h"

static bool run(struct call *call, struct error *error)
{
    struct scenario *scenario = scenario_load(call->arguments[0], call_values(call, "set"), error);
    struct progress progress;
    struct run_options options = { .store = call_value(call, "store"),
                                   .trace_folder = call_value(call, "trace-out"),
                                   .out_folder = call_value(call, "out"),
                                   .progress = &progress };

    progress_start(&progress, "running");

    json_t *result = scenario ? run_scenario(scenario, &options, error) : NULL;

    progress_end(&progress);
    scenario_free(scenario);
    return call_print(call, result, print_result);
}

const struct command run_command = {
    .name = "run",
    .arguments = "SCENARIO",
    .summary = "Mount a scenario and run its workloads under the real benchmarks",
    .details = "All VMs start together, and the warm-up is left out. Data is dropped unless a\n"
               "workload reads it back or --store says otherwise.",
    .example = "diskbed run three-vms --set duration=30s",
    .flags = (const struct flag[]){ FLAG_SET,
                                    FLAG_STORE,
                                    FLAG_TRACE_OUT,
                                    { .name = "out",
                                      .value = "DIR",
                                      .help = "Keep the benchmarks' job files and raw output" },
                                    FLAG_REPORT,
                                    FLAG_JSON,
                                    { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = run,
};
