/* A piece of a request, and after merging the command that carries several. */
#pragma once

#include "emul/vmm/vmm.h"

struct command {
    struct vm_queue *queue;
    struct request *request;
    struct command *next_piece, *last_piece; /* merged into this one; the last may be itself */
    uint64_t arrival_order;
    struct io io; /* covers all its pieces; `link` is in the VM's queue while it waits */
};

static inline struct command *first_waiting(const struct vm_queue *queue)
{
    return list_first(&queue->waiting, struct command, io.link);
}
