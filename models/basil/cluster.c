#include "models/basil/cluster.h"

void cluster_destroy(struct cluster *cluster)
{
    for (unsigned i = 0; i < cluster->datastore_count; i++)
        free(cluster->datastores[i].name);
    for (unsigned i = 0; i < cluster->disk_count; i++) {
        free(cluster->disks[i].name);
        json_decref(cluster->disks[i].allowed);
    }
    free(cluster->datastores);
    free(cluster->disks);
    free(cluster->samples);
    json_decref(cluster->datastore_numbers);
    json_decref(cluster->disk_numbers);
    json_decref(cluster->group_numbers);
}

unsigned name_number(json_t **numbers, const char *name, size_t limit)
{
    if (!*numbers)
        *numbers = json_object();

    const json_t *known = json_object_get(*numbers, name);
    size_t count = json_object_size(*numbers);

    if (!known && count < limit)
        json_object_set_new_nocheck(*numbers, name, json_integer((json_int_t)count));
    return known ? (unsigned)json_integer_value(known) : (unsigned)count;
}

struct cluster_datastore *cluster_datastore(struct cluster *cluster, const char *name)
{
    unsigned number = name_number(&cluster->datastore_numbers, name, CLUSTER_DATASTORE_LIMIT);

    if (number == CLUSTER_DATASTORE_LIMIT)
        return NULL;
    if (number == cluster->datastore_count)
        *APPEND(cluster->datastores, cluster->datastore_count) =
            (struct cluster_datastore){ .name = xstrdup(name), .alignment_bytes = 1 };
    return &cluster->datastores[number];
}

struct cluster_disk *cluster_disk(struct cluster *cluster, const char *name)
{
    unsigned number = name_number(&cluster->disk_numbers, name, CLUSTER_DISK_LIMIT);

    if (number == CLUSTER_DISK_LIMIT)
        return NULL;
    if (number == cluster->disk_count)
        *APPEND(cluster->disks, cluster->disk_count) =
            (struct cluster_disk){ .name = xstrdup(name), .datastore = NOWHERE };
    return &cluster->disks[number];
}

unsigned cluster_group(struct cluster *cluster, const char *name)
{
    return *name ? 1 + name_number(&cluster->group_numbers, name, SIZE_MAX) : 0;
}

void cluster_add_sample(struct cluster *cluster, const struct disk_sample *sample)
{
    *APPEND(cluster->samples, cluster->sample_count) = *sample;
    cluster->periods = MAX(cluster->periods, sample->period + 1);
    if (sample->disk != PROBE)
        cluster->disks[sample->disk].visited[sample->datastore] = true;
}

void cluster_take_inventory(struct cluster *cluster, const json_t *inventory)
{
    json_for_each_member (name, item, json_at(inventory, "datastores")) {
        struct cluster_datastore *datastore = cluster_datastore(cluster, name);

        datastore->capacity_bytes = json_integer_value(json_at(item, "capacity_bytes"));
        datastore->alignment_bytes = json_integer_value(json_at(item, "alignment_bytes"));
    }
    json_for_each_member (name, item, json_at(inventory, "vms")) {
        struct cluster_disk *disk = cluster_disk(cluster, name);

        disk->size_bytes = json_integer_value(json_at(item, "size_bytes"));
        disk->affinity = cluster_group(cluster, json_text_or(item, "affinity", ""));
        disk->anti_affinity = cluster_group(cluster, json_text_or(item, "anti_affinity", ""));
        disk->allowed = json_incref(json_at(item, "datastores"));
    }
}

static unsigned datastore_of(struct cluster *cluster, const json_t *object)
{
    return name_number(&cluster->datastore_numbers, json_text_at(object, "datastore"),
                       CLUSTER_DATASTORE_LIMIT);
}

/* Numbers the times of a result's intervals. */
static unsigned period_of(json_t **times, const json_t *interval)
{
    AUTO_FREE char *time = xasprintf("%a", json_number_at(interval, "time_s"));

    return name_number(times, time, SIZE_MAX);
}

static struct disk_sample sample_of(const json_t *interval)
{
    return (struct disk_sample){ .iops = json_number_at(interval, "iops"),
                                 .latency_ms = json_number_at(interval, "latency_ms"),
                                 .outstanding = json_number_at(interval, "outstanding"),
                                 .size_bytes = json_number_at(interval, "size_bytes"),
                                 .read_share = json_number_at(interval, "read_pct") / 100,
                                 .random_share = json_number_at(interval, "random_pct") / 100,
                                 .read_outstanding = json_number_at(interval, "read_outstanding") };
}

/* A result leaves out the intervals in which a VM was idle, but they count for its percentiles. */
static void take_vm(struct cluster *cluster, unsigned disk, const json_t *vm, json_t *times,
                    uint64_t first_period)
{
    size_t periods = json_object_size(times);
    AUTO_FREE bool *active = xcalloc(periods + 1, sizeof(*active));

    json_for_each (interval, json_at(vm, "intervals")) {
        struct disk_sample sample = sample_of(interval);
        unsigned period = period_of(&times, interval);

        active[period] = true;
        sample.period = first_period + period;
        sample.disk = disk;
        sample.datastore = datastore_of(cluster, interval);
        cluster_add_sample(cluster, &sample);
    }
    for (size_t i = 0; i < periods; i++) {
        if (!active[i])
            cluster_add_sample(cluster, &(struct disk_sample){ first_period + i, disk,
                                                               datastore_of(cluster, vm) });
    }
}

static bool take_vms(struct cluster *cluster, const json_t *result, bool as_probes)
{
    AUTO_JSON json_t *times = json_object();
    uint64_t first_period = cluster->periods;

    json_for_each_member (name, vm, json_at(result, "vms")) {
        json_for_each (interval, json_at(vm, "intervals"))
            period_of(&times, interval);
    }
    json_for_each_member (name, vm, json_at(result, "vms")) {
        unsigned disk =
            as_probes ? PROBE : name_number(&cluster->disk_numbers, name, CLUSTER_DISK_LIMIT);

        if (!as_probes) {
            struct cluster_disk *own = &cluster->disks[disk];

            own->datastore = datastore_of(cluster, vm);
            own->most_outstanding =
                MAX(own->most_outstanding, json_number_at(vm, "outstanding.max"));
        }
        take_vm(cluster, disk, vm, times, first_period);
    }
    return cluster->periods > first_period;
}

bool cluster_take_result(struct cluster *cluster, const json_t *result)
{
    json_for_each_member (name, datastore, json_at(result, "datastores"))
        cluster_datastore(cluster, name)->closed =
            !same_text(json_text_at(datastore, "state"), "healthy") ||
            json_at(datastore, "stalled");
    cluster->latest_from = cluster->periods;
    return take_vms(cluster, result, false);
}

void cluster_take_probes(struct cluster *cluster, const json_t *result)
{
    take_vms(cluster, result, true);
}

static int compare_runs(const struct disk_sample *a, const struct disk_sample *b)
{
    return COMPARE(a->period, b->period) ?: COMPARE(a->datastore, b->datastore);
}

static int compare_samples(const void *a, const void *b)
{
    return compare_runs(a, b)
               ?: COMPARE(((const struct disk_sample *)a)->disk,
                          ((const struct disk_sample *)b)->disk);
}

void cluster_sort_samples(struct cluster *cluster)
{
    if (cluster->sample_count > 0)
        qsort(cluster->samples, cluster->sample_count, sizeof(*cluster->samples), compare_samples);
}

size_t cluster_run_length(const struct cluster *cluster, size_t first)
{
    size_t end = first;

    while (end < cluster->sample_count &&
           compare_runs(&cluster->samples[first], &cluster->samples[end]) == 0)
        end++;
    return end - first;
}
