/* The shipped testbeds against what their papers measured on the real ones. This checks the model
 * and no predictor, so it always runs in virtual time.
 */
#include <gsl/gsl_statistics.h>

#include "bench/studies/study.h"

enum { SERIES_LIMIT = 20, LUNS = 3 };

/* Noorshams et al.'s FFSB workload. */
struct ffsb_case {
    bool writes, sequential;
    unsigned size_kib, threads;
    double file_set_gib;
};

/* Runs that differ in one thing. */
struct ffsb_series {
    const struct study_options *options;
    size_t count;
    struct ffsb_case cases[SERIES_LIMIT];
    double latency_ms[SERIES_LIMIT];
};

static const char *class_name(const struct ffsb_case *ffsb)
{
    static const char *const names[2][2] = { { "random read", "sequential read" },
                                             { "random write", "sequential write" } };

    return names[ffsb->writes][ffsb->sequential];
}

static json_t *simulate_shipped(const char *name, const char *workload, double duration_s,
                                const struct study_options *options, struct error *error)
{
    struct node *root = study_scenario(name, options->seed, error);

    scenario_set(&root, error, "%s", workload);
    scenario_set(&root, error, "duration=%gs", duration_s);
    scenario_set(&root, error, "warmup=%gs", duration_s / 4);
    return run_document(root, VIRTUAL_CLOCK, NULL, error);
}

/* A file set within both caches needs no time to settle. */
static bool run_case(void *context, size_t index, struct error *error)
{
    struct ffsb_series *series = context;
    const struct ffsb_case *ffsb = &series->cases[index];
    AUTO_FREE char *workload =
        xasprintf("vms.vm1.workload={ clients: %u, size: %uKiB, read: %d%%, random: %d%%, "
                  "span: %gGiB, files: { size: 16MiB, requests: 256 } }",
                  ffsb->threads, ffsb->size_kib, ffsb->writes ? 0 : 100, ffsb->sequential ? 0 : 100,
                  ffsb->file_set_gib);
    double duration_s = (series->options->quick ? 10 : 40) / (ffsb->file_set_gib < 2 ? 20.0 : 1);
    AUTO_JSON json_t *result =
        simulate_shipped("ds8700", workload, duration_s, series->options, error);

    if (result)
        series->latency_ms[index] = json_number_at(result, "vms.vm1.all.latency_ms.mean");
    return result != NULL;
}

static bool run_series(struct ffsb_series *series, struct error *error)
{
    return parallel_for(series->count, run_case, series, series->options->progress, error);
}

static bool check_threads(const struct study_options *options, json_t *findings,
                          struct error *error)
{
    static const double published[] = { 0.9972, 0.9987 };

    for (unsigned writes = 0; writes <= 1; writes++) {
        struct ffsb_series series = { .options = options };
        unsigned step = options->quick ? 30 : 5;
        double threads[SERIES_LIMIT];

        for (unsigned count = options->quick ? 10 : 5; count <= 100; count += step) {
            threads[series.count] = count;
            series.cases[series.count++] = (struct ffsb_case){ writes, false, 4, count, 1.25 };
        }
        if (!run_series(&series, error))
            return false;

        double r = gsl_stats_correlation(threads, 1, series.latency_ms, 1, series.count);

        study_score(findings, series.count, 100 * (1 - r * r), 100 * (1 - published[writes]),
                    "% unexplained (1 - R²)", "ds8700 %s against threads",
                    writes ? "writes" : "reads");
    }
    return true;
}

static bool add_file_set_row(json_t *table, struct ffsb_case ffsb,
                             const struct study_options *options, struct error *error)
{
    static const double all_gib[] = { 1.25, 2.5, 5, 10, 20, 50, 60, 80, 180, 0 };
    static const double few_gib[] = { 2.5, 20, 180, 0 };
    struct ffsb_series series = { .options = options };

    for (const double *gib = options->quick ? few_gib : all_gib; *gib > 0; gib++) {
        ffsb.file_set_gib = *gib;
        series.cases[series.count++] = ffsb;
    }
    if (!run_series(&series, error))
        return false;

    json_t *row = json_pack("[si]", class_name(&ffsb), ffsb.size_kib);

    for (size_t i = 0; i < series.count; i++) {
        json_array_append_new(row, json_real(series.latency_ms[i]));
        if (json_array_size(json_at(table, "rows")) == 0)
            json_array_append_new(json_at(table, "columns"),
                                  json_sprintf("%g", series.cases[i].file_set_gib));
    }
    json_array_append_new(json_at(table, "rows"), row);
    return true;
}

static bool check_file_sets(const struct study_options *options, json_t *findings,
                            struct error *error)
{
    json_t *table =
        study_table(findings, "ds8700: mean ms at 100 threads, by GiB of files", "Requests\tKiB");

    for (unsigned kind = 0; kind < 4; kind++) {
        for (unsigned kib = options->quick ? 64 : 4; kib <= 64; kib *= 4) {
            if (!add_file_set_row(table, (struct ffsb_case){ kind % 2, kind / 2, kib, 100 },
                                  options, error))
                return false;
        }
    }
    return true;
}

/* The paper gives the least and greatest of random configurations; these are its ranges' corners.
 */
static bool check_ends(const struct study_options *options, json_t *findings, struct error *error)
{
    static const char *const names[] = { "ds8700 fastest reads", "ds8700 slowest reads",
                                         "ds8700 fastest writes", "ds8700 slowest writes" };
    static const double published_ms[] = { 0.51, 30.58, 0.68, 36.05 };
    struct ffsb_series series = { options,
                                  ARRAY_SIZE(names),
                                  { { false, false, 4, 10, 1.25 },
                                    { false, false, 64, 100, 180 },
                                    { true, false, 4, 10, 1.25 },
                                    { true, false, 64, 100, 180 } } };

    if (!run_series(&series, error))
        return false;
    for (size_t i = 0; i < series.count; i++)
        study_score(findings, 1, series.latency_ms[i], published_ms[i], "ms", "%s", names[i]);
    return true;
}

/* BASIL's device model: the slope of read latency against outstanding reads. */
static bool check_slopes(const struct study_options *options, json_t *findings, struct error *error)
{
    static const double depths[] = { 1, 2, 4, 8, 16, 24, 32, 48, 64 };
    static const struct {
        const char *name, *latency;
        double published;
    } luns[LUNS] = { { "clariion, 3 disks", "vms.oltp.all.latency_ms.mean", 0.7 },
                     { "clariion, 6 disks", "vms.exchange.all.latency_ms.mean", 1.4 },
                     { "clariion, 9 disks", "vms.webserver.all.latency_ms.mean", 2.0 } };
    double latency_ms[LUNS][ARRAY_SIZE(depths)];

    for (size_t i = 0; i < ARRAY_SIZE(depths); i++) {
        AUTO_FREE char *workload =
            xasprintf("vms.*.workload={ clients: %g, size: 8KiB }", depths[i]);
        AUTO_JSON json_t *result =
            simulate_shipped("clariion", workload, options->quick ? 4 : 30, options, error);

        if (!result)
            return false;
        for (size_t lun = 0; lun < LUNS; lun++)
            latency_ms[lun][i] = json_number_at(result, luns[lun].latency);
    }
    for (size_t lun = 0; lun < LUNS; lun++) {
        double slope = gsl_stats_covariance(depths, 1, latency_ms[lun], 1, ARRAY_SIZE(depths)) /
                       gsl_stats_variance(depths, 1, ARRAY_SIZE(depths));

        study_score(findings, ARRAY_SIZE(depths), 1 / slope, luns[lun].published,
                    "1/slope, I/Os per ms", "%s", luns[lun].name);
    }
    return true;
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    json_object_set_new(findings, "clock", json_string("virtual"));
    return check_threads(options, findings, error) && check_file_sets(options, findings, error) &&
           check_ends(options, findings, error) && check_slopes(options, findings, error);
}

const struct study testbeds_study = {
    .name = "testbeds",
    .summary = "The ds8700 and clariion scenarios against their papers' measurements",
    .run = execute,
};
