#include "bench/fit/fit.h"

#include "tools/command.h"
#include "tools/output/table.h"

static const struct {
    const char *key, *title;
} figures[] = {
    { "iops", "IOPS" }, { "mean_ms", "mean ms" }, { "p50_ms", "p50 ms" }, { "p95_ms", "p95 ms" }
};

static void print_parameters(const json_t *document)
{
    struct table table = { 0 };

    table_row(&table, "Tuned in %s\tbefore\tafter", json_text_at(document, "datastore"));
    json_for_each (parameter, json_at(document, "parameters"))
        table_row(&table, "%s\t%s\t%s", json_text_at(parameter, "key"),
                  json_text_at(parameter, "before"), json_text_at(parameter, "after"));
    if (table.count == 1)
        table_row(&table, "nothing");
    table_print(&table);
}

/* With a `title`, this is the header for rows like `row`. */
static void add_row(struct table *table, const json_t *row, const char *title)
{
    table_row(table, "%s", title ? title : json_text_at(row, "name"));
    for (size_t i = 0; i < ARRAY_SIZE(figures); i++) {
        const json_t *measured = json_at(json_at(row, "measured"), figures[i].key);

        if (measured && title)
            table_cell(table, "%s\tmodelled", figures[i].title);
        else if (measured)
            table_cell(table, "%s\t%s", FIGURE(json_number_value(measured)),
                       FIGURE(json_number_at(json_at(row, "modelled"), figures[i].key)));
    }
    if (json_at(row, "demerit_ms"))
        table_cell(table, "%s", title ? "demerit ms" : FIGURE(json_number_at(row, "demerit_ms")));
    if (title)
        table_cell(table, "error");
    else
        table_cell(table, "%.1f%%", json_number_at(row, "error_pct"));
}

static void print_comparison(const json_t *comparison, const char *title)
{
    const json_t *rows = json_at(comparison, "rows");
    struct table table = { 0 };

    putchar('\n');
    add_row(&table, json_array_get(rows, 0), title);
    json_for_each (row, rows)
        add_row(&table, row, NULL);
    table_print(&table);
}

static void print_fit(const json_t *document)
{
    const json_t *held_out = json_at(document, "held_out");

    print_parameters(document);
    print_comparison(json_at(document, "fitted"), "Fitted on");
    if (json_is_object(held_out))
        print_comparison(held_out, "Held out");
    printf("\nThe %s is %.1f%% where fitted", json_text_at(document, "error"),
           json_number_at(document, "fitted.error_pct"));
    if (json_is_object(held_out))
        printf(", and %.1f%% where held out (%.1f%% before the fit)",
               json_number_at(held_out, "error_pct"),
               json_number_at(held_out, "unfitted_error_pct"));
    puts(".");
}

static bool check_call(const struct call *call, struct error *error)
{
    if (call_has(call, "trace") == call_has(call, "fio"))
        return bad_input(error, "fit takes one kind of measurement; give --trace FILE or "
                                "--fio JSON...");
    if (call_has(call, "trace") && call->argument_count > 1)
        return bad_input(error, "\"%s\" is an argument too many; give one scenario and one trace",
                         call->arguments[1]);
    if (call_has(call, "fio") && call_has(call, "device"))
        return bad_input(error, "--device picks from a trace; remove it");
    if (!call_has(call, "output"))
        return bad_input(error, "the fitted scenario needs a name; add -o FITTED.yaml");
    return true;
}

static bool execute(struct call *call, struct error *error)
{
    size_t count = 0;

    if (!check_call(call, error))
        return false;
    while (call_values(call, "fio")[count])
        count++;

    /* Of `--fio a b c`, all but the first come as arguments. */
    AUTO_FREE const char **fio_paths = xcalloc(count + call->argument_count, sizeof(*fio_paths));
    struct fit_options options = { .scenario = call->arguments[0],
                                   .overrides = call_values(call, "set"),
                                   .datastore = call_value(call, "datastore"),
                                   .trace = call_value(call, "trace"),
                                   .device = call_value(call, "device"),
                                   .fio_paths = fio_paths,
                                   .hold_out = call_value(call, "hold-out"),
                                   .output = call_value(call, "output"),
                                   .progress = call_progress(call, "fitting") };

    memcpy(fio_paths, call_values(call, "fio"), count * sizeof(*fio_paths));
    memcpy(fio_paths + count, call->arguments + 1, (call->argument_count - 1) * sizeof(*fio_paths));
    return call_print(call, fit_scenario(&options, error), print_fit);
}

const struct subcommand fit_command = {
    .name = "fit",
    .arguments = "SCENARIO (--trace FILE | --fio JSON...) -o FITTED.yaml",
    .summary = "Tune a datastore to the measurements of a real device",
    .details =
        "It starts from the scenario's data-sheet figures, and works in virtual time. Unless\n"
        "--hold-out says otherwise, it holds a part of the measurements out to find its\n"
        "error, and then fits again on all of them.",
    .example = "diskbed fit my-disk.yaml --fio rand*.json -o fitted.yaml",
    .flags =
        (const struct flag[]){
            { .name = "trace", .value = "FILE", .help = "A block trace with response times" },
            { .name = "fio", .value = "JSON...", .repeats = true, .help = "Results of fio" },
            FLAG_OUTPUT("FILE", "The scenario to write"),
            { .name = "hold-out",
              .value = "PART",
              .help = "Never fit on a trace's last 50%, say, or on fio depths 2,8,16; 0 for none" },
            { .name = "datastore", .value = "NAME", .help = "Which of the scenario's to tune" },
            { .name = "device", .value = "NAME", .help = "Which of the trace's to follow" },
            FLAG_SET,
            FLAG_PLUGIN,
            FLAG_REPORT,
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
