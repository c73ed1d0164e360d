/* The whole model of a scenario: it takes the VMs' requests and computes when each ends.
 * It reads no clock. Its owner advances `events`, in virtual time or in step with real time.
 */
#pragma once

#include "emul/stack/datastore.h"
#include "emul/stack/series.h"
#include "emul/text/result.h"

/* A VM's queue at one datastore. A VM keeps an attachment to each datastore that it has been on,
 * since requests may still wait there after a migration. */
struct attachment {
    struct vm_queue queue;
    struct datastore *datastore;
    struct attachment *next;
};

struct vm {
    struct attachment *attachment;
    struct datastore *datastore; /* of that attachment */
    struct throttle *throttle;   /* NULL until the VM is limited or stalled */
    struct job *job;             /* NULL without one */
    struct migration *migration; /* NULL until it first migrates */
    struct faults faults;
    struct vm_config *config; /* its own copy, whose live keys may change */
    struct attachment first_attachment;
    struct gauge outstanding;     /* reads and writes */
    double spent_ns[PLACE_COUNT]; /* summed over the tally */
    uint64_t open_arrivals_ns;    /* summed over what is outstanding; it may wrap */
    uint64_t discards, errors;
    struct vm_series series;
    struct tally tally; /* of reads and writes that succeeded */
    struct histogram flushes;
};

/* Sees each request as it arrives, and again as it ends, just before its submitter does. */
struct observer {
    void (*arrived)(struct observer *observer, struct request *request);
    void (*ended)(struct observer *observer, const struct request *request, int64_t latency_ns);
};

/* A request counts in the interval in which it ends.
 * Invariant: in_flight is at least what any VM has outstanding. */
struct stack {
    struct port port;
    struct events events;
    const struct scenario *scenario; /* must outlive the stack, and is never changed */
    struct vm *vms;
    struct datastore *datastores;
    struct observer *observer; /* may be NULL */
    struct jobs *jobs;         /* NULL until jobs_create */
    int64_t counting_since_ns;
    unsigned resets;
    uint64_t in_flight; /* of VMs */

    struct rng fault_rng;
    struct action_history history;
    struct {
        bool started;
        unsigned next; /* of the scenario's events */
        struct event timer;
    } timed_events;
};

struct stack *stack_create(const struct scenario *scenario);

/* Requests in flight are dropped, not ended. Takes NULL too. */
void stack_destroy(struct stack *stack);

/* The request arrives at the timeline's present. If a fault rule fails it, request->error is set
 * when this returns, so that its submitter can leave the data alone. */
void stack_submit(struct stack *stack, struct request *request);

/* Likewise, for a request that does not count as the data of the VM's job. */
void stack_submit_overhead(struct stack *stack, struct request *request);

/* For the stack's own parts: the last piece of the request has ended. `context` is the stack. */
void stack_finish(struct request *request, void *context);

/* Likewise: a request that its job has held back arrives now. */
void stack_enter(struct stack *stack, struct vm *vm, struct request *request);

/* A live key of the VM's config has changed. */
void vm_retune(struct stack *stack, struct vm *vm);

/* As throttle_stall. */
void vm_stall(struct stack *stack, struct vm *vm, int64_t duration_ns);

/* Creates the attachment if the VM has none at that datastore. */
struct attachment *vm_attachment_at(struct vm *vm, struct datastore *datastore);

/* For `diskbed place` on a mount: keeps each VM's last minute in intervals of a second, unless the
 * scenario has an `interval` of its own. */
void stack_keep_recent(struct stack *stack);

/* Zeroes the counters; the model's state stays. */
void stack_reset(struct stack *stack);

/* The result since the last reset. `clock` is "real" or "virtual". */
json_t *stack_report(const struct stack *stack, const char *clock);

/* A VM's "time_ms": the mean time in each place, of the requests in the tally. */
json_t *places_json(const double spent_ns[PLACE_COUNT], const struct tally *tally);
