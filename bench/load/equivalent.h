/* A twin is a synthetic load that stands for part of a benchmark: a fio job, or a thread group of
 * FFSB. Twins run in `simulate`, and they warm the caches under both clocks.
 */
#pragma once

#include "bench/load/load.h"

struct twin {
    struct synthetic_config config;
    unsigned stage; /* it starts when all of the stage before have finished */
};

/* Invariant: stages start at 0 and rise by at most 1. A zeroed list is empty. */
struct twins {
    struct twin *items;
    unsigned count;
    json_t *notes; /* what they leave out, as { "warnings": [...] }; or NULL */
};

bool has_twins(const struct vm_config *vm);

/* Reads the VM's job file or profile. It gives at least one twin. The caller destroys the list,
 * after a failure too. */
bool twins_of(const struct scenario *scenario, const struct vm_config *vm, struct twins *twins,
              struct error *error);

/* The list takes the config's `work`. */
void twins_add(struct twins *twins, const struct synthetic_config *config, unsigned stage);
void twins_destroy(struct twins *twins);

/* Starts the VM's twins, stage by stage. */
bool twins_start(struct crew *crew, unsigned vm, struct error *error);

/* Where on its disk the first file of a VM's tree lies: behind the journal. */
uint64_t tree_start_offset(const struct vm_config *vm);
