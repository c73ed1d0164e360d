/* A scenario, read and checked: datastores, and the VMs whose disks lie on them. */
#pragma once

#include "emul/array/cache.h"
#include "emul/array/controller.h"
#include "emul/array/link.h"
#include "emul/array/raid.h"
#include "emul/drive/drive.h"
#include "emul/scenario/job.h"
#include "emul/scenario/workload.h"
#include "emul/stack/throttle.h"
#include "emul/vmm/vmm.h"

enum { VM_LIMIT = 4096, DATASTORE_LIMIT = 256, NAME_LIMIT = 64 };

#define DEFAULT_DURATION_NS (10 * NS_PER_S)

struct datastore_config {
    const char *name;
    const struct node *node;
    struct vmm_config vmm;
    struct link_config link;
    struct controller_config controller;
    struct cache_config cache;
    struct raid_config raid;
    struct drive_config drive;
    uint64_t used_bytes; /* up to the end of the last disk */
};

struct vm_config {
    const char *name;
    const struct node *node;
    uint64_t size_bytes;
    double weight;
    enum priority priority;
    struct limit_config limit;
    const char *datastore_name;
    struct placement_rules {
        const char *affinity, *anti_affinity; /* names of groups; NULL for none */
        const struct node *datastores;        /* a list of names; NULL for any */
    } placement;
    struct workload_config workload;
    struct job_config job;
    unsigned datastore;
    uint64_t base_offset; /* of its disk on the datastore */
};

/* It has a workload, which ends when its job or its stream does. */
static inline bool vm_has_finite_job(const struct vm_config *vm)
{
    return vm->workload.kind != WORKLOAD_NONE && has_deadlines(&vm->job) && !vm->job.stream.repeats;
}

struct timed_action {
    int64_t at_ns; /* from the start of the workloads */
    const char *line;
    unsigned position; /* in the scenario's list */
};

struct scenario {
    struct node *root; /* owns every string */
    uint64_t seed;
    int64_t duration_ns; /* 0 if left out */
    int64_t warmup_ns;
    int64_t interval_ns; /* 0 if left out */
    double time_scale;
    bool compensate;
    struct datastore_list {
        struct datastore_config *items;
        unsigned count;
    } datastores;
    struct vm_list {
        struct vm_config *items;
        unsigned count;
    } vms;
    struct timed_action_list {
        struct timed_action *items; /* in the order in which they happen */
        unsigned count;
    } events;
};

extern const struct key scenario_keys[];

/* The document of a file or a shipped scenario, with `overrides` applied: KEY=VALUE strings that
 * end with NULL, or NULL for none. The caller frees it. */
struct node *scenario_read(const char *name, const char *const *overrides, struct error *error);

/* Takes `root`, even if it fails, and passes a NULL on. */
struct scenario *scenario_from(struct node *root, struct error *error);

static inline struct scenario *scenario_load(const char *name, const char *const *overrides,
                                             struct error *error)
{
    return scenario_from(scenario_read(name, overrides, error), error);
}

void scenario_free(struct scenario *scenario); /* takes NULL too */

/* The index of the VM or datastore that a user names. */
bool scenario_find_vm(const struct scenario *scenario, const char *name, unsigned *index,
                      struct error *error);
bool scenario_find_datastore(const struct scenario *scenario, const char *name, unsigned *index,
                             struct error *error);

struct geometry datastore_geometry(const struct datastore_config *datastore);

/* Disks start with a stripe, or with a MiB where there are no stripes. */
static inline uint64_t disk_start_from(const struct geometry *geometry, uint64_t offset)
{
    return round_up(offset, geometry->stripe_bytes ? geometry->stripe_bytes : MiB);
}
