/* One datastore's stages, joined: vmm → link → controller → cache → RAID → drives.
 * A stage that the scenario leaves out is not there, and costs nothing.
 */
#pragma once

#include "emul/scenario/scenario.h"

struct datastore {
    const struct datastore_config *config;
    struct vmm *vmm;
    struct stage *cache;   /* NULL without one */
    struct stage **stages; /* from the bottom up: the drives come first */
    unsigned stage_count;
};

/* `finished` is as for vmm_create. */
void datastore_init(struct datastore *datastore, const struct datastore_config *config,
                    struct events *events, uint64_t seed,
                    void (*finished)(struct request *request, void *context), void *context);
void datastore_destroy(struct datastore *datastore);

json_t *datastore_report(const struct datastore *datastore);
void datastore_reset(struct datastore *datastore);
