#include "bench/formats/fio/report.h"

#include <math.h>

#include "emul/text/text.h"

#define REPORT_LIMIT_BYTES (64 * MiB)

enum { JOB_LIMIT = 16384 }; /* fio itself runs 4,096 */

static unsigned line_of(const char *text, const char *position)
{
    unsigned line = 1;

    for (; text < position; text++)
        line += *text == '\n';
    return line;
}

/* The report starts with a brace at the start of a line. With --status-interval there are several,
 * and the last is the whole. */
json_t *fio_report_load(const char *path, struct error *error)
{
    AUTO_FREE char *text = text_read_all(path, REPORT_LIMIT_BYTES, error);
    json_t *report = NULL;
    const char *damaged = NULL; /* the last such document */
    json_error_t damage;

    if (!text)
        return NULL;
    error_set(error, ERROR_BAD_INPUT,
              "%s:1: there is no fio report, only \"%.*s\"; run fio with --output-format=json",
              path, (int)MIN(strcspn(text, "\n"), 200), text);
    for (const char *line = text; *line; line = strchr(line, '\n') + 1) {
        const char *start = line == text ? line + strspn(line, " \t") : line;
        json_error_t problem;

        if (*start != '{')
            continue;

        json_t *document =
            json_loads(start, JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL, &problem);

        if (json_array_size(json_object_get(document, "jobs")) > 0) {
            json_decref(report);
            report = json_incref(document);
        } else if (!document) {
            damaged = start;
            damage = problem;
        }
        json_decref(document);
        line = start + MAX(problem.position, 1) - 1;
    }
    if (damaged)
        error_set(error, ERROR_BAD_INPUT, "%s:%u: the JSON is damaged: %s; run fio again", path,
                  line_of(text, damaged) + MAX(damage.line, 1) - 1, damage.text);
    if (json_array_size(json_at(report, "jobs")) <= JOB_LIMIT)
        return report;
    error_set(error, ERROR_BAD_INPUT, "%s:1: there are more than %d jobs; give one run's report",
              path, JOB_LIMIT);
    json_decref(report);
    return NULL;
}

const char *fio_job_option(const json_t *report, const json_t *job, const char *name)
{
    const json_t *own = json_object_get(json_object_get(job, "job options"), name);

    return json_string_value(
        own ? own : json_object_get(json_object_get(report, "global options"), name));
}

static int64_t bounded_ns(double ns)
{
    return (int64_t)fmin(fmax(ns, 0), 0x1p62);
}

static void add_side(struct tally_side *side, double *iops, const json_t *figures,
                     double time_scale)
{
    /* Before 3.0, fio gave latencies in µs, and "io_bytes" in KiB. */
    bool is_old = !json_at(figures, "lat_ns");
    const json_t *latency = json_at(figures, is_old ? "lat" : "lat_ns");
    double unit_ns = (is_old ? 1000.0 : 1.0) / time_scale;
    double mean_ns = json_number_or(latency, "mean", 0) * unit_ns;
    double ops = json_at(figures, "total_ios") ? json_number_or(figures, "total_ios", 0)
                                               : json_number_or(figures, "iops", 0) *
                                                     json_number_or(figures, "runtime", 0) / 1000;
    struct histogram histogram = { 0 };

    if (!(ops >= 1 && ops < 0x1p53))
        return;
    json_for_each_member (value, count, json_at(latency, "bins"))
        histogram_add_many(&histogram, bounded_ns(strtod(value, NULL) * unit_ns),
                           bounded_ns(json_number_value(count)));
    if (histogram.count == 0)
        histogram_add_many(&histogram, bounded_ns(mean_ns), (uint64_t)ops);
    histogram.sum_ns = mean_ns * (double)histogram.count;
    histogram.max_ns = bounded_ns(json_number_or(latency, "max", 0) * unit_ns);
    histogram_merge(&side->latency, &histogram);
    histogram_clear(&histogram);
    side->bytes += bounded_ns(json_number_or(figures, "io_bytes", 0) * (double)(is_old ? KiB : 1));
    *iops += json_number_or(figures, "iops", 0) * time_scale;
}

void fio_totals_add(struct fio_totals *totals, const json_t *job, double time_scale)
{
    add_side(&totals->tally.read, &totals->read_iops, json_at(job, "read"), time_scale);
    add_side(&totals->tally.write, &totals->write_iops, json_at(job, "write"), time_scale);
}

json_t *fio_totals_finish(struct fio_totals *totals, json_t *object)
{
    double iops[] = { totals->read_iops + totals->write_iops, totals->read_iops,
                      totals->write_iops };

    tally_report_iops(&totals->tally, iops, object);
    tally_clear(&totals->tally);
    *totals = (struct fio_totals){ 0 };
    return object;
}
