/* The hypervisor's side of one datastore: it splits large requests, queues them by VM, merges
 * neighbours that wait, and issues at most `depth` commands in the scheduler's order.
 */
#pragma once

#include "emul/scenario/keys.h"
#include "emul/stack/request.h"

enum scheduler_kind { SCHEDULER_SFQ, SCHEDULER_FIFO };

struct vmm_config {
    enum scheduler_kind scheduler;
    unsigned depth;
    uint64_t split_bytes;
    bool merge;
    uint64_t request_cost_bytes;
};

extern const struct key vmm_keys[];

/* A VM's queue at one datastore. */
struct vm_queue {
    uint64_t base_offset; /* of the VM's disk on the datastore */
    double weight;
    struct list waiting; /* of struct command, oldest first */
    bool indexed;        /* the merger keeps a map of it, from when it is long until it is empty */
    double start_tag;    /* SFQ: of the first command that waits */
    double finish_tag;   /* SFQ: of the command issued last */
};

void vm_queue_init(struct vm_queue *queue, uint64_t base_offset, double weight);

struct vmm;

/* `finished` gets each request when its last piece has ended, with error and spent_ns filled in. */
struct vmm *vmm_create(const struct vmm_config *config, struct stage *device,
                       void (*finished)(struct request *request, void *context), void *context);
void vmm_destroy(struct vmm *vmm);

/* The request's error must be 0. */
void vmm_submit(struct vmm *vmm, struct vm_queue *queue, struct request *request);

/* For this long nothing is issued and no request ends. It replaces any stall under way. */
void vmm_stall(struct vmm *vmm, int64_t duration_ns);

/* The config has changed, and `device` is the top stage from now on. */
void vmm_retune(struct vmm *vmm, struct stage *device);

void vmm_report(const struct vmm *vmm, json_t *datastore);
void vmm_reset(struct vmm *vmm);
