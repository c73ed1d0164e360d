#include "bench/run/run.h"

#include "bench/load/load.h"
#include "bench/run/clocks.h"
#include "bench/run/warnings.h"
#include "emul/text/files.h"

static bool pass_trace_on(const struct scenario *scenario, unsigned vm,
                          const struct run_options *options, struct error *error)
{
    AUTO_FREE char *path =
        xasprintf("%s/%s.csv", options->trace_folder, scenario->vms.items[vm].name);
    struct trace_csv trace;
    struct trace_row row;

    if (!trace_csv_open(&trace, path, TRACE_REQUEST | TRACE_LATENCY | TRACE_PARTS, 0, error))
        return false;
    while (trace_csv_next(&trace, &row, error))
        options->listener->on_row(options->listener, vm, &row);
    csv_close(trace.csv);
    return error->kind == ERROR_NONE;
}

/* The daemon is another process, so its traces reach a listener through files. */
static json_t *listen_in_real_time(const struct scenario *scenario, struct run_options options,
                                   struct error *error)
{
    const char *parent = getenv("TMPDIR");
    AUTO_FREE char *scratch =
        xasprintf("%s/diskbed-traces-XXXXXX", parent && *parent ? parent : "/tmp");

    if (!options.trace_folder && !(options.trace_folder = mkdtemp(scratch)))
        return null_failure(error, "%s: %m; set TMPDIR to a folder with room for traces", scratch);

    AUTO_JSON json_t *result = run_in_real_time(scenario, &options, error);
    bool done = result != NULL;

    for (unsigned vm = 0; done && vm < scenario->vms.count; vm++)
        done = pass_trace_on(scenario, vm, &options, error);
    if (options.trace_folder == scratch)
        remove_tree(scratch);
    return done ? json_incref(result) : NULL;
}

json_t *run(const struct scenario *scenario, enum run_clock clock,
            const struct run_options *options, struct error *error)
{
    static const struct run_options no_options;
    json_t *result;

    options = options ? options : &no_options;
    if (!require_workload(scenario, error))
        return NULL;
    if (clock == VIRTUAL_CLOCK)
        result = run_in_virtual_time(scenario, options, error);
    else if (options->listener)
        result = listen_in_real_time(scenario, *options, error);
    else
        result = run_in_real_time(scenario, options, error);
    if (result)
        add_run_warnings(scenario, result);
    return result;
}

json_t *run_document(struct node *root, enum run_clock clock, const struct run_options *options,
                     struct error *error)
{
    struct scenario *scenario = scenario_from(root, error);
    json_t *result = scenario ? run(scenario, clock, options, error) : NULL;

    scenario_free(scenario);
    return result;
}

bool run_each(enum run_clock clock, size_t count, parallel_job *job, void *context,
              struct progress *progress, struct error *error)
{
    if (clock == VIRTUAL_CLOCK)
        return parallel_for(count, job, context, progress, error);
    for (size_t i = 0; i < count; i++) {
        if (!job(context, i, error))
            return false;
        progress_show(progress, (double)(i + 1) / (double)count);
    }
    return true;
}
