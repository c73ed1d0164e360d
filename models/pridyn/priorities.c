#include "models/pridyn/priorities.h"

#include <math.h>

/* A bandwidth measured over a time t may be off by about UNCERTAINTY_S / t: it holds a first seek,
 * and lacks what is still in flight. Another VM's writes may slow it for longer, from the drive's
 * cache, so no job is given up without a trial. */
#define UNCERTAINTY_S 0.05
#define SHORTEST_TRIAL_S 0.25
#define LONGEST_TRIAL_S 3.0
#define SOONEST_REVIEW_S 0.02

struct planner {
    struct contest *contest;
    struct contender **jobs; /* by deadline */
    unsigned job_count;
    struct priority_plan plan;
};

static double optimistic_s(const struct contender *job, double time_s)
{
    return time_s / (1 + UNCERTAINTY_S / fmax(job->observed_s, 1e-3));
}

static bool is_viable(const struct contender *job)
{
    return !job->given_up && job->left_s > 0;
}

static bool is_at_risk(const struct contender *job, double latency_s)
{
    bool is_barely_observed = job->observed_s > 0 && job->observed_s < UNCERTAINTY_S;

    return job->bytes_per_s > 0 &&
           (is_barely_observed ? optimistic_s(job, latency_s) : latency_s) * DEADLINE_MARGIN >
               job->left_s;
}

static void record(struct planner *planner, enum step_kind kind, const struct contender *changed,
                   const struct contender *at_risk, double needs_s)
{
    const struct contender *first = planner->contest->items;
    struct priority_step step = { kind,    changed - first, at_risk - first, changed->priority,
                                  needs_s, at_risk->left_s };

    *APPEND(planner->plan.steps, planner->plan.step_count) = step;
}

/* The time that a job needs when only earlier jobs that can meet their deadlines go before it. */
static double best_latency_s(const struct planner *planner, unsigned rank)
{
    double queued_s = 0;

    for (unsigned i = 0; i < rank; i++) {
        const struct contender *earlier = planner->jobs[i];

        if (is_viable(earlier) && queued_s + contender_work_s(earlier) <= earlier->left_s)
            queued_s += contender_work_s(earlier);
    }
    return fmax(queued_s + contender_work_s(planner->jobs[rank]),
                contender_alone_s(planner->jobs[rank]));
}

/* The least slack of the later jobs that can meet their deadlines: how long they could wait for
 * this one. */
static double later_slack_s(const struct planner *planner, unsigned rank)
{
    double least_s = INFINITY;

    for (unsigned i = rank + 1; i < planner->job_count; i++) {
        const struct contender *later = planner->jobs[i];
        double best_s = best_latency_s(planner, i);

        if (is_viable(later) && best_s <= later->left_s)
            least_s = fmin(least_s, later->left_s / DEADLINE_MARGIN - best_s);
    }
    return least_s;
}

/* A job that is predicted to miss is first observed for a trial period, and is then kept for as
 * long as the later jobs have the slack. */
static bool is_hopeless(const struct planner *planner, unsigned rank)
{
    const struct contender *job = planner->jobs[rank];
    double best_s = best_latency_s(planner, rank);

    if (job->left_s <= 0)
        return !job->is_stream; /* the guard takes those */
    if (!job->in_doubt)
        return false;

    double spare_s = later_slack_s(planner, rank);
    double trial_s = fmin(fmin(job->left_s, spare_s) / 4, LONGEST_TRIAL_S);
    double tried_s =
        job->is_stream ? job->observed_s : job->trial_s; /* a stream's earlier jobs count */
    /* A stream's requests vary too much to give one up on the mean bandwidth, and a job that is
     * nearly done would lose more than the others gain. */
    bool is_far_off = !job->is_stream && job->left_s > 2 * SHORTEST_TRIAL_S &&
                      optimistic_s(job, best_s) > job->left_s * DEADLINE_MARGIN;

    return tried_s >= fmax(trial_s, SHORTEST_TRIAL_S) &&
           (is_far_off || contender_work_s(job) > spare_s);
}

static void give_up(struct planner *planner, unsigned rank)
{
    struct contender *job = planner->jobs[rank];

    for_each (other, planner->contest->items, planner->contest->count) {
        if (is_viable(other))
            other->priority = other->base;
    }
    job->given_up = true;
    job->priority = PRIORITY_IDLE;
    record(planner, STEP_GIVE_UP, job, job, best_latency_s(planner, rank));
}

/* Makes the change unless it puts one of the first `protected` jobs at risk, or further at risk. */
static bool try_priority(struct planner *planner, struct contender *job, enum priority priority,
                         unsigned protected)
{
    enum priority former = job->priority;

    for (unsigned i = 0; i < protected; i++) {
        const struct contender *other = planner->jobs[i];

        if (!is_viable(other))
            continue;

        double margin = other->observed_s < SHORTEST_TRIAL_S ? 2 : DEADLINE_MARGIN;
        double before_s = predict_latency_s(planner->contest, other);

        job->priority = priority;

        double after_s = predict_latency_s(planner->contest, other);

        job->priority = former;
        if (after_s > before_s && after_s * margin > other->left_s)
            return false;
    }
    job->priority = priority;
    return true;
}

/* Of those that delay the job and are due after it, the one with the most time to spare, if that is
 * more than `least_s`. */
static struct contender *find_victim(const struct planner *planner, const struct contender *job,
                                     double least_s)
{
    struct contender *victim = NULL;

    for_each (other, planner->contest->items, planner->contest->count) {
        bool has_no_deadline = isinf(other->left_s) || (other->given_up && !other->is_stream);

        if (other->duty == 0 || other->priority == PRIORITY_IDLE ||
            other->priority > job->priority || (!has_no_deadline && other->left_s <= job->left_s))
            continue;

        double spare_s =
            has_no_deadline
                ? INFINITY
                : fmax(other->left_s - predict_latency_s(planner->contest, other), -1e18);

        if (spare_s > least_s) {
            least_s = spare_s;
            victim = other;
        }
    }
    return victim;
}

/* Takes one step for the job, if it is at risk and there is one to take. Three classes cannot order
 * more than three deadlines. So where raising the job would endanger an earlier one, a later one is
 * lowered even if it has no slack; it is raised when the earlier ones have ended. */
static bool step_for(struct planner *planner, unsigned rank)
{
    struct contender *job = planner->jobs[rank];
    double latency_s = predict_latency_s(planner->contest, job);

    if (!is_at_risk(job, latency_s))
        return false;

    struct contender *victim = find_victim(planner, job, 0);

    if (!victim && job->priority > PRIORITY_REAL_TIME &&
        try_priority(planner, job, job->priority - 1, rank)) {
        record(planner, STEP_RAISE, job, job, latency_s);
        return true;
    }
    if (!victim && !(victim = find_victim(planner, job, -INFINITY)))
        return false;
    victim->priority++;
    record(planner, STEP_LOWER, victim, job, latency_s);
    return true;
}

/* A stream's request always gets the guard, or large ones would starve. A whole job gets it only if
 * the others have the slack, or one impossible deadline would make them miss theirs. */
static void guard(struct planner *planner, bool streams)
{
    for (unsigned i = 0; i < planner->job_count; i++) {
        struct contender *job = planner->jobs[i];

        if (job->left_s <= 0 && job->is_stream == streams && job->priority > PRIORITY_REAL_TIME &&
            try_priority(planner, job, PRIORITY_REAL_TIME, streams ? 0 : planner->job_count))
            record(planner, STEP_GUARD, job, job, contender_alone_s(job));
    }
}

/* The next review comes before any deadline, within half of each job's slack, and soon while a
 * job's bandwidth has been observed only briefly. */
static double review_s(const struct planner *planner)
{
    double soonest_s = INFINITY;

    for (unsigned i = 0; i < planner->job_count; i++) {
        const struct contender *job = planner->jobs[i];
        double slack_s = job->left_s - best_latency_s(planner, i);

        if (job->left_s > 0)
            soonest_s = fmin(soonest_s, job->left_s);
        if (is_viable(job))
            soonest_s = fmin(soonest_s, fmax(fmin(slack_s / 2, job->observed_s), SOONEST_REVIEW_S));
    }
    return soonest_s;
}

static int compare_deadlines(const void *a, const void *b)
{
    const struct contender *first = *(struct contender *const *)a;
    const struct contender *second = *(struct contender *const *)b;

    return COMPARE(first->left_s, second->left_s) ?: COMPARE(first, second);
}

struct priority_plan plan_priorities(struct contest *contest)
{
    AUTO_FREE struct contender **jobs = xcalloc(contest->count + 1, sizeof(struct contender *));
    struct planner planner = { contest, jobs };

    for (unsigned i = 0; i < contest->count; i++) {
        if (isfinite(contest->items[i].left_s))
            jobs[planner.job_count++] = &contest->items[i];
    }
    qsort(jobs, planner.job_count, sizeof(struct contender *), compare_deadlines);
    for (unsigned rank = 0; rank < planner.job_count; rank++) {
        struct contender *job = jobs[rank];

        job->in_doubt = best_latency_s(&planner, rank) > job->left_s;
        if (!job->given_up && is_hopeless(&planner, rank))
            give_up(&planner, rank);
        else if (!job->in_doubt)
            job->given_up = false;
    }
    guard(&planner, true);
    for (unsigned rank = 0; rank < planner.job_count; rank++) {
        /* Each step lowers another or raises this one, so there are at most 2 × count. */
        while (is_viable(jobs[rank]) && step_for(&planner, rank))
            continue;
    }
    guard(&planner, false);
    planner.plan.review_s = review_s(&planner);
    return planner.plan;
}
