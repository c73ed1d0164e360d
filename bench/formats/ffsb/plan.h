/* A profile as one VM of a scenario runs it: with its files drawn from the scenario's seed, and its
 * time set by the scenario's duration.
 */
#pragma once

#include "bench/formats/ffsb/profile.h"
#include "emul/scenario/scenario.h"

enum { FFSB_FILE_LIMIT = 4000000 }; /* of one filesystem */

struct ffsb_plan {
    struct ffsb_profile *profile;
    int64_t time_ns; /* of the model, with the warm-up */
    struct ffsb_file_set {
        uint64_t *sizes; /* of its files */
        size_t count;
        uint64_t start_offset, span_bytes; /* on the VM's disk */
    } sets[FFSB_FILESYSTEM_LIMIT];
};

/* The caller destroys the plan, after a failure too. */
bool ffsb_plan_init(struct ffsb_plan *plan, const struct scenario *scenario,
                    const struct vm_config *vm, struct error *error);
void ffsb_plan_destroy(struct ffsb_plan *plan);
