#include "tools/output/placement.h"

#include "emul/text/result.h"
#include "emul/core/units.h"
#include "tools/output/table.h"

static const char *text_or_dash(const json_t *object, const char *key)
{
    return json_is_string(json_at(object, key)) ? json_string_value(json_at(object, key)) : "-";
}

static struct figure_text figure_or_dash(const json_t *object, const char *key, double scale)
{
    if (!json_is_number(json_at(object, key)))
        return (struct figure_text){ "-" };
    return figure_format(json_number_at(object, key) * scale);
}

#define CELL(object, key) (figure_or_dash(object, key, 1).text)

static void print_models(const json_t *round)
{
    struct table table = { .text_columns = 2 };
    const char *name;
    const json_t *item;

    puts("IOPS and ms are means. The load follows from the four 90th percentiles (p90).");
    table_row(
        &table,
        "VM\tdatastore\tIOPS\tms\tp90 outstanding\tp90 KiB\tp90 read %%\tp90 random %%\tload");
    json_object_foreach (json_at(round, "vms"), name, item)
        table_row(&table, "%s\t%s\t%s\t%s\t%s\t%s\t%.0f\t%.0f\t%s", name,
                  text_or_dash(item, "datastore"), CELL(item, "iops"), CELL(item, "latency_ms"),
                  CELL(item, "outstanding"), figure_or_dash(item, "size_bytes", 1.0 / KiB).text,
                  json_number_at(item, "read_pct"), json_number_at(item, "random_pct"),
                  CELL(item, "load"));
    table_print(&table);
    putchar('\n');
    table = (struct table){ .text_columns = 2 };
    table_row(&table, "Datastore\tfit\tI/Os per ms\tnormalized load");
    json_object_foreach (json_at(round, "datastores"), name, item)
        table_row(&table, "%s\t%s\t%s\t%s", name, text_or_dash(item, "fit"),
                  CELL(item, "performance"), CELL(item, "normalized_load"));
    table_print(&table);
    putchar('\n');
}

static void print_imbalance(const json_t *round)
{
    const char *name;
    const json_t *datastore;

    if (json_is_number(json_at(round, "imbalance")))
        printf("imbalance %.0f%%\n", 100 * json_number_at(round, "imbalance"));
    else
        puts("imbalance unknown");
    json_object_foreach (json_at(round, "datastores"), name, datastore) {
        if (json_is_string(json_at(datastore, "no_model")))
            printf("  BASIL has no model of %s: %s.\n", name, text_or_dash(datastore, "no_model"));
    }
}

static void print_round(const json_t *round, size_t number)
{
    struct table table = { .text_columns = 4 };
    size_t i;
    const json_t *move;

    printf("Round %zu: %s IOPS at %s ms, ", number, CELL(round, "iops"), CELL(round, "latency_ms"));
    print_imbalance(round);
    json_array_foreach (json_at(round, "moves"), i, move) {
        double bytes = json_number_at(move, "bytes");

        if (i == 0)
            table_row(&table, "  Move\tfrom\tto\twhy\tsize\texpected IOPS");
        table_row(&table, "  %s\t%s\t%s\t%s\t%s", text_or_dash(move, "vm"),
                  text_or_dash(move, "from"), text_or_dash(move, "to"),
                  text_or_dash(move, "reason"), bytes > 0 ? SIZE_TEXT(bytes) : "-");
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
               0 - json_number_at(document, "gain.latency_pct"));
}

/* The models are those of the last round, which has seen the most. */
void print_placement(const json_t *document)
{
    const json_t *rounds = json_at(document, "rounds");
    size_t i;
    const json_t *round;

    json_array_foreach (rounds, i, round) {
        if (i + 1 == json_array_size(rounds))
            print_models(round);
        print_round(round, i + 1);
        putchar('\n');
    }
    print_outcome(document);
}
