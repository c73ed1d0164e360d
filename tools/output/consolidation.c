/* The result of `consolidate`. */
#include "tools/output/print.h"

static const struct column columns[] = {
    { "IOPS", "all.iops", 1 },
    { "mean ms", "all.latency_ms.mean", 1 },
    { "p95 ms", "all.latency_ms.p95", 1 },
    { "in flight", "outstanding.mean", 1 },
    { 0 },
};

static void print_remarks(const json_t *result)
{
    if (json_at(result, "omega"))
        printf("\nΨ = %.2f pieces a request; ω = %.3g; %.0f replications.\n",
               json_number_at(result, "psi"), json_number_at(result, "omega"),
               json_number_at(result, "replications"));
    if (json_at(result, "uses_device_model"))
        printf("\nThe datastore is known from the traces%s.\n",
               json_is_true(json_at(result, "uses_device_model")) ? " and the model" : " alone");
    json_for_each_member (name, vm, json_at(result, "vms")) {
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

    printf("By the method %s\n\n", json_text_at(result, "method"));
    table_row(&table, "VM\t");
    table_headings(&table, columns);
    table_cell(&table, "interval of the mean");
    json_for_each_member (name, vm, json_at(result, "vms")) {
        table_row(&table, "%s\talone", name);
        table_fields(&table, json_at(vm, "alone"), columns);
        table_row(&table, "\ttogether");
        table_fields(&table, vm, columns);
        if (json_at(vm, "interval_ms"))
            table_cell(&table, "%s to %s", FIGURE(json_number_at(vm, "interval_ms.low")),
                       FIGURE(json_number_at(vm, "interval_ms.high")));
    }
    table_print(&table);
    print_remarks(result);
}
