#include "bench/sweep/sweep.h"

#include "tools/command.h"

static bool parse_shard(const char *text, struct sweep_options *options, struct error *error)
{
    char *slash;
    char *end = NULL;
    unsigned long shard = strtoul(text, &slash, 10);
    unsigned long count = *slash == '/' ? strtoul(slash + 1, &end, 10) : 0;

    if (!end || *end || shard < 1 || shard > count || count > POINT_LIMIT)
        return bad_input(error, "--shard %s: write I/N with I from 1 to N, such as 1/4", text);
    options->shard = shard;
    options->shard_count = count;
    return true;
}

static bool read_design(const struct call *call, struct design *design, struct error *error)
{
    unsigned seed = 1;

    if (call->argument_count > 1)
        return bad_input(error, "\"%s\" is an argument too many; a sweep has one scenario",
                         call->arguments[1]);
    if (!call_count(call, "sample", 1, POINT_LIMIT, &design->samples, error) ||
        !call_count(call, "seed", 0, 1000000000, &seed, error))
        return false;
    if (design->samples && !call_has(call, "vary"))
        return bad_input(error, "--sample needs ranges to draw from; add --vary clients=1..64");
    if (!design->samples && call_has(call, "seed"))
        return bad_input(error, "--seed picks a --sample; for the runs' seed write --set seed=N");
    design->seed = seed;
    for (const char *const *axis = call_values(call, "vary"); *axis; axis++) {
        if (!design_add_axis(design, *axis, error))
            return false;
    }
    design->root = call_read_scenario(call, error);
    return design->root != NULL;
}

static json_t *measure(const struct call *call, const char *table_path, struct error *error)
{
    struct sweep_options options = { .table_path = table_path,
                                     .trace_folder = call_value(call, "trace-out"),
                                     .clock = call_clock(call),
                                     .progress = call_progress(call, "sweeping") };
    const char *shard = call_value(call, "shard");
    struct design design = { 0 };
    json_t *summary = NULL;

    if (parse_shard(shard ? shard : "1/1", &options, error) && read_design(call, &design, error))
        summary = sweep_measure(&design, &options, error);
    design_destroy(&design);
    return summary;
}

static bool refuse_other_flags(const struct call *call, const char *mode, struct error *error)
{
    for (const struct flag *flag = call->command->flags; flag->name; flag++) {
        if (call_has(call, flag->name) && !same_text(flag->name, mode) &&
            !same_text(flag->name, "output") && !same_text(flag->name, "json") &&
            !same_text(flag->name, "report"))
            return bad_input(error, "--%s measures nothing; remove --%s", mode, flag->name);
    }
    return true;
}

static void print_summary(const json_t *summary)
{
    const char *table = json_string_value(json_at(summary, "table"));

    if (!table || same_text(table, "/dev/stdout"))
        return;
    printf("%s: %.0f runs", table, json_number_at(summary, "runs"));
    if (json_number_at(summary, "resumed") > 0)
        printf(", %.0f of them from before the interruption", json_number_at(summary, "resumed"));
    putchar('\n');
}

static bool execute(struct call *call, struct error *error)
{
    const char *table_path = call_value(call, "output");

    if (!table_path)
        return bad_input(error, "the table needs a name; add -o TABLE.csv");
    if (call_has(call, "import"))
        return refuse_other_flags(call, "import", error) &&
               call_print(call, sweep_import(call->arguments, table_path, error), print_summary);
    if (call_has(call, "join"))
        return refuse_other_flags(call, "join", error) &&
               call_print(call, sweep_join(call->arguments, table_path, error), print_summary);
    return call_print(call, measure(call, table_path, error), print_summary);
}

const struct subcommand sweep_command = {
    .name = "sweep",
    .arguments = "(SCENARIO | --import FOLDER... | --join PART...) -o TABLE.csv",
    .summary = "Measure many variants of a scenario into a table",
    .details = "A key is as for --set, or a workload's key alone, such as clients, for every VM.\n"
               "Values are A,B,... or LOW..HIGH:STEP, where a step of x2 doubles.\n"
               "After an interruption the same command goes on where it stopped.",
    .example =
        "diskbed sweep ds8700 --vary clients=1..128:x2 --vary read=0%,100% --virtual -o t.csv",
    .flags =
        (const struct flag[]){
            { .name = "vary",
              .value = "KEY=VALUES",
              .repeats = true,
              .help = "Measure each of these values with each of the other keys'" },
            { .name = "sample", .value = "N", .help = "Measure N random points instead" },
            { .name = "seed", .value = "N", .help = "Draw another sample" },
            { .name = "virtual", .help = "Measure in virtual time, on all cores" },
            { .name = "shard", .value = "I/N", .help = "Measure every Nth run, from the Ith" },
            { .name = "join", .help = "Put the tables of shards together" },
            { .name = "import", .help = "Make the table from fio's JSON reports" },
            FLAG_OUTPUT("TABLE.csv", "Where it goes"),
            { .name = "trace-out",
              .value = "DIR",
              .help = "Write DIR/RUN/VM.csv, and name them in the table" },
            FLAG_SET,
            FLAG_PLUGIN,
            FLAG_REPORT,
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
