/* A scheduler says which VM's first command is issued next. It is one `struct scheduler_type` and
 * one row in config.c. */
#pragma once

#include "emul/vmm/command.h"

/* The first member of each scheduler's own struct, the rest of which starts zeroed. */
struct scheduler {
    const struct scheduler_type *type;
    const void *settings; /* its live keys change between calls */
    struct events *events;
    struct vmm *vmm;
    uint64_t seed;
    size_t backlogged;       /* queues that are not empty; the hypervisor counts them */
    bool has_picked_wrongly; /* a plugin has, at some time */
};

struct scheduler_type {
    const char *name;
    const char *help;       /* optional */
    const struct key *keys; /* of its settings */
    size_t settings_bytes, state_bytes;
    size_t queue_bytes; /* of each queue's `state` */
    bool has_priorities, is_plugin;

    /* A queue that was empty has a command now. */
    void (*wake)(struct scheduler *scheduler, struct vm_queue *queue);

    /* Takes the next command off its queue; NULL when there is none to issue. */
    struct command *(*take)(struct scheduler *scheduler);

    /* Frees what the scheduler has allocated itself. */
    void (*destroy)(struct scheduler *scheduler);

    /* The rest is optional. `ended`: a command is back from the device. `reclass`: a queue's
     * priority has changed. */
    bool (*check)(const struct vmm_config *config, struct error *error);
    void (*init)(struct scheduler *scheduler);
    void (*ended)(struct scheduler *scheduler, const struct command *command);
    void (*reclass)(struct scheduler *scheduler, struct vm_queue *queue);
};

/* For a scheduler that has held commands back, once it has one to give. */
void vmm_issue_waiting(struct vmm *vmm);
