/* fio's JSON output, of old and new versions. */
#pragma once

#include "emul/core/error.h"
#include "emul/text/result.h"

/* The report in a file, which may have other text around it. It has a list "jobs" that is not
 * empty. The caller frees it. */
json_t *fio_report_load(const char *path, struct error *error);

/* A job's option as text: its own, else the report's global one, else NULL. */
const char *fio_job_option(const json_t *report, const json_t *job, const char *name);

/* What jobs that ran side by side measured. A zeroed one is empty. */
struct fio_totals {
    struct tally tally; /* quantiles are exact only for --output-format=json+ */
    double read_iops, write_iops;
};

/* Times are divided by `time_scale`. Latency runs from submission to completion. */
void fio_totals_add(struct fio_totals *totals, const json_t *job, double time_scale);

/* Sets "all", "read" and "write" in `object` and gives it. It empties the totals. */
json_t *fio_totals_finish(struct fio_totals *totals, json_t *object);
