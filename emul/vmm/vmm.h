/* The hypervisor's side of one datastore: it splits large requests, queues them by VM, merges
 * neighbours that wait, and issues at most `depth` commands in the scheduler's order.
 */
#pragma once

#include "emul/core/priority.h"
#include "emul/scenario/keys.h"
#include "emul/stack/request.h"

/* To the hypervisor PriDyn is CFQ: its manager sets the priorities from outside. */
enum scheduler_kind { SCHEDULER_SFQ, SCHEDULER_FIFO, SCHEDULER_CFQ, SCHEDULER_PRIDYN };

struct vmm_config {
    enum scheduler_kind scheduler;
    unsigned depth;
    uint64_t split_bytes;
    bool merge;
    uint64_t request_cost_bytes;
    int64_t slice_ns, slice_idle_ns, interval_ns;
};

extern const struct key vmm_keys[];

static inline bool has_priorities(const struct vmm_config *config)
{
    return config->scheduler == SCHEDULER_CFQ || config->scheduler == SCHEDULER_PRIDYN;
}

enum turn_state { TURN_AWAY, TURN_WAITING, TURN_HOLDING, TURN_STATES };

/* What a queue has had of the device under CFQ. It is never reset. A queue that has taken the
 * device from a lower class counts as waiting until that one's commands have drained. */
struct usage {
    int64_t spent_ns[TURN_STATES];
    uint64_t bytes, held_bytes; /* all, and those that ended while it was holding */
    uint64_t pauses;            /* in which it let go of the device */
};

/* A VM's queue at one datastore. */
struct vm_queue {
    uint64_t base_offset; /* of the VM's disk on the datastore */
    double weight;
    struct list waiting; /* of struct command, oldest first */
    bool indexed;        /* the merger keeps a map of it, from when it is long until it is empty */
    double start_tag;    /* SFQ: of the first command that waits. CFQ: of its next slice */
    double finish_tag;   /* SFQ: of the command issued last. CFQ: of its last slice */

    enum priority priority;
    struct turns { /* CFQ's own */
        enum priority tagged_as;
        enum turn_state state;
        unsigned in_service;
        int64_t since_ns, last_end_ns;
        int64_t think_ns;   /* a moving mean of its pauses */
        struct usage usage; /* up to since_ns */
    } turns;
};

static inline struct usage vm_queue_usage(const struct vm_queue *queue, int64_t now_ns)
{
    struct usage usage = queue->turns.usage;

    usage.spent_ns[queue->turns.state] += now_ns - queue->turns.since_ns;
    return usage;
}

void vm_queue_init(struct vm_queue *queue, uint64_t base_offset, double weight);

struct vmm;

/* `finished` gets each request when its last piece has ended, with error and spent_ns filled in. */
struct vmm *vmm_create(const struct vmm_config *config, struct stage *device,
                       void (*finished)(struct request *request, void *context), void *context);
void vmm_destroy(struct vmm *vmm);

/* The request's error must be 0. */
void vmm_submit(struct vmm *vmm, struct vm_queue *queue, struct request *request);

void vmm_set_priority(struct vmm *vmm, struct vm_queue *queue, enum priority priority);

/* For this long nothing is issued and no request ends. It replaces any stall under way. */
void vmm_stall(struct vmm *vmm, int64_t duration_ns);

/* The config has changed, and `device` is the top stage from now on. */
void vmm_retune(struct vmm *vmm, struct stage *device);

void vmm_report(const struct vmm *vmm, json_t *datastore);
void vmm_reset(struct vmm *vmm);
