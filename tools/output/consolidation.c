#include "tools/output/consolidation.h"

#include "emul/text/result.h"
#include "tools/output/table.h"

static void add_figures(struct table *table, const json_t *figures)
{
    static const char *const paths[] = { "all.iops", "all.latency_ms.mean", "all.latency_ms.p95",
                                         "outstanding.mean" };

    for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
        table_cell(table, "%s",
                   json_at(figures, paths[i]) ? FIGURE(json_number_at(figures, paths[i])) : "-");
}

static void print_findings(const json_t *result)
{
    const char *name;
    const json_t *vm;

    if (json_at(result, "omega"))
        printf("\nΨ = %.2f pieces a request; ω = %.3g; %.0f replications.\n",
               json_number_at(result, "psi"), json_number_at(result, "omega"),
               json_number_at(result, "replications"));
    if (json_at(result, "uses_device_model"))
        printf("\nThe datastore is known from the traces%s.\n",
               json_is_true(json_at(result, "uses_device_model")) ? " and the model" : " alone");
    json_object_foreach (json_at(result, "vms"), name, vm) {
        if (json_at(vm, "clients"))
            printf("%s is a closed loop, with at most %.0f request(s) out.\n", name,
                   json_number_at(vm, "clients"));
        else if (json_at(vm, "loop"))
            printf("%s is an open loop: it sends whatever the latency.\n", name);
    }
}

void print_consolidation(const json_t *result)
{
    struct table table = { .text_columns = 2 };
    const char *name;
    const json_t *vm;

    printf("By the method %s\n\n", json_string_value(json_at(result, "method")));
    table_row(&table, "VM\t\tIOPS\tmean ms\tp95 ms\tin flight\tinterval of the mean");
    json_object_foreach (json_at(result, "vms"), name, vm) {
        table_row(&table, "%s\talone", name);
        add_figures(&table, json_at(vm, "alone"));
        table_row(&table, "\ttogether");
        add_figures(&table, vm);
        if (json_at(vm, "interval_ms"))
            table_cell(&table, "%s to %s", FIGURE(json_number_at(vm, "interval_ms.low")),
                       FIGURE(json_number_at(vm, "interval_ms.high")));
    }
    table_print(&table);
    print_findings(result);
}
