/* Tracks each VM's job, or stream of jobs, by counting the bytes that the VM moves. So it needs no
 * signal from the load generator, and works alike under both clocks. A job arrives with its first
 * read or write, and its deadline counts from there.
 */
#pragma once

#include "emul/stack/stack.h"

struct job_order {
    uint64_t bytes;
    int64_t deadline_ns;
};

enum job_state {
    JOB_EXPECTED, /* its first request is yet to come, or is held until its start */
    JOB_WAITING,  /* for admission; its requests are held */
    JOB_RUNNING,
    JOB_DROPPED, /* the rest of its requests are answered, and never reach the datastore */
    JOB_DONE,
};

/* Invariants: ended_bytes <= sent_bytes; requests are in `held` only while the job waits for
 * admission or `start` is pending. */
struct job {
    struct jobs *jobs;
    unsigned vm;
    const struct job_config *config;
    struct job_order *orders; /* one, unless it is a stream */
    size_t order_count;
    uint64_t number; /* of the present job in its stream, from 0 */
    bool is_over;    /* nothing follows */

    enum job_state state;
    int64_t arrival_ns, finish_ns;
    uint64_t sent_bytes, ended_bytes;
    bool has_failed; /* one of its requests has */
    struct list held;
    struct event start;

    struct stream_tally {
        uint64_t ended, missed, dropped;
        double latency_ns, deadline_ns, late_ns; /* summed over those that ended */
    } tally;
};

/* A controller that sets priorities or admits jobs. It is embedded in the controller's struct. */
struct job_manager {
    /* The job has arrived, begun to run, ended or been dropped. The callee must not steer the stack
     * or admit within the call; it sets a timer for that. */
    void (*changed)(struct job_manager *manager, struct job *job);
    void (*report)(const struct job_manager *manager, json_t *result);
    void (*destroy)(struct job_manager *manager);
    struct job_manager *next;
};

struct jobs {
    struct stack *stack;
    struct job_manager *managers; /* owned */
    bool bounds;                  /* what a VM sends beyond its job never reaches the datastore */
    bool needs_admission;         /* applicants wait for job_admit or job_drop */
    unsigned unfinished;          /* VMs with a workload and a job that has yet to end */

    /* Optional: the VM's last job has ended or been dropped. */
    void (*over)(unsigned vm, void *context);
    void *context;
};

/* Becomes stack->jobs, and is destroyed with the stack. Nothing may be in flight. */
struct jobs *jobs_create(struct stack *stack);

/* Takes `orders`, of which there is at least one. */
void jobs_add(struct jobs *jobs, unsigned vm, struct job_order *orders, size_t count);
void jobs_add_manager(struct jobs *jobs, struct job_manager *manager);

/* For a job that waits. */
void job_admit(struct job *job);
void job_drop(struct job *job);

static inline const struct job_order *job_order(const struct job *job)
{
    return &job->orders[job->number % job->order_count];
}

static inline int64_t job_due_ns(const struct job *job)
{
    return job->arrival_ns + job_order(job)->deadline_ns;
}

/* For a job that is done. */
static inline bool job_is_met(const struct job *job)
{
    return !job->has_failed && job->finish_ns <= job_due_ns(job);
}

/* { NAME: true } for each VM whose jobs are over. This takes NULL too, and so do the next three. */
json_t *jobs_over(const struct jobs *jobs);

/* For the stack. A reset zeroes the streams' counts, and leaves each job running. */
void jobs_reset(struct jobs *jobs);
void jobs_report(const struct jobs *jobs, json_t *result);
void jobs_destroy(struct jobs *jobs);
void job_submit(struct job *job, struct request *request);
void job_note_end(struct job *job, const struct request *request);
