/* What `place` found. */
#include "emul/core/units.h"
#include "tools/output/print.h"

#define CELL(object, path) FIGURE(json_number_or(object, path, NAN))

static void print_models(const json_t *round)
{
    static const struct column vm_columns[] = {
        { "datastore", "datastore", .format = AS_TEXT },
        { "IOPS", "iops" },
        { "ms", "latency_ms" },
        { "p90 outstanding", "outstanding" },
        { "p90 KiB", "size_bytes", KiB },
        { "p90 read %", "read_pct", .format = "%.0f" },
        { "p90 random %", "random_pct", .format = "%.0f" },
        { "load", "load" },
        { 0 },
    };
    static const struct column datastore_columns[] = {
        { "fit", "fit", .format = AS_TEXT },
        { "I/Os per ms", "performance" },
        { "normalized load", "normalized_load" },
        { 0 },
    };

    table_print_members(
        "IOPS and ms are means. The load follows from the four 90th percentiles (p90).\n", "VM",
        json_at(round, "vms"), NULL, vm_columns);
    table_print_members("\n", "Datastore", json_at(round, "datastores"), NULL, datastore_columns);
    putchar('\n');
}

static void print_imbalance(const json_t *round)
{
    if (json_is_number(json_at(round, "imbalance")))
        printf("imbalance %.0f%%\n", 100 * json_number_at(round, "imbalance"));
    else
        puts("imbalance unknown");
    json_for_each_member (name, datastore, json_at(round, "datastores")) {
        if (json_is_string(json_at(datastore, "no_model")))
            printf("  BASIL has no model of %s: %s.\n", name, json_text_at(datastore, "no_model"));
    }
}

static void print_round(const json_t *round, size_t number)
{
    struct table table = { .text_columns = 4 };

    printf("Round %zu: %s IOPS at %s ms, ", number, CELL(round, "iops"), CELL(round, "latency_ms"));
    print_imbalance(round);
    json_for_each_indexed (i, move, json_at(round, "moves")) {
        double bytes = json_number_at(move, "bytes");

        if (i == 0)
            table_row(&table, "  Move\tfrom\tto\twhy\tsize\texpected IOPS");
        table_row(&table, "  %s\t%s\t%s\t%s\t%s", json_text_at(move, "vm"),
                  json_text_or(move, "from", "-"), json_text_at(move, "to"),
                  json_text_at(move, "reason"), bytes > 0 ? SIZE_TEXT(bytes) : "-");
        if (json_is_number(json_at(move, "expected_gain_iops")))
            table_cell(&table, "%+.0f", json_number_at(move, "expected_gain_iops"));
        else
            table_cell(&table, "unknown");
    }
    table_print(&table);
}

static void print_outcome(const json_t *document)
{
    bool applied = json_is_true(json_at(document, "applied"));

    if (!applied && json_is_true(json_at(document, "stable")))
        puts("No move is advised.");
    else if (!json_is_number(json_at(document, "after.iops")))
        puts("The gain is unknown until those datastores are measured: make the moves, and ask "
             "again.");
    else if (json_is_number(json_at(document, "gain.iops_pct")))
        printf("%s: %s IOPS (%+.0f%%) at %s ms (%+.0f%%).\n", applied ? "Measured" : "Expected",
               CELL(document, "after.iops"), json_number_at(document, "gain.iops_pct"),
               CELL(document, "after.latency_ms"),
               0 - json_number_or(document, "gain.latency_pct", NAN));
}

/* The models are those of the last round, which has seen the most. */
void print_placement(const json_t *document)
{
    const json_t *rounds = json_at(document, "rounds");

    json_for_each_indexed (i, round, rounds) {
        if (i + 1 == json_array_size(rounds))
            print_models(round);
        print_round(round, i + 1);
        putchar('\n');
    }
    print_outcome(document);
}
