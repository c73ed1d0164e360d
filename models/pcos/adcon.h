/* PCOS's admission controller for one datastore (Jain 2015, Figures 5.8 to 5.10). It estimates the
 * finish times under one assignment of priorities after another until all deadlines are predicted
 * to hold, and changes nothing otherwise.
 *
 * Figure 5.8 can lower and raise the newcomer for ever. Here no assignment is tried twice: running
 * jobs are only ever lowered, and between two such steps the newcomer tries each class once.
 */
#pragma once

#include "models/pcos/database.h"

/* Without a job, remaining_bytes and left_s are INFINITY. */
struct application {
    struct work_kind kind;
    double remaining_bytes, left_s;
    bool is_stream; /* it stays when this job ends */
    enum priority priority;
};

struct admission_case {
    const struct priority_database *database;
    const char *datastore;
    double slice_s;
    struct application *applications; /* those that run, and last the newcomer */
    unsigned count;
};

enum verdict {
    VERDICT_ACCEPTED,
    VERDICT_TRIAL,   /* accepted without a prediction: no similar entry, and no deadline at risk */
    VERDICT_UNKNOWN, /* refused until the database has a usable entry */
    VERDICT_HARMS,   /* a job that runs would miss its deadline */
    VERDICT_MISSES,  /* it would miss its own */
    VERDICT_FULL,    /* for the caller: the datastore has no room */
};

struct judgement {
    enum verdict verdict;
    unsigned rounds;  /* sets of priorities tried: at most 3 × (2 × count - 1) */
    double latency_s; /* predicted for the newcomer in the last; NAN if none was */
};

static inline bool verdict_admits(enum verdict verdict)
{
    return verdict == VERDICT_ACCEPTED || verdict == VERDICT_TRIAL;
}

/* The applications' priorities are changed if it admits, and left alone if not. */
struct judgement adcon_judge(const struct admission_case *request);

/* The proactive agent: when each of the first `count` would end, INFINITY if never. Unlike
 * Figure 5.9 it looks bandwidths up anew as each job ends, or no idle job would ever be admitted.
 */
void predict_finish_times(const struct admission_case *request, unsigned count,
                          double *latencies_s);
