/* Random cases of eight VMs with the workloads of BASIL's table 1 on the datastores of `clariion`,
 * measured in virtual time.
 */
#pragma once

#include "bench/studies/basil_parts.h"

enum { CASE_VMS = 8, CASE_LUNS = 3, UNPLACED = CASE_LUNS };

struct basil_case {
    uint64_t seed;
    int64_t duration_ns; /* of a measurement */
    struct case_vm {
        unsigned kind, clients;
        unsigned lun;
    } vms[CASE_VMS];
};

struct basil_case case_draw(uint64_t seed, int64_t duration_ns);

/* The document of `place`, or NULL. */
json_t *case_place(const struct basil_case *drawn, const struct place_options *options,
                   struct error *error);

/* Where such a document puts a VM. */
unsigned case_lun_in(const json_t *document, unsigned vm);

/* The IOPS of all VMs together. */
bool case_measure(const struct basil_case *drawn, double *iops, struct error *error);

/* Of the best of all 6,561 placements. Datastores do not affect each other, so it is found from
 * short runs of each subset of the VMs on each; the `finalists` best are then measured in full. */
bool case_best_iops(const struct basil_case *drawn, unsigned finalists, double *iops,
                    struct error *error);
