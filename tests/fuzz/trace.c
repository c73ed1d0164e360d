/* A trace of any format: its statistics, its conversions and its replay. The file "options" may
 * name a format and then a device. */
#include "bench/formats/trace/format.h"
#include "bench/formats/trace/stats.h"
#include "tests/fuzz/fuzz.h"

static bool take_stats(const struct trace_options *options)
{
    struct error error = { 0 };
    struct trace *trace = trace_open(INPUT, options, &error);
    json_t *stats = trace ? trace_stats(trace, &error) : NULL;

    trace_close(trace);
    if (!accepted(stats, &error))
        return false;
    require_printable(stats);
    return true;
}

static uint64_t count_records(const char *path, const char *format)
{
    struct error error = { 0 };
    struct trace *trace = trace_open(path, &(struct trace_options){ .format = format }, &error);
    struct trace_record record;
    uint64_t count = 0;

    for (int64_t last_ns = 0; trace && trace_next(trace, &record, &error); count++) {
        require(record.time_ns >= last_ns, "time falls in %s", format);
        last_ns = record.time_ns;
    }
    require(error.kind == ERROR_NONE, "what we wrote as %s is refused: %s", format, error.message);
    trace_close(trace);
    return count;
}

/* What is written must be read back in full. */
static void convert(const struct trace_options *options, const struct trace_format *format)
{
    struct error error = { 0 };
    struct trace *trace = trace_open(INPUT, options, &error);
    struct trace_sink sink = { fopen("converted", "we"), "disk" };
    uint64_t written;

    require(trace && sink.stream, "%s", error.message);

    bool done = accepted(trace_convert(trace, format->writer, sink, &written, &error), &error);

    fclose(sink.stream);
    trace_close(trace);
    require(!done || written == 0 || count_records("converted", format->name) == written,
            "%s loses requests", format->name);
}

static void replay(const char *workload)
{
    struct scenario *scenario = scenario_with(workload);

    if (scenario)
        simulate_briefly(scenario);
    scenario_free(scenario);
}

bool fuzz_trace(void)
{
    AUTO_FREE const char **lines = lines_of("options");
    struct trace_options options = { .format = lines[0], .device = lines[0] ? lines[1] : NULL };

    if (!take_stats(&options))
        return false;
    for (const struct trace_format *const *format = trace_formats; *format; format++) {
        if ((*format)->writer)
            convert(&options, *format);
    }
    replay("{ trace: " INPUT ", wrap: true, loop: open }");
    replay("{ trace: " INPUT ", loop: closed, speed: 0.001 }");
    return true;
}
