/* A pool of datastores with the disks on them, and all that has been measured there. This is what
 * a placement is decided from; it says nothing of what a datastore is made of.
 */
#pragma once

#include "emul/core/error.h"
#include "emul/core/vector.h"
#include "emul/text/result.h"

enum {
    POD_DISK_LIMIT = 4096,
    POD_DATASTORE_LIMIT = 256,
    NOWHERE = POD_DATASTORE_LIMIT, /* the datastore of a disk that is yet to be placed */
    PROBE = POD_DISK_LIMIT,        /* the disk of a load that ran only to measure a datastore */
};

struct pod_datastore {
    char *name;
    uint64_t capacity_bytes;  /* 0 for no limit */
    uint64_t alignment_bytes; /* a disk takes a multiple of it */
    bool closed;              /* it takes no more disks */
};

struct pod_disk {
    char *name;
    uint64_t size_bytes;
    unsigned datastore;
    unsigned affinity, anti_affinity;  /* the numbers of its groups; 0 for none */
    json_t *allowed;                   /* a list of datastores' names; NULL for all */
    double most_outstanding;           /* ever; 0 if not known */
    bool visited[POD_DATASTORE_LIMIT]; /* it has been measured there */
};

/* One disk in one period. Where `iops` is 0, so is all that follows. */
struct sample {
    uint64_t period; /* the same for disks that were measured together */
    unsigned disk, datastore;
    double iops, latency_ms, outstanding;
    double size_bytes, read_share, random_share;
    double read_latency_ms, read_outstanding;
};

/* A zeroed pod is empty. */
struct pod {
    struct pod_datastore *datastores;
    struct pod_disk *disks;
    unsigned datastore_count, disk_count;
    struct sample *samples;
    size_t sample_count;
    uint64_t periods;     /* so far */
    uint64_t latest_from; /* the first period of the latest measurement */
    json_t *datastore_numbers, *disk_numbers, *group_numbers; /* by name */
};

void pod_destroy(struct pod *pod);

/* The one of that name, which is added if need be; NULL beyond the limit. A new disk is NOWHERE. */
struct pod_datastore *pod_datastore(struct pod *pod, const char *name);
struct pod_disk *pod_disk(struct pod *pod, const char *name);

/* Numbers names from 0 as they come, up to `limit`, which stands for all the rest. `*numbers` holds
 * them, and may start as NULL. */
unsigned name_number(json_t **numbers, const char *name, size_t limit);

/* From 1; 0 for NULL or "". */
unsigned pod_group(struct pod *pod, const char *name);

void pod_add_sample(struct pod *pod, const struct sample *sample);

/* Adds the datastores and disks of a document as scenario_inventory makes it. */
void pod_take_inventory(struct pod *pod, const json_t *inventory);

/* Takes a result whose VMs have "intervals" as the latest measurement, and with it where each of
 * its VMs lies. Tells whether it holds any I/O. */
bool pod_take_result(struct pod *pod, const json_t *result);

/* Takes such a result as probes of the datastores. */
void pod_take_probes(struct pod *pod, const json_t *result);

/* Reads a user's table of per-disk statistics. The caller destroys the pod in any case. */
bool pod_read_csv(struct pod *pod, const char *path, json_t *notes, struct error *error);

/* Puts the samples in order of period and datastore. The length of the run from `first` on that
 * shares both is then one datastore in one period. */
void pod_sort_samples(struct pod *pod);
size_t pod_run_length(const struct pod *pod, size_t first);
