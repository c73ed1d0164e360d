/* One I/O of a VM, as its guest sees it. */
#pragma once

#include "emul/stack/stage.h"

struct request;
typedef void request_fn(struct request *request);

/* Lies inside its maker's own struct, and must stay in place until `ended` is called. */
struct request {
    /* Set by the maker. The range lies within the VM's disk; only a flush has no bytes. */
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
};

/* Where requests go: into a stack, or through the kernel to a mounted disk. */
struct port {
    struct events *events;
    void (*submit)(struct port *port, struct request *request);
};
