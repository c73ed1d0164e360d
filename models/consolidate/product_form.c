/* Equation 11 of Kraft et al. (2011): an open product-form queue, whose service times are the
 * latencies alone.
 */
#include "models/consolidate/consolidate.h"

/* What the paper puts in place of a utilization of 1 or more. */
#define SATURATED 0.99

static bool predict(const struct consolidation *consolidation, json_t *result,
                    UNUSED struct error *error)
{
    unsigned servers = consolidation->depth;
    const struct tenant_figures *figures = consolidation->figures;
    double utilization = 0;

    for (unsigned vm = 0; vm < consolidation->count; vm++)
        utilization += figures[vm].outstanding / servers;
    json_object_set_new(result, "utilization", json_real(utilization));
    if (utilization >= 1) {
        result_warn(result,
                    "the VMs keep %.3g requests out for %u servers, so the formula has no answer; "
                    "as in the paper, the utilization is taken to be %g",
                    utilization * servers, servers, SATURATED);
        utilization = SATURATED;
    }
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        double latency_ns = figures[vm].latency_ns / (1 - utilization);

        json_object_update_new(result_vm(result, consolidation->tenants[vm].name),
                               json_pack("{s{sf s{sf}} s{sf}}", "all", "iops",
                                         NS_PER_S / figures[vm].gap_ns, "latency_ms", "mean",
                                         latency_ns / NS_PER_MS, "outstanding", "mean",
                                         latency_ns / figures[vm].gap_ns));
    }
    return true;
}

const struct consolidation_method product_form_method = {
    .name = "product-form",
    .summary = "The open queueing formula that Kraft et al. take as their baseline",
    .settings = (const char *const[]){ "depth", NULL },
    .predict = predict,
};
