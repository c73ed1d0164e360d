#include "bench/sweep/measure.h"

#include <math.h>

#include "bench/run/run.h"
#include "bench/run/simulate.h"
#include "emul/core/map.h"
#include "emul/text/csv.h"
#include "emul/text/files.h"

struct demand demand_of(const struct vm_config *vm)
{
    const struct synthetic_config *load = &vm->workload.synthetic;
    struct demand demand = { .vm = vm->name,
                             .clients = load->clients,
                             .read_share = load->read_share,
                             .random_share = load->random_share,
                             .span_bytes = (double)load->span_bytes,
                             .think_ms = (double)load->think_ns / NS_PER_MS,
                             .rate = load->rate,
                             .weight = vm->weight,
                             .disk_bytes = (double)vm->size_bytes };

    for (unsigned i = 0; i < load->mix.count; i++)
        demand.size_bytes += (double)load->mix.sizes[i].bytes * load->mix.sizes[i].share;
    return demand;
}

/* A request is sequential if it starts where one of the last `window` requests ended. */
static bool describe_offsets(const char *trace, uint64_t window, struct demand *demand,
                             struct error *error)
{
    enum { OFFSET, BYTES, SLOTS = 1 << 16 };
    static const struct csv_column columns[] = { { "offset" }, { "bytes" }, { 0 } };
    AUTO_FREE struct recent_end {
        uint64_t offset, expiry;
    } *ends = xcalloc(SLOTS, sizeof(*ends));
    struct csv *csv = csv_open(trace, columns, error);
    uint64_t count = 0;
    uint64_t jumps = 0;
    uint64_t lowest = UINT64_MAX;
    uint64_t highest = 0;

    for (uint64_t offset, bytes;
         csv && csv_next(csv, error) && csv_whole(csv, OFFSET, &offset, error) &&
         csv_whole(csv, BYTES, &bytes, error);
         count++) {
        const struct recent_end *end = &ends[hash64(offset) % SLOTS];

        jumps += end->offset != offset || end->expiry < count;
        ends[hash64(offset + bytes) % SLOTS] =
            (struct recent_end){ offset + bytes, count + window };
        lowest = MIN(lowest, offset);
        highest = MAX(highest, offset + bytes);
    }
    csv_close(csv);
    demand->random_share = count ? round(100.0 * (double)jumps / (double)count) / 100 : 1;
    demand->span_bytes = count ? (double)round_up(highest - lowest, MiB) : 0;
    return error->kind == ERROR_NONE;
}

static bool describe_requests(const json_t *figures, struct measurement *row, const char *trace,
                              struct error *error)
{
    double ops = json_number_at(figures, "all.ops");
    double most = json_number_at(figures, "outstanding.max");
    double mean = row->iops * row->latency_ms / 1000;

    /* Threads that are nearly always at the device are a closed loop of that many. */
    row->demand.clients = mean >= 0.8 * most ? most : MAX(mean, 1e-6);
    row->demand.size_bytes = json_number_at(figures, "all.bytes") / ops;
    row->demand.read_share = round(100 * json_number_at(figures, "read.ops") / ops) / 100;
    return describe_offsets(trace, 4 * (uint64_t)most + 4, &row->demand, error);
}

/* Some benchmarks count whole files or transactions, which are not what the table holds. */
static const json_t *client_view(const json_t *figures)
{
    double ratio =
        json_number_or(figures, "client.all.iops", NAN) / json_number_at(figures, "all.iops");
    bool usable =
        fabs(ratio - 1) < 0.2 && json_number_or(figures, "client.all.latency_ms.mean", NAN) > 0;

    return usable ? json_at(figures, "client") : figures;
}

static bool add_row(const struct vm_config *vm, const json_t *figures, bool is_unreliable,
                    const struct measure_options *options, const char *trace_folder,
                    struct measurements *rows, struct error *error)
{
    AUTO_FREE char *trace = trace_folder ? xasprintf("%s/%s.csv", trace_folder, vm->name) : NULL;

    if (json_number_at(figures, "all.latency_ms.mean") < 1e-6)
        return node_error(vm->node, error,
                          "no request that took time ended while the run was measured; raise "
                          "duration, or give the drive a latency");

    const json_t *seen = client_view(figures);
    struct measurement row = { .run = options->run,
                               .demand = demand_of(vm),
                               .iops = json_number_at(seen, "all.iops"),
                               .latency_ms = json_number_at(seen, "all.latency_ms.mean"),
                               .read_latency_ms = json_number_at(seen, "read.latency_ms.mean"),
                               .write_latency_ms = json_number_at(seen, "write.latency_ms.mean"),
                               .p50_ms = json_number_or(seen, "all.latency_ms.p50", 0),
                               .p95_ms = json_number_or(seen, "all.latency_ms.p95", 0),
                               .trace = options->trace_folder ? trace : NULL,
                               .is_unreliable = is_unreliable };

    if (vm->workload.kind != WORKLOAD_SYNTHETIC && !describe_requests(figures, &row, trace, error))
        return false;
    if (row.demand.clients == 0)
        row.demand.clients = MAX(json_number_at(figures, "outstanding.mean"), 1e-6);
    measurements_add(rows, &row);
    return true;
}

static json_t *result_of(const struct scenario *scenario, bool virtual_time,
                         const char *trace_folder, struct error *error)
{
    struct simulate_hooks hooks = { 0 };

    if (!virtual_time)
        return run_scenario(scenario, &(struct run_options){ .trace_folder = trace_folder }, error);
    if (trace_folder && !(hooks.recorder = recorder_open(scenario, trace_folder, error)))
        return NULL;

    AUTO_JSON json_t *result = simulate(scenario, &hooks, error);

    if (!result)
        recorder_discard(hooks.recorder);
    return result && recorder_close(hooks.recorder, error) ? json_incref(result) : NULL;
}

/* A request that fails spares the device, so it alters the other VMs' figures too. */
static double failed_requests(const json_t *result)
{
    double count = 0;

    json_for_each_member (name, figures, json_at(result, "vms"))
        count += json_number_at(figures, "errors");
    return count;
}

bool measure_scenario(const struct scenario *scenario, const struct measure_options *options,
                      struct measurements *rows, json_t *notes, struct error *error)
{
    const struct vm_config *vms = scenario->vms.items;
    bool needs_trace = false;
    char *scratch = NULL;

    for (unsigned i = 0; i < scenario->vms.count; i++)
        needs_trace |= vms[i].workload.path != NULL;
    if (needs_trace && !options->trace_folder && !(scratch = scratch_create(error)))
        return false;

    const char *folder = scratch ? scratch : options->trace_folder;
    AUTO_JSON json_t *result = result_of(scenario, options->virtual_time, folder, error);
    double failed = failed_requests(result);
    bool is_unreliable = failed > 0 || json_is_false(json_at(result, "timing.reliable"));
    bool done = result != NULL;

    for (unsigned i = 0; done && i < scenario->vms.count; i++) {
        if (vms[i].workload.kind != WORKLOAD_NONE)
            done = add_row(&vms[i], json_object_get(json_at(result, "vms"), vms[i].name),
                           is_unreliable, options, folder, rows, error);
    }
    if (failed > 0)
        result_warn(notes, "run %s: %.0f requests failed, so its rows are marked as not reliable",
                    options->run, failed);
    json_for_each (warning, json_at(result, "warnings"))
        result_warn(notes, "run %s: %s", options->run, json_string_value(warning));
    scratch_remove(scratch);
    return done;
}

bool measure_each(bool virtual_time, size_t count, parallel_job *job, void *context,
                  struct progress *progress, struct error *error)
{
    if (virtual_time)
        return parallel_for(count, job, context, progress, error);
    for (size_t i = 0; i < count; i++) {
        if (!job(context, i, error))
            return false;
        progress_show(progress, (double)(i + 1) / (double)count);
    }
    return true;
}

char *scratch_create(struct error *error)
{
    const char *parent = getenv("TMPDIR");
    char *folder = xasprintf("%s/diskbed-traces-XXXXXX", parent && *parent ? parent : "/tmp");

    if (mkdtemp(folder))
        return folder;
    error_set(error, ERROR_FAILED, "%s: %m; set TMPDIR to a folder with room for traces", folder);
    free(folder);
    return NULL;
}

void scratch_remove(char *folder)
{
    if (folder)
        remove_tree(folder);
    free(folder);
}
