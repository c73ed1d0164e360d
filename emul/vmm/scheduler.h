/* A scheduler says which VM's first command is issued next. */
#pragma once

#include "emul/vmm/command.h"

struct scheduler;

struct scheduler_ops {
    /* A queue that was empty has a command now. */
    void (*wake)(struct scheduler *scheduler, struct vm_queue *queue);

    /* Takes the next command off its queue; NULL when there is none to issue. */
    struct command *(*take)(struct scheduler *scheduler);

    void (*destroy)(struct scheduler *scheduler);
};

struct scheduler {
    const struct scheduler_ops *ops;
};

struct scheduler *sfq_create(const struct vmm_config *config);
struct scheduler *fifo_create(const struct vmm_config *config);
