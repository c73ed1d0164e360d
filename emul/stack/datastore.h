/* One datastore's stages, joined: vmm → link → controller → cache → RAID → drives.
 * A stage that the scenario leaves out is not there, and costs nothing.
 */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/stack/faults.h"
#include "emul/stack/history.h"

enum { ALL_DRIVES = 1 << 30 };

struct datastore {
    struct vmm *vmm;
    bool lost; /* more drives have failed than it survives, so every request fails */
    struct faults faults;
    struct datastore_config *config; /* its own copy, whose live keys may change */
    struct vm_queue copies;          /* of migrations; its offsets are the datastore's */
    struct action_history *history;
    uint64_t seed;

    struct stage **stages; /* from the bottom up: the drives come first */
    unsigned stage_count, drive_count;
    struct stage **drives; /* RAID points into this, so unlike `stages` it never moves */
    struct stage *link, *controller, *cache, *raid; /* each is NULL where there is none */
    struct slow_drive **slow_drives;                /* NULL for each that was never slowed */
};

/* `finished` is as for vmm_create. */
void datastore_init(struct datastore *datastore, const struct datastore_config *config,
                    struct events *events, struct action_history *history, uint64_t seed,
                    void (*finished)(struct request *request, void *context), void *context);
void datastore_destroy(struct datastore *datastore);

/* A live key of its config has changed. */
void datastore_retune(struct datastore *datastore);

void datastore_slow_drive(struct datastore *datastore, unsigned drive, double factor);
void datastore_fail_drive(struct datastore *datastore, unsigned drive);

/* Rebuilds a failed drive, or with ALL_DRIVES each of them. Unless `whole`, only up to the highest
 * offset that a disk has ever occupied. */
bool datastore_rebuild(struct datastore *datastore, unsigned drive, bool whole, double bytes_per_s,
                       struct error *error);

/* Takes away every fault at once: rules, and slow and failed drives. */
void datastore_heal(struct datastore *datastore);

json_t *datastore_report(const struct datastore *datastore);
void datastore_reset(struct datastore *datastore);
