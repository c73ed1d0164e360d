#include "bench/run/run.h"

#include "tools/command.h"
#include "tools/output/print.h"

static bool execute(struct call *call, struct error *error)
{
    struct run_options options = { .trace_folder = call_value(call, "trace-out"),
                                   .progress = call_progress(call, "simulating") };
    json_t *result = run_document(call_read_scenario(call, error), VIRTUAL_CLOCK, &options, error);

    return call_print(call, result, print_result);
}

const struct subcommand simulate_command = {
    .name = "simulate",
    .arguments = "SCENARIO",
    .summary = "Run a scenario's workloads in virtual time",
    .details = "It needs no mount and no benchmark, and a seed fixes the result to the bit.",
    .example = "diskbed simulate three-vms --set vms.db.weight=4",
    .flags =
        (const struct flag[]){
            FLAG_SET, FLAG_PLUGIN, FLAG_TRACE_OUT, FLAG_REPORT, FLAG_JSON, { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = execute,
};
