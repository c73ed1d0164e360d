/* A datastore cluster: its datastores, the disks on them, and all that has been measured there. A
 * placement is decided from this alone, without the settings of any datastore.
 */
#pragma once

#include "emul/core/error.h"
#include "emul/core/vector.h"
#include "emul/text/result.h"

enum {
    CLUSTER_DISK_LIMIT = 4096,
    CLUSTER_DATASTORE_LIMIT = 256,
    NOWHERE = CLUSTER_DATASTORE_LIMIT, /* the datastore of a disk that is yet to be placed */
    PROBE = CLUSTER_DISK_LIMIT,        /* the disk of a load that ran only to measure a datastore */
};

struct cluster_datastore {
    char *name;
    uint64_t capacity_bytes;  /* 0 for no limit */
    uint64_t alignment_bytes; /* a disk takes a multiple of it */
    bool closed;              /* it takes no more disks */
};

struct cluster_disk {
    char *name;
    uint64_t size_bytes;
    unsigned datastore;
    unsigned affinity, anti_affinity;      /* the numbers of its groups; 0 for none */
    json_t *allowed;                       /* a list of datastores' names; NULL for all */
    double most_outstanding;               /* ever; 0 if not known */
    bool visited[CLUSTER_DATASTORE_LIMIT]; /* it has been measured there */
};

/* One disk in one period. Where `iops` is 0, so is all that follows. */
struct disk_sample {
    uint64_t period; /* the same for disks that were measured together */
    unsigned disk, datastore;
    double iops, latency_ms, outstanding;
    double size_bytes, read_share, random_share;
    double read_outstanding;
};

/* A zeroed cluster is empty. */
struct cluster {
    struct cluster_datastore *datastores;
    struct cluster_disk *disks;
    unsigned datastore_count, disk_count;
    struct disk_sample *samples;
    size_t sample_count;
    uint64_t periods;     /* so far */
    uint64_t latest_from; /* the first period of the latest measurement */
    json_t *datastore_numbers, *disk_numbers, *group_numbers; /* by name */
};

void cluster_destroy(struct cluster *cluster);

/* The one of that name, which is added if need be; NULL beyond the limit. A new disk is NOWHERE. */
struct cluster_datastore *cluster_datastore(struct cluster *cluster, const char *name);
struct cluster_disk *cluster_disk(struct cluster *cluster, const char *name);

/* Numbers names from 0 as they come, up to `limit`, which stands for all the rest. `*numbers` holds
 * them, and may start as NULL. */
unsigned name_number(json_t **numbers, const char *name, size_t limit);

/* From 1; 0 for "". */
unsigned cluster_group(struct cluster *cluster, const char *name);

void cluster_add_sample(struct cluster *cluster, const struct disk_sample *sample);

/* Adds the datastores and disks of a document as scenario_inventory makes it. */
void cluster_take_inventory(struct cluster *cluster, const json_t *inventory);

/* Takes a result whose VMs have "intervals" as the latest measurement, and with it where each of
 * its VMs lies. Tells whether it holds any I/O. */
bool cluster_take_result(struct cluster *cluster, const json_t *result);

/* Takes such a result as probes of the datastores. */
void cluster_take_probes(struct cluster *cluster, const json_t *result);

/* Reads a user's table of per-disk statistics. The caller destroys the cluster in any case. */
bool cluster_read_csv(struct cluster *cluster, const char *path, json_t *notes,
                      struct error *error);

/* Puts the samples in order of period and datastore. The length of the run from `first` on that
 * shares both is then one datastore in one period. */
void cluster_sort_samples(struct cluster *cluster);
size_t cluster_run_length(const struct cluster *cluster, size_t first);
