#include "bench/formats/ffsb/report.h"

#include <math.h>
#include <stdio.h>

#include "emul/text/text.h"

enum { READ, WRITE, OTHER };

struct report {
    double time_scale, seconds;
    json_t *own; /* of the last table, which is the total: transactions by operation */
    struct calls {
        double count, sum_ms, max_ms, bytes;
        struct histogram each;
    } calls[OTHER];
    int listing; /* whose calls the lines list */
};

static int side_named(const char *name)
{
    return strcasecmp(name, "read") == 0 ? READ : strcasecmp(name, "write") == 0 ? WRITE : OTHER;
}

static int64_t bounded(double value)
{
    return (int64_t)fmin(fmax(round(value), 0), 0x1p60);
}

static int64_t model_ns(const struct report *report, double host_ms)
{
    return bounded(host_ms * NS_PER_MS / report->time_scale);
}

/* Such as "8.49MB/sec", in powers of 1024. */
static double bytes_per_s(const char *text)
{
    static const char units[] = "BKMG";
    char *unit;
    double value = strtod(text, &unit);
    const char *found = *unit ? strchr(units, *unit) : NULL;

    return found ? ldexp(value, 10 * (int)(found - units)) : 0;
}

/* The next number, or NAN. It moves on behind it. */
static double take_number(char **text)
{
    char *start = *text;
    double value = strtod(start, text);

    return *text == start || !isfinite(value) ? NAN : value;
}

/* "[   read]  min  mean  max  count" for each group, and later "[   read]  Total calls: n". */
static void parse_calls(struct report *report, char *line)
{
    char *rest = line + 1;
    int side = side_named(trim(strsep(&rest, "]")));
    double figures[4];

    report->listing = rest && strstr(rest, "Total calls") ? side : OTHER;
    for (size_t i = 0; i < ARRAY_SIZE(figures); i++) {
        if (!rest || side == OTHER || isnan(figures[i] = take_number(&rest)))
            return;
    }
    report->calls[side].sum_ms += figures[1] * figures[3];
    report->calls[side].max_ms = fmax(report->calls[side].max_ms, figures[2]);
    report->calls[side].count += figures[3];
}

static void parse_line(struct report *report, char *line)
{
    char *rest = line;
    double number = take_number(&rest);
    char *colon = strchr(line, ':');

    if (*line == '[') {
        parse_calls(report, line);
    } else if (!isnan(number) && !*rest && report->listing != OTHER) {
        histogram_add(&report->calls[report->listing].each, model_ns(report, number));
    } else if (!isnan(number) && same_text(rest, " Transactions per Second")) {
        json_object_set_new(report->own, "transactions_per_s",
                            json_real(number * report->time_scale));
    } else if (starts_with(line, "Benchmark took ")) {
        report->seconds = strtod(line + strlen("Benchmark took "), NULL);
    } else if (colon &&
               (starts_with(line, "Read Throughput:") || starts_with(line, "Write Throughput:"))) {
        report->calls[*line == 'R' ? READ : WRITE].bytes = bytes_per_s(colon + 1) * report->seconds;
    } else if (colon && report->seconds > 0 && strchr(colon, '%')) {
        *colon = '\0';
        json_object_set_new(json_at(report->own, "transactions"), trim(line),
                            json_integer(bounded(strtod(colon + 1, NULL))));
    }
}

static void fill_side(struct tally_side *side, struct calls *calls, const struct report *report)
{
    side->bytes = bounded(calls->bytes);
    if (calls->each.count == (uint64_t)bounded(calls->count)) {
        histogram_merge(&side->latency, &calls->each);
    } else if (calls->count >= 1) {
        histogram_add_many(&side->latency, model_ns(report, calls->sum_ms / calls->count),
                           bounded(calls->count));
        side->latency.max_ns = model_ns(report, calls->max_ms);
    }
}

static json_t *client_of(struct report *report)
{
    static const char *const latencies[] = { "all.latency_ms", "read.latency_ms",
                                             "write.latency_ms" };
    int64_t elapsed_ns = model_ns(report, 1000 * report->seconds);
    json_t *client =
        json_pack("{ss sf}", "tool", "ffsb", "duration_s", (double)elapsed_ns / NS_PER_S);
    struct tally tally = { 0 };

    fill_side(&tally.read, &report->calls[READ], report);
    fill_side(&tally.write, &report->calls[WRITE], report);
    tally_report(&tally, elapsed_ns, client);

    bool listed =
        tally_ops(&tally) == report->calls[READ].each.count + report->calls[WRITE].each.count;

    for (size_t i = 0; !listed && i < ARRAY_SIZE(latencies); i++) {
        json_object_del(json_at(client, latencies[i]), "p50");
        json_object_del(json_at(client, latencies[i]), "p95");
        json_object_del(json_at(client, latencies[i]), "p99");
    }
    tally_clear(&tally);
    json_object_set(client, "report", report->own);
    return client;
}

json_t *ffsb_report_load(const char *path, double time_scale, struct error *error)
{
    struct report report = { time_scale, .own = json_pack("{s{}}", "transactions"),
                             .listing = OTHER };
    struct text *text = text_open(path, error);
    json_t *client = NULL;

    for (char *line; text && (line = text_next_line(text, error));)
        parse_line(&report, trim(line));
    if (text && error->kind == ERROR_NONE) {
        if (report.seconds > 0 && json_at(report.own, "transactions_per_s"))
            client = client_of(&report);
        else
            error_set(error, ERROR_FAILED, "FFSB ended without a report");
    }
    text_close(text);
    histogram_clear(&report.calls[READ].each);
    histogram_clear(&report.calls[WRITE].each);
    json_decref(report.own);
    return client;
}
