#include "bench/run/run.h"

#include "tools/command.h"
#include "tools/output/print.h"

static bool execute(struct call *call, struct error *error)
{
    struct run_options options = { .store = call_value(call, "store"),
                                   .trace_folder = call_value(call, "trace-out"),
                                   .out_folder = call_value(call, "out"),
                                   .progress = call_progress(call, "running") };
    json_t *result = run_document(call_read_scenario(call, error), REAL_CLOCK, &options, error);

    return call_print(call, result, print_result);
}

const struct subcommand run_command = {
    .name = "run",
    .arguments = "SCENARIO",
    .summary = "Mount a scenario and run its workloads under the real benchmarks",
    .details = "All VMs start together, and the warm-up is left out. Data is dropped unless a\n"
               "workload reads it back or --store says otherwise.",
    .example = "diskbed run three-vms --set duration=30s",
    .flags = (const struct flag[]){ FLAG_SET,
                                    FLAG_PLUGIN,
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
    .run = execute,
};
