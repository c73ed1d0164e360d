/* What the deadline controllers read of `cfq` and `pridyn`. */
#pragma once

#include "emul/vmm/vmm.h"

struct cfq_settings {
    int64_t slice_ns, slice_idle_ns, interval_ns;
};

/* A queue that has taken the device from a lower class counts as waiting until that one's commands
 * have drained. */
enum cfq_state { CFQ_IDLE, CFQ_WAITING, CFQ_HOLDING, CFQ_STATES };

/* A queue's use of the device. It is never reset. */
struct cfq_usage {
    enum cfq_state state;
    int64_t since_ns;             /* in that state */
    int64_t spent_ns[CFQ_STATES]; /* up to since_ns */
    uint64_t bytes, held_bytes;   /* all, and those that ended while it was holding */
    uint64_t pauses;              /* in which it gave up the device */
};

static inline bool is_cfq(const struct vmm_config *config)
{
    return config->scheduler == &cfq_scheduler || config->scheduler == &pridyn_scheduler;
}

/* Under another scheduler, the settings and the usage are zero. */
struct cfq_settings cfq_settings_of(const struct vmm_config *config);
struct cfq_usage cfq_usage_of(const struct vm_queue *queue);
