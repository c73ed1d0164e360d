#include "bench/formats/fio/measured_point.h"

#include <math.h>

#include "bench/formats/fio/report.h"
#include "bench/formats/fio/value.h"
#include "emul/core/vector.h"
#include "emul/scenario/workload.h"

/* Within these, the requests of two jobs are of one kind. */
#define SIZE_TOLERANCE 0.1
#define SHARE_TOLERANCE 0.1

static const char *job_name(const json_t *job)
{
    return json_text_or(job, "jobname", "");
}

/* Sums over like jobs of a group. The last three are weighted by IOPS. */
struct job_sums {
    const json_t *first_job;
    double depth, span_bytes;
    bool guessed, buffered, blended;
    double iops, read_iops, random_iops;
    double bytes, latency_ms, latency_squares;
};

static bool are_near(double bytes, double other_bytes)
{
    return fabs(bytes - other_bytes) <= SIZE_TOLERANCE * fmax(bytes, other_bytes);
}

static const char *option_or_alias(const json_t *report, const json_t *job, const char *name,
                                   const char *alias)
{
    const char *value = fio_job_option(report, job, name);

    return value ? value : fio_job_option(report, job, alias);
}

/* 0 for an option that is not set, or is no single number or size. */
static double option_number(const json_t *report, const json_t *job, const char *name)
{
    const char *text = fio_job_option(report, job, name);
    const char *base = fio_job_option(report, job, "kb_base");

    if (!text)
        return 0;

    double number = fio_take_value(&text, FIO_BYTES, base && same_text(base, "1000") ? 1000 : 1024);

    return number > 0 && !*text ? number : 0;
}

/* How many threads an entry of "jobs" stands for: under group_reporting all its clones. */
static double threads_of(const json_t *report, const json_t *job)
{
    json_for_each (other, json_object_get(report, "jobs")) {
        if (other != job && same_text(job_name(other), job_name(job)) &&
            json_number_or(other, "groupid", 0) == json_number_or(job, "groupid", 0))
            return 1;
    }
    return fmax(option_number(report, job, "numjobs"), 1);
}

static double guess_random_share(const json_t *job, const char *path, double size_bytes)
{
    const char *names[] = { job_name(job), strrchr(path, '/') ? strrchr(path, '/') : path };

    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        if (strcasestr(names[i], "rand") || strcasestr(names[i], "seq"))
            return strcasestr(names[i], "rand") != NULL;
    }
    return size_bytes < 64 * KiB;
}

/* NAN for a pattern that fio does not have. */
static double stated_random_share(const json_t *report, const json_t *job)
{
    const char *pattern = option_or_alias(report, job, "rw", "readwrite");
    const char *percentage = fio_job_option(report, job, "percentage_random");

    if (!pattern || starts_with(pattern, "read") || starts_with(pattern, "write") ||
        starts_with(pattern, "rw") || starts_with(pattern, "trim"))
        return 0;
    if (!starts_with(pattern, "rand"))
        return NAN;
    return percentage ? fmin(fmax(strtod(percentage, NULL) / 100, 0), 1) : 1;
}

static void add_side(struct job_sums *group, const json_t *side)
{
    /* Before 3.0, fio gave latencies in µs. "bw" is in KiB/s in all versions. */
    bool is_old = !json_at(side, "lat_ns");
    const json_t *latency = json_at(side, is_old ? "lat" : "lat_ns");
    double mean_ms = json_number_or(latency, "mean", 0) / (is_old ? 1e3 : 1e6);
    double deviation_ms = json_number_or(latency, "stddev", 0) / (is_old ? 1e3 : 1e6);
    double iops = json_number_or(side, "iops", 0);
    double ops = json_number_or(side, "total_ios", 0);

    if (!(iops > 0))
        return;
    group->iops += iops;
    group->bytes += ops > 0 ? iops * json_number_or(side, "io_bytes", 0) * (is_old ? 1024 : 1) / ops
                            : json_number_or(side, "bw", 0) * 1024;
    group->latency_ms += iops * mean_ms;
    group->latency_squares += iops * (mean_ms * mean_ms + deviation_ms * deviation_ms);
}

/* Under group_reporting fio sums all jobs of a group, and gives the options of the first. */
static bool contradicts_options(const json_t *report, const json_t *job, double size_bytes)
{
    const char *pattern = option_or_alias(report, job, "rw", "readwrite");
    double block_bytes = option_number(report, job, "bs");
    bool reads = json_number_or(job, "read.iops", 0) > 0;
    bool writes = json_number_or(job, "write.iops", 0) > 0;

    if (!pattern || fio_job_option(report, job, "read_iolog") ||
        option_or_alias(report, job, "verify", "verify_pattern"))
        return false;
    if (reads && writes && !strstr(pattern, "rw") && !strstr(pattern, "readwrite"))
        return true;
    return block_bytes > 0 && !option_or_alias(report, job, "bssplit", "bsrange") &&
           !are_near(size_bytes, block_bytes);
}

static void add_job(struct job_sums *group, const json_t *report, const json_t *job,
                    const char *path)
{
    struct job_sums before = *group;
    bool has_options = json_at(job, "job options") || json_at(report, "global options");
    double threads = threads_of(report, job);
    double size_bytes = option_number(report, job, "size");

    add_side(group, json_at(job, "read"));
    group->read_iops += group->iops - before.iops;
    add_side(group, json_at(job, "write"));

    double iops = group->iops - before.iops;

    if (iops == 0)
        return;
    group->first_job = before.first_job ? before.first_job : job;
    group->depth += threads * fmax(option_number(report, job, "iodepth"), 1);
    group->random_iops +=
        iops * (has_options ? stated_random_share(report, job)
                            : guess_random_share(job, path, (group->bytes - before.bytes) / iops));
    group->guessed |= !has_options;
    group->blended |= contradicts_options(report, job, (group->bytes - before.bytes) / iops);
    group->buffered |= has_options && option_number(report, job, "direct") == 0 &&
                       !fio_job_option(report, job, "buffered");

    /* Jobs that name their file share it; the others each have their own. */
    size_bytes = size_bytes > 0 ? size_bytes : option_number(report, job, "filesize");
    group->span_bytes = fio_job_option(report, job, "filename")
                            ? fmax(group->span_bytes, size_bytes)
                            : group->span_bytes + threads * size_bytes;
}

/* A whole number from 1 to `limit`. Old versions round IOPS, which blurs what follows from them, so
 * a power of two that is close wins. */
static uint64_t round_inexact(double value, uint64_t limit)
{
    double power = exp2(round(log2(value)));

    return llround(fmin(fmax(fabs(value / power - 1) < 0.02 ? power : value, 1), (double)limit));
}

static struct fio_point point_of(const struct job_sums *group, const char *path, unsigned place)
{
    double outstanding = group->latency_ms / 1000;
    bool kept_depth =
        !group->guessed && outstanding > 0.75 * group->depth && outstanding < 1.1 * group->depth;
    double mean_ms = group->latency_ms / group->iops;
    struct fio_point point = {
        .path = path,
        .place = place,
        .clients = kept_depth ? (uint64_t)fmin(group->depth, CLIENT_LIMIT)
                              : round_inexact(outstanding, CLIENT_LIMIT),
        .size_bytes = SECTOR_BYTES * round_inexact(group->bytes / group->iops / SECTOR_BYTES,
                                                   REQUEST_LIMIT_BYTES / SECTOR_BYTES),
        .read_share = group->read_iops / group->iops,
        .random_share = fmin(group->random_iops / group->iops, 1),
        .span_bytes = (uint64_t)fmin(group->span_bytes, 0x1p61),
        .guessed = group->guessed,
        .buffered = group->buffered,
        .blended = group->blended,
        .iops = group->iops,
        .latency_ms = mean_ms,
        .deviation_ms = sqrt(fmax(group->latency_squares / group->iops - mean_ms * mean_ms, 0)),
    };
    size_t length = strlen(job_name(group->first_job));

    /* Cut between characters, so that the name stays UTF-8. */
    while (length >= sizeof(point.job) || (job_name(group->first_job)[length] & 0xc0) == 0x80)
        length--;
    memcpy(point.job, job_name(group->first_job), length);
    return point;
}

static bool add_point(struct fio_points *points, const struct job_sums *group, unsigned place,
                      const char *path, struct error *error)
{
    if (!(group->iops > 1e-6 && group->latency_ms / group->iops > 1e-6 && group->bytes > 0) ||
        !isfinite(group->iops + group->bytes + group->latency_squares))
        return bad_input(error,
                         "%s: job \"%s\" reports no latency or no bytes; run fio without "
                         "gtod_reduce and disable_lat",
                         path, job_name(group->first_job));
    if (isnan(group->random_iops))
        return bad_input(error, "%s: job \"%s\" has an unknown rw; give the report as fio wrote it",
                         path, job_name(group->first_job));
    *APPEND(points->items, points->count) = point_of(group, path, place);
    return true;
}

/* Clones are alike however few requests they drew. */
static bool are_alike(const struct job_sums *a, const struct job_sums *b)
{
    const json_t *options = json_at(a->first_job, "job options");

    if (options ? json_equal(options, json_at(b->first_job, "job options"))
                : same_text(job_name(a->first_job), job_name(b->first_job)))
        return true;
    return are_near(a->bytes / a->iops, b->bytes / b->iops) &&
           fabs(a->read_iops / a->iops - b->read_iops / b->iops) <= SHARE_TOLERANCE &&
           fabs(a->random_iops / a->iops - b->random_iops / b->iops) <= SHARE_TOLERANCE;
}

/* Adds the job to the first of `count` kinds that it is like, or as a new one. Gives their number.
 */
static unsigned sort_job(struct job_sums *kinds, unsigned count, const json_t *report,
                         const json_t *job, const char *path)
{
    struct job_sums *alone = &kinds[count];

    *alone = (struct job_sums){ 0 };
    add_job(alone, report, job, path);
    if (!alone->first_job)
        return count;
    for (struct job_sums *kind = kinds; kind < alone; kind++) {
        if (are_alike(kind, alone)) {
            add_job(kind, report, job, path);
            return count;
        }
    }
    return count + 1;
}

static bool ran_together(const json_t *report, const json_t *job, const json_t *next)
{
    const char *awaited = fio_job_option(report, job, "wait_for");
    const char *next_awaited = fio_job_option(report, next, "wait_for");

    return json_number_or(next, "groupid", 0) == json_number_or(job, "groupid", 0) &&
           same_text(awaited ? awaited : "", next_awaited ? next_awaited : "");
}

bool fio_points_load(struct fio_points *points, const char *path, struct error *error)
{
    AUTO_JSON json_t *report = fio_report_load(path, error);
    const json_t *jobs = json_object_get(report, "jobs");
    AUTO_FREE struct job_sums *kinds = xcalloc(json_array_size(jobs) + 1, sizeof(*kinds));
    unsigned kind_count = 0;
    size_t count_before = points->count;

    if (!report)
        return false;
    json_for_each_indexed (i, job, jobs) {
        const json_t *next = json_array_get(jobs, i + 1);

        if (json_number_or(job, "error", 0) != 0)
            return bad_input(error, "%s: job \"%s\" ended with error %g; run fio again", path,
                             job_name(job), json_number_or(job, "error", 0));
        kind_count = sort_job(kinds, kind_count, report, job, path);
        if (next && ran_together(report, job, next))
            continue;
        for (unsigned place = 0; place < kind_count; place++) {
            if (!add_point(points, &kinds[place], place, path, error))
                return false;
        }
        kind_count = 0;
    }
    return points->count > count_before ||
           bad_input(error, "%s: no job read or wrote anything; run fio again", path);
}
