#include "tools/report/report.h"

#include "tools/command.h"

enum { INPUT_LIMIT = 64 };

static void print_summary(const json_t *summary)
{
    const char *path = text_at(summary, "report");

    if (!starts_with(path, "/dev/"))
        printf("Wrote %s\n", path);
}

static bool read_inputs(const struct call *call, struct input *inputs, struct error *error)
{
    for (unsigned i = 0; i < call->argument_count; i++) {
        if (!input_read(&inputs[i], call->arguments[i], error))
            return false;
    }
    return true;
}

static bool execute(struct call *call, struct error *error)
{
    struct input inputs[INPUT_LIMIT] = { 0 };
    AUTO_FREE char *title = call_text(call);
    struct report_options options = { call_value(call, "output"), title,
                                      call_value(call, "chart") };

    if (!options.path)
        return bad_input(error, "the report needs a name; add -o report.%s",
                         options.chart ? "svg" : "html");

    const char *ending = strrchr(options.path, '.');

    if (ending && (same_text(ending, ".pdf") || same_text(ending, ".png") ||
                   (same_text(ending, ".svg") && !options.chart)))
        return bad_input(error, "a report is HTML, and with --chart NAME one SVG; name it so");

    AUTO_JSON json_t *summary = json_pack("{si so? s[]}", "format", RESULT_FORMAT, "report",
                                          json_string(options.path), "warnings");
    bool done = read_inputs(call, inputs, error) &&
                report_write(inputs, call->argument_count, &options, summary, error);

    for (unsigned i = 0; i < call->argument_count; i++)
        input_destroy(&inputs[i]);
    return done && call_print(call, json_incref(summary), print_summary);
}

const struct subcommand report_command = {
    .name = "report",
    .arguments = "INPUT... -o REPORT.html",
    .summary = "Put results on one page, with charts",
    .details = "An input is what a command printed under --json, a sweep's table, or a folder of\n"
               "--trace-out. Later results and predictions are set beside the first result.\n"
               "The charts need gnuplot; without it the page keeps its tables.",
    .example = "diskbed report before.json after.json -o report.html",
    .flags =
        (const struct flag[]){
            FLAG_OUTPUT("FILE", "Where it goes"),
            { .name = "chart",
              .value = "NAME",
              .help = "Write only this chart, such as distribution or iops, as SVG" },
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = INPUT_LIMIT,
    .run = execute,
};
