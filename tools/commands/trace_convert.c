#include <unistd.h>

#include "bench/formats/trace/format.h"
#include "emul/text/files.h"
#include "emul/text/result.h"
#include "tools/trace_input.h"

/* Never the name that the trace gives: fio would write to that device. */
#define DEFAULT_TARGET "disk"

static const struct trace_format *format_to_write(const struct call *call, struct error *error)
{
    const char *name = call_value(call, "to");
    const struct trace_format *format = trace_format_named(name ? name : "", true, error);

    if (!name)
        return null_bad_input(error, "name the format to write, as in --to csv");
    if (!format || call_has(call, "output"))
        return format;
    if (call_has(call, "json"))
        return null_bad_input(error, "--json takes standard output; add -o FILE");
    if (format->writer->binary && isatty(STDOUT_FILENO))
        return null_bad_input(error, "%s is binary; add -o NAME.blktrace.0", format->name);
    return format;
}

static json_t *convert(const struct call *call, struct trace *trace,
                       const struct trace_format *format, struct error *error)
{
    const char *path = call_value(call, "output");
    const char *target = call_value(call, "target");
    struct output output = { 0 };
    uint64_t written;

    if (path && !output_open(&output, path, error))
        return NULL;

    struct trace_sink sink = { path ? output.stream : stdout, target ? target : DEFAULT_TARGET };

    if (!trace_convert(trace, format->writer, sink, &written, error) ||
        (path && !output_commit(&output, error))) {
        output_discard(&output);
        return NULL;
    }

    json_t *report =
        json_pack("{si ss ss sI sI s[]}", "format", RESULT_FORMAT, "from",
                  trace_info(trace)->format->name, "to", format->name, "written", written,
                  "skipped_lines", trace_info(trace)->skipped_lines, "warnings");

    trace_warn(trace, report);
    return report;
}

static bool execute(struct call *call, struct error *error)
{
    const struct trace_format *format = format_to_write(call, error);
    const char *label = call_has(call, "output") ? "converting" : NULL;
    struct trace *trace = format ? call_open_trace(call, label, error) : NULL;
    json_t *report = trace ? convert(call, trace, format, error) : NULL;

    trace_close(trace);
    return call_print(call, report, NULL);
}

const struct subcommand trace_convert_command = {
    .name = "trace convert",
    .arguments = "FILE --to FORMAT",
    .summary = "Write a block trace in another format",
    .details = "Times start at the first request. blkparse wants its input named NAME.blktrace.0.",
    .list_choices = list_trace_formats,
    .example = "diskbed trace convert db.csv --to blktrace -o db.blktrace.0",
    .flags =
        (const struct flag[]){
            { .name = "to", .value = "FORMAT", .help = "csv, fio or blktrace" },
            FLAG_OUTPUT("FILE", "Write here, not to standard output"),
            { .name = "target",
              .value = "PATH",
              .help = "The file that a fio iolog names; \"" DEFAULT_TARGET "\" if left out" },
            FLAG_TRACE_DEVICE,
            FLAG_TRACE_FORMAT,
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
