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

    /* Optional: a command is back from the device; a queue's priority has changed. */
    void (*ended)(struct scheduler *scheduler, const struct command *command);
    void (*reclass)(struct scheduler *scheduler, struct vm_queue *queue);
};

struct scheduler {
    const struct scheduler_ops *ops;
};

struct scheduler_host {
    const struct vmm_config *config;
    struct events *events;
    struct vmm *vmm;
};

/* For a scheduler that has held commands back, once it has one to give. */
void vmm_issue_waiting(struct vmm *vmm);

struct scheduler *sfq_create(const struct scheduler_host *host);
struct scheduler *fifo_create(const struct scheduler_host *host);
struct scheduler *cfq_create(const struct scheduler_host *host);
