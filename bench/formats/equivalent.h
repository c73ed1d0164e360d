/* The synthetic equivalent of a benchmark: a synthetic load for each clone of a fio job, or for
 * each thread group of FFSB that moves data. `simulate` runs these, and they warm the caches under
 * both clocks.
 */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/text/result.h"

struct synthetic_equivalent {
    struct synthetic_config config; /* owns its `work` */
    unsigned stage;                 /* it starts when all of the stage before have finished */
};

/* Invariant: stages start at 0 and rise by at most 1. A zeroed list is empty. */
struct synthetic_equivalents {
    struct synthetic_equivalent *items;
    unsigned count;
    json_t *notes; /* what they leave out, as { "warnings": [...] }; or NULL */
};

static inline bool has_equivalents(const struct vm_config *vm)
{
    return vm->workload.kind == WORKLOAD_FIO || vm->workload.kind == WORKLOAD_FFSB;
}

/* Reads the VM's job file or profile. It gives at least one load. The caller destroys the list,
 * after a failure too. */
bool equivalents_of(const struct scenario *scenario, const struct vm_config *vm,
                    struct synthetic_equivalents *equivalents, struct error *error);
void equivalents_destroy(struct synthetic_equivalents *equivalents);

/* Its work for each tool. */
bool fio_equivalents(const struct scenario *scenario, const struct vm_config *vm,
                     struct synthetic_equivalents *equivalents, struct error *error);
bool ffsb_equivalents(const struct scenario *scenario, const struct vm_config *vm,
                      struct synthetic_equivalents *equivalents, struct error *error);

/* Where on its disk the first file of a VM's tree lies: behind the journal. */
uint64_t tree_start_offset(const struct vm_config *vm);
