#include "bench/run/warnings.h"

#include <math.h>

#include "emul/core/vector.h"
#include "emul/text/result.h"

/* A shortfall of 5% and four standard deviations of the Poisson count is not due to chance. */
static bool warn_of_rate(const struct vm_config *vm, json_t *result)
{
    const struct synthetic_config *load = &vm->workload.synthetic;
    const json_t *figures = result_vm(result, vm->name);
    double expected = load->rate * json_number_at(result, "duration_s");
    double ended = json_number_at(figures, "all.ops") + json_number_at(figures, "errors");

    if (vm->workload.kind != WORKLOAD_SYNTHETIC || !load->clients || load->data_bytes ||
        load->burst.off_ns || json_at(figures, "job") ||
        ended + load->clients >= 0.95 * expected - 4 * sqrt(expected))
        return false;
    result_warn(
        result,
        "%s sent %.0f requests a second, not its rate of %g: its %u client(s) were busy, and "
        "the wait for one is not in the latency; raise or remove clients",
        vm->name, json_number_at(figures, "all.iops"), load->rate, load->clients);
    return true;
}

/* Only where both counted the same requests: the kernel cuts large ones, and a tree adds its own.
 */
static bool warn_of_client(const struct vm_config *vm, json_t *result)
{
    const json_t *figures = result_vm(result, vm->name);

    if (!json_at(figures, "client.all.latency_ms"))
        return false;

    double ops = json_number_at(figures, "all.ops");
    double model_ms = json_number_at(figures, "all.latency_ms.mean");
    double client_ms = json_number_at(figures, "client.all.latency_ms.mean");
    double floor_ms = json_number_at(result, "timing.floor_us") / 1000;

    if (fabs(json_number_at(figures, "client.all.ops") - ops) >= 0.1 * ops ||
        client_ms <= 1.25 * model_ms + 2 * floor_ms)
        return false;
    result_warn(
        result,
        "the client of %s saw %.3g ms where the model gave %.3g ms, so the host did not keep "
        "up; raise time_scale, or stop other work",
        vm->name, client_ms, model_ms);
    json_object_set_new(json_at(result, "timing"), "reliable", json_false());
    return true;
}

static void warn_of_nvc(const struct scenario *scenario, unsigned index, json_t *result)
{
    const struct datastore_config *datastore = &scenario->datastores.items[index];
    const json_t *figures = json_object_get(json_at(result, "datastores"), datastore->name);

    if (!json_at(figures, "cache.dirty_bytes"))
        return;

    double grown_bytes = json_number_at(figures, "cache.dirty_bytes") -
                         json_number_at(figures, "cache.dirty_bytes_at_start");
    double written_bytes = 0;

    for_each (vm, scenario->vms.items, scenario->vms.count)
        written_bytes +=
            vm->datastore == index ? json_number_at(result_vm(result, vm->name), "write.bytes") : 0;
    if (grown_bytes > 0.1 * (double)datastore->cache.nonvolatile_bytes &&
        grown_bytes > 0.1 * written_bytes)
        result_warn(
            result,
            "the NVC of %s was still filling, and kept %.0f%% of what was written, so a longer "
            "run may be slower; %s",
            datastore->name, fmin(100, 100 * grown_bytes / written_bytes),
            datastore->cache.warm ? "lengthen the warmup" : "set cache.warm: true");
}

/* Each kind of warning is given for the first VM only. */
void add_run_warnings(const struct scenario *scenario, json_t *result)
{
    bool rate = false;
    bool client = false;

    for_each (vm, scenario->vms.items, scenario->vms.count) {
        rate = rate || warn_of_rate(vm, result);
        client = client || warn_of_client(vm, result);
    }
    for (unsigned i = 0; i < scenario->datastores.count; i++)
        warn_of_nvc(scenario, i, result);
}
