/* PriDyn's priority manager (Jain 2015, Figure 3.3), with the starvation guard of section 4.2.2.
 *
 * The figure takes one step an interval. This takes steps until no job is predicted to be at risk
 * or no step is left, job by job in the order of their deadlines. No step may make an earlier job
 * miss its deadline.
 */
#pragma once

#include "models/pridyn/latency.h"

/* A job counts as at risk unless it is predicted to need this many times less than it has. */
#define DEADLINE_MARGIN 1.1

/* The first three have the numbers of the thesis's cases. */
enum step_kind {
    STEP_LOWER = 1, /* a job with slack is lowered for the job at risk */
    STEP_RAISE,     /* none has slack, so the job at risk is raised */
    STEP_GIVE_UP,   /* it would miss at the top too; it goes last, and the others are restored */
    STEP_GUARD,     /* it is overdue, and goes first */
};

struct priority_step {
    enum step_kind kind;
    unsigned changed, at_risk; /* contenders; they differ in STEP_LOWER alone */
    enum priority priority;
    double needs_s, left_s; /* of the job at risk, before the step */
};

struct priority_plan {
    struct priority_step *steps; /* the caller frees them */
    unsigned step_count;
    double review_s; /* to plan again by then is soon enough; may be INFINITY */
};

/* Goes on from the contenders' `priority` and `given_up`, and changes those and `in_doubt`. */
struct priority_plan plan_priorities(struct contest *contest);
