/* A VM's deadlines: one job, or a stream of small ones from a trace. */
#pragma once

#include "emul/scenario/workload.h"

enum { STREAM_REQUEST_LIMIT = 1000000 };

struct stream_config {
    const char *path; /* NULL without a stream */
    const char *device, *format;
    double tolerance, scale;
    double bytes_per_s; /* 0 to measure it */
    unsigned requests;
    bool repeats, resident;
};

struct job_config {
    uint64_t data_bytes; /* 0 without a job */
    int64_t deadline_ns, start_ns;
    bool resident;
    struct stream_config stream;
};

extern const struct key job_keys[], stream_keys[];

static inline bool is_stream(const struct job_config *job)
{
    return job->stream.path != NULL;
}

static inline bool has_deadlines(const struct job_config *job)
{
    return job->data_bytes > 0 || is_stream(job);
}

/* Under `diskbed admit`, it runs only once it is admitted. */
static inline bool job_is_applicant(const struct job_config *job)
{
    return has_deadlines(job) && !job->resident && !job->stream.resident;
}

/* Bounds a synthetic workload by the job's data, or makes the stream the workload. `vm` is the map
 * that holds them. */
bool job_fit_workload(const struct job_config *job, struct workload_config *workload,
                      const struct node *vm, struct error *error);
