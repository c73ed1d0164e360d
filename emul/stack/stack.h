/* The whole model of a scenario: requests of VMs go in, and end when its stages say so.
 * It knows no clock. Whoever owns it moves `events` on, in virtual time or in step with real time.
 */
#pragma once

#include "emul/core/tally.h"
#include "emul/stack/datastore.h"

struct vm {
    struct vm_queue queue;
    struct datastore *datastore;
    struct gauge outstanding;     /* reads and writes */
    double spent_ns[PLACE_COUNT]; /* summed over the tally */
    uint64_t flushes, discards, errors;
    struct tally tally;
};

/* Sees each read and write as it arrives, and again as it ends, just before its maker does. */
struct observer {
    void (*arrived)(struct observer *observer, struct request *request);
    void (*ended)(struct observer *observer, const struct request *request, int64_t latency_ns);
};

/* A request counts in the interval in which it ends. */
struct stack {
    struct port port;
    struct events events;
    const struct scenario *scenario; /* must outlive the stack */
    struct vm *vms;
    struct datastore *datastores;
    struct observer *observer; /* may be NULL */
    int64_t counting_since_ns;
    uint64_t in_flight;
};

struct stack *stack_create(const struct scenario *scenario);

/* Requests in flight are dropped, not ended. Takes NULL too. */
void stack_destroy(struct stack *stack);

/* The request arrives at the timeline's present. */
void stack_submit(struct stack *stack, struct request *request);

/* Zeroes the counters; the model's state stays. */
void stack_reset(struct stack *stack);

/* The result since the last reset. `clock` is "real" or "virtual". */
json_t *stack_report(const struct stack *stack, const char *clock);
