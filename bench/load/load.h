/* A load sends one VM's requests to a port, on the port's timeline. It cannot tell whether that is
 * a stack in virtual time or a mounted disk in real time. The load generators are the loads of one
 * run.
 */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/stack/request.h"

struct load_generators {
    struct port *port;
    const struct scenario *scenario;
    uint64_t seed;
    struct list loads;
    unsigned running;   /* loads that have not finished */
    bool endless;       /* one of them never will */
    struct error error; /* a load that fails sets this, which ends the run */
    json_t *notes;      /* { "warnings": [...] }, for result_warn */
};

struct load;

struct load_ops {
    /* Cancels the load's timers. It sends nothing more; what is in flight still ends. */
    void (*stop)(struct load *load);
    void (*destroy)(struct load *load);
    void (*child_finished)(struct load *load); /* for a load that starts others */
};

/* The first member of each kind's own struct. */
struct load {
    const struct load_ops *ops;
    struct load_generators *generators;
    unsigned vm;
    bool finished;
    struct list link;
    struct load *parent; /* the load that started it, if one did */
};

/* For a load: it joins when it starts, and says when its last request has ended. */
void load_join(struct load *load, const struct load_ops *ops, struct load_generators *generators,
               unsigned vm, bool endless);
void load_finish(struct load *load);

void generators_init(struct load_generators *generators, const struct scenario *scenario,
                     struct port *port);

/* Starts the VM's workload at the timeline's present. A VM without one starts nothing. */
bool generators_start_vm(struct load_generators *generators, unsigned vm, struct error *error);

void generators_stop(struct load_generators *generators);

/* The VM's job is over: its loads stop, and count as finished. */
void generators_stop_vm(struct load_generators *generators, unsigned vm);

/* Stops the loads and frees them. If requests are in flight, the timeline must not run again. */
void generators_destroy(struct load_generators *generators);

static inline bool generators_are_working(const struct load_generators *generators)
{
    return generators->running > 0 && generators->error.kind == ERROR_NONE;
}

bool has_finite_jobs(const struct scenario *scenario);

/* Whether a run is over when its jobs are: nothing else runs, or something never ends and no
 * duration says when to stop. */
bool ends_with_jobs(const struct scenario *scenario, bool endless);

/* How long to measure at most: the scenario's duration, else NEVER_NS if all workloads end by
 * themselves. */
int64_t measured_ns(const struct scenario *scenario, bool endless);

/* Fails unless some VM has a workload. */
bool require_workload(const struct scenario *scenario, struct error *error);
