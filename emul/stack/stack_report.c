/* A stack's counters as a result. */
#include <inttypes.h>

#include "emul/core/vector.h"
#include "emul/stack/jobs.h"
#include "emul/stack/migration.h"
#include "emul/stack/stack.h"
#include "emul/vmm/scheduler.h"

/* The share of a VM's waiting that may lie with requests that have not ended. */
#define UNCOUNTED_WAIT_LIMIT 0.1

json_t *places_json(const double spent_ns[PLACE_COUNT], const struct tally *tally)
{
    static const char *const names[PLACE_COUNT] = { "vmm", "link", "cache", "drives" };
    double ops = (double)MAX(tally_ops(tally), 1);
    json_t *time_ms = json_object();

    for (enum place place = 0; place < PLACE_COUNT; place++)
        json_object_set_new(time_ms, names[place], json_real(spent_ns[place] / ops / NS_PER_MS));
    return time_ms;
}

static json_t *report_vm(const struct stack *stack, const struct vm *vm)
{
    json_t *report = json_pack("{ss}", "datastore", vm->datastore->config->name);
    json_t *time_ms = places_json(vm->spent_ns, &vm->tally);

    tally_report(&vm->tally, stack->events.now_ns - stack->counting_since_ns, report);
    json_object_update_new(report,
                           json_pack("{so so sI sI sI}", "outstanding",
                                     gauge_json(&vm->outstanding, stack->events.now_ns), "time_ms",
                                     time_ms, "flushes", (json_int_t)vm->flushes.count, "discards",
                                     (json_int_t)vm->discards, "errors", (json_int_t)vm->errors));
    json_object_set_new(json_at(report, "outstanding"), "now",
                        json_integer((json_int_t)vm->outstanding.level));
    if (vm->flushes.count > 0)
        json_object_set_new(report, "flush_latency_ms", histogram_json(&vm->flushes, NS_PER_MS));
    if (vm->throttle && throttle_is_stalled(vm->throttle))
        json_object_set_new(report, "stalled", json_true());
    if (vm->datastore->config->vmm.scheduler->has_priorities)
        json_object_set_new(report, "priority", json_string(priority_names[vm->config->priority]));
    migration_report(vm->migration, report);
    if (stack->scenario->interval_ns > 0)
        json_object_set_new(report, "intervals",
                            series_intervals_json(&vm->series, stack->events.now_ns, NEVER_NS));
    return report;
}

static void warn_of_idle_priorities(const struct stack *stack, json_t *result)
{
    for_each (vm, stack->vms, stack->scenario->vms.count) {
        const struct datastore_config *datastore = vm->datastore->config;

        if (vm->config->priority != PRIORITY_BEST_EFFORT &&
            !datastore->vmm.scheduler->has_priorities)
            result_warn(result,
                        "the priority of %s does nothing; set datastores.%s.vmm.scheduler=cfq",
                        vm->config->name, datastore->name);
    }
}

/* Latencies are those of requests that ended, so they are too low if a disk hangs or lags. */
static void warn_of_open_requests(const struct stack *stack, json_t *result)
{
    for_each (vm, stack->vms, stack->scenario->vms.count) {
        uint64_t open = vm->outstanding.level;
        double waited_ns = (double)(open * stack->events.now_ns - vm->open_arrivals_ns);
        double counted_ns = tally_latency_ns(&vm->tally);

        if (waited_ns > UNCOUNTED_WAIT_LIMIT * (waited_ns + counted_ns)) {
            double mean_ms = waited_ns / (double)open / NS_PER_MS;
            AUTO_FREE char *mean = xasprintf(mean_ms < 999 ? "%.3g" : "%.0f", mean_ms);

            result_warn(result,
                        "%s has %" PRIu64 " request(s) still out, for %s ms on average, which its "
                        "latencies leave out: the disk hangs, falls behind the rate, or was "
                        "measured too briefly%s",
                        vm->config->name, open, mean,
                        vm->datastore->config->vmm.scheduler->is_plugin
                            ? "; or the plugin's scheduler does not pick its queue"
                            : "");
            return;
        }
    }
}

json_t *stack_report(const struct stack *stack, const char *clock)
{
    const struct scenario *scenario = stack->scenario;
    double duration_s = (double)(stack->events.now_ns - stack->counting_since_ns) / NS_PER_S;
    json_t *vms = json_object();
    json_t *datastores = json_object();
    AUTO_FREE const struct vm_series **series =
        xcalloc(scenario->vms.count, sizeof(struct vm_series *));

    for (unsigned i = 0; i < scenario->vms.count; i++) {
        json_object_set_new(vms, scenario->vms.items[i].name, report_vm(stack, &stack->vms[i]));
        series[i] = &stack->vms[i].series;
    }
    for (unsigned i = 0; i < scenario->datastores.count; i++)
        json_object_set_new(datastores, scenario->datastores.items[i].name,
                            datastore_report(&stack->datastores[i]));

    json_t *result =
        json_pack("{si ss sf so so s{sf sf sf} s[]}", "format", RESULT_FORMAT, "clock", clock,
                  "duration_s", duration_s, "vms", vms, "datastores", datastores, "lateness_us",
                  "p50", 0.0, "p99", 0.0, "max", 0.0, "warnings");

    json_object_set_new(result, "curves",
                        series_curves_json(series, scenario->vms.count, stack->history.origin_ns,
                                           stack->events.now_ns));
    history_report(&stack->history, result);
    jobs_report(stack->jobs, result);
    warn_of_idle_priorities(stack, result);
    for_each (datastore, stack->datastores, scenario->datastores.count)
        vmm_warn(datastore->vmm, result);
    warn_of_open_requests(stack, result);
    return result;
}
