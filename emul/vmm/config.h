/* A datastore's `vmm` section, and the schedulers that it may name. */
#pragma once

#include "emul/scenario/keys.h"

enum { SCHEDULER_SETTINGS_LIMIT = 512 };

struct vmm_config {
    const struct node *node; /* NULL where the section is left out */
    const struct scheduler_type *scheduler;
    unsigned depth;
    uint64_t split_bytes;
    bool merge;
    uint64_t unused_value; /* receives the keys of the other schedulers */
    _Alignas(max_align_t) char settings[SCHEDULER_SETTINGS_LIMIT]; /* of this scheduler's keys */
};

extern const struct scheduler_type sfq_scheduler, fifo_scheduler, cfq_scheduler, pridyn_scheduler;

/* Every known scheduler, with the section's keys when it is chosen. Those include the keys of all
 * others, which are checked and have no effect, so that `scheduler` can be changed on its own. */
extern struct scheduler_entry {
    const struct scheduler_type *type; /* NULL in the last row */
    struct key *keys;
} * schedulers;

/* The name must be new, and `type` must last as long as the process. */
void schedulers_add(const struct scheduler_type *type);

const struct key *vmm_keys_for(const struct scheduler_type *type);
bool vmm_parse(struct node *node, void *field, struct error *error);

/* Changes the scheduler. Its settings are the section's values where valid, or else defaults. */
void vmm_config_switch(struct vmm_config *config, const struct scheduler_type *type);
