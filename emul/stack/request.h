/* One I/O of a VM, as its guest sees it. */
#pragma once

#include "emul/stack/stage.h"

struct request;
typedef void request_fn(struct request *request);

/* Lies inside its submitter's own struct, and must stay in place until `ended` is called. */
struct request {
    /* Set by the submitter. The range lies within the VM's disk; only a flush has no bytes. */
    unsigned vm;
    enum io_op op;
    uint64_t offset, bytes;
    request_fn *ended; /* called once, and never within the call that submits */

    /* Set by the stack. */
    int error; /* 0 or -errno */
    uint64_t pieces_left;
    int64_t arrival_ns;
    int64_t spent_ns[PLACE_COUNT]; /* adds up to the latency */
    uint64_t trace_row;
    bool sequential;
    bool is_overhead; /* the guest's filesystem sent it, and no program */
    union {
        struct list link; /* while it waits in a throttle or for its job */
        struct {
            struct event event;
            struct stack *stack;
        } failure;
    };
};

/* The `vm` of the hypervisor's own requests, which no VM's counters see. */
enum { HYPERVISOR = 1 << 30 };

/* Tells whether that piece was the last. A request's time is split as that of the piece which ended
 * it; the stack counts the rest as time in the hypervisor. */
static inline bool request_end_piece(struct request *request, const int64_t spent_ns[PLACE_COUNT])
{
    if (--request->pieces_left > 0)
        return false;
    memcpy(request->spent_ns, spent_ns, sizeof(request->spent_ns));
    return true;
}

/* Where requests go: into a stack, or through the kernel to a mounted disk. */
struct port {
    struct events *events;
    void (*submit)(struct port *port, struct request *request);
};
