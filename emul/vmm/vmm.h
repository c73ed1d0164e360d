/* The hypervisor's side of one datastore: it splits large requests, queues them by VM, merges
 * neighbours that wait, and issues at most `depth` commands in the scheduler's order.
 */
#pragma once

#include "emul/core/priority.h"
#include "emul/stack/request.h"
#include "emul/vmm/config.h"

/* A VM's queue at one datastore.
 *
 * Invariants: `waiting` is in the order of arrival; an empty queue is not indexed.
 */
struct vm_queue {
    uint64_t base_offset; /* of the VM's disk on the datastore */
    double weight;
    struct list waiting; /* of struct command */
    void *state;         /* the scheduler's, zeroed at first */
    bool indexed;        /* the merger keeps a map of it, from when it is long until it is empty */
    enum priority priority;
    const struct vmm_config *config; /* of the hypervisor that it belongs to */
    const char *name;                /* of the VM; NULL for the hypervisor's own queue */
};

struct vmm;

/* `finished` gets each request when its last piece has ended, with error and spent_ns filled in. */
struct vmm *vmm_create(const struct vmm_config *config, struct stage *device, uint64_t seed,
                       void (*finished)(struct request *request, void *context), void *context);
void vmm_destroy(struct vmm *vmm);

/* The queue may be used until the hypervisor is destroyed. */
void vm_queue_init(struct vm_queue *queue, struct vmm *vmm, const char *name, uint64_t base_offset,
                   double weight);

/* The request's error must be 0. */
void vmm_submit(struct vmm *vmm, struct vm_queue *queue, struct request *request);

void vmm_set_priority(struct vmm *vmm, struct vm_queue *queue, enum priority priority);

/* For this long nothing is issued and no request ends. It replaces any stall under way. */
void vmm_stall(struct vmm *vmm, int64_t duration_ns);

/* The config has changed, and `device` is the top stage from now on. */
void vmm_retune(struct vmm *vmm, struct stage *device);

void vmm_report(const struct vmm *vmm, json_t *datastore);

/* Warns of a plugin's scheduler that has misbehaved. */
void vmm_warn(const struct vmm *vmm, json_t *result);

void vmm_reset(struct vmm *vmm);
