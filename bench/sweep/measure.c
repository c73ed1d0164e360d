#include "bench/sweep/measure.h"

#include "emul/core/sequential.h"
#include "models/queueing/hits.h"

/* What each VM has sent. */
struct sent_requests {
    struct trace_listener listener;
    struct latency_bins *latencies;
    struct vm_requests {
        struct sequential_detector detector;
        struct heap completions;
        uint64_t lowest, highest; /* offsets */
    } * vms;
};

struct demand demand_of(const struct vm_config *vm)
{
    const struct synthetic_config *load = &vm->workload.synthetic;

    return (struct demand){ .vm = vm->name,
                            .clients = load->clients,
                            .size_bytes = size_mix_mean(&load->mix),
                            .read_share = load->read_share,
                            .random_share = load->random_share,
                            .span_bytes = (double)load->span_bytes,
                            .think_ms = (double)load->think_ns / NS_PER_MS,
                            .rate = load->rate,
                            .weight = vm->weight,
                            .disk_bytes = (double)vm->size_bytes };
}

/* Flushes and discards say nothing of where a workload reads and writes. */
static void note_request(struct trace_listener *listener, unsigned index,
                         const struct trace_row *row)
{
    struct sent_requests *sent = container_of(listener, struct sent_requests, listener);
    struct vm_requests *vm = &sent->vms[index];

    if (sent->latencies)
        latency_bins_add(sent->latencies, row->latency_ns);
    if (!moves_data(row->op))
        return;
    vm->lowest = vm->detector.requests ? MIN(vm->lowest, row->offset) : row->offset;
    vm->highest = MAX(vm->highest, row->offset + row->bytes);
    sequential_add(&vm->detector, row->op, row->offset, row->bytes,
                   count_outstanding(&vm->completions, row->time_ns, row->latency_ns));
}

static void describe_requests(const json_t *figures, const struct vm_requests *sent,
                              struct measurement *row)
{
    double random = 1 - (double)sent->detector.sequential / (double)MAX(sent->detector.requests, 1);
    double ops = json_number_at(figures, "all.ops");
    double most = json_number_at(figures, "outstanding.max");
    double mean = row->iops * row->latency_ms / 1000;

    /* Threads that are nearly always at the device are a closed loop of that many. */
    row->demand.clients = mean >= 0.8 * most ? most : MAX(mean, 1e-6);
    row->demand.size_bytes = json_number_at(figures, "all.bytes") / ops;
    row->demand.read_share = round(100 * json_number_at(figures, "read.ops") / ops) / 100;
    row->demand.random_share = round(100 * random) / 100;
    row->demand.span_bytes = (double)round_up(sent->highest - sent->lowest, MiB);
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
                    const struct measure_options *options, const struct vm_requests *sent,
                    struct measurements *rows, struct error *error)
{
    AUTO_FREE char *trace =
        options->trace_folder ? xasprintf("%s/%s.csv", options->trace_folder, vm->name) : NULL;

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
                               .trace = trace,
                               .latencies = options->latencies,
                               .is_unreliable = is_unreliable };

    if (vm->workload.kind != WORKLOAD_SYNTHETIC)
        describe_requests(figures, sent, &row);
    if (row.demand.clients == 0)
        row.demand.clients = MAX(json_number_at(figures, "outstanding.mean"), 1e-6);
    measurements_add(rows, &row);
    return true;
}

static bool add_rows(const struct scenario *scenario, const json_t *result,
                     const struct measure_options *options, const struct sent_requests *sent,
                     struct measurements *rows, json_t *notes, struct error *error)
{
    double failed = 0;

    /* A request that fails spares the device, so it alters the other VMs' figures too. */
    json_for_each_member (name, figures, json_at(result, "vms"))
        failed += json_number_at(figures, "errors");
    if (failed > 0)
        result_warn(notes, "run %s: %.0f requests failed, so its rows are marked as not reliable",
                    options->run, failed);
    json_for_each (warning, json_at(result, "warnings"))
        result_warn(notes, "run %s: %s", options->run, json_string_value(warning));
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        const struct vm_config *vm = &scenario->vms.items[i];
        bool is_unreliable = failed > 0 || json_is_false(json_at(result, "timing.reliable"));

        if (vm->workload.kind != WORKLOAD_NONE &&
            !add_row(vm, result_vm(result, vm->name), is_unreliable, options, &sent->vms[i], rows,
                     error))
            return false;
    }
    return true;
}

bool measure_scenario(struct node *root, const struct measure_options *options,
                      struct measurements *rows, json_t *notes, struct error *error)
{
    struct scenario *scenario = scenario_from(root, error);

    if (!scenario)
        return false;

    AUTO_FREE struct vm_requests *vms = xcalloc(scenario->vms.count, sizeof(*vms));
    struct sent_requests sent = { { note_request }, options->latencies, vms };
    struct run_options run_options = { options->trace_folder };

    for (unsigned i = 0; i < scenario->vms.count; i++) {
        if (options->latencies || scenario->vms.items[i].workload.path)
            run_options.listener = &sent.listener;
    }

    AUTO_JSON json_t *result = run(scenario, options->clock, &run_options, error);
    bool done = result && add_rows(scenario, result, options, &sent, rows, notes, error);

    for (unsigned i = 0; i < scenario->vms.count; i++) {
        sequential_destroy(&vms[i].detector);
        heap_destroy(&vms[i].completions);
    }
    scenario_free(scenario);
    return done;
}
