/* A fio report as points of a sweep: the workload that ran, and what it measured. */
#pragma once

#include "emul/core/error.h"

/* Like jobs that ran side by side make one point. A report has one for each kind of job in each of
 * its groups. */
struct fio_point {
    const char *path; /* as given to fio_points_load */
    char job[64];     /* the name of its first job */
    unsigned place;   /* above 0, it ran beside that many points before it */

    /* iodepth × numjobs. Where the report has no options, or the jobs did not keep that many
     * requests out, as under a synchronous engine or a rate, it follows from Little's law. */
    unsigned clients;
    uint64_t size_bytes; /* the mean, in whole sectors */
    double read_share, random_share;
    uint64_t span_bytes; /* 0 where the jobs name no size, and so used the whole device or file */
    bool guessed;        /* no options were reported, so names or the size gave random_share */
    bool buffered;       /* the options lack direct=1, so the page cache was measured too */
    bool blended;        /* the options cannot have sent these requests, as under group_reporting */

    double iops;
    double latency_ms, deviation_ms; /* mean and standard deviation, from submission on */
};

/* A zeroed list is empty. The caller frees `items`. */
struct fio_points {
    struct fio_point *items;
    size_t count;
};

/* Appends the file's points. It fails if a job did, or if none read or wrote. */
bool fio_points_load(struct fio_points *points, const char *path, struct error *error);
