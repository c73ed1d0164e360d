#include "models/basil/pod.h"

void pod_destroy(struct pod *pod)
{
    for (unsigned i = 0; i < pod->datastore_count; i++)
        free(pod->datastores[i].name);
    for (unsigned i = 0; i < pod->disk_count; i++) {
        free(pod->disks[i].name);
        json_decref(pod->disks[i].allowed);
    }
    free(pod->datastores);
    free(pod->disks);
    free(pod->samples);
    json_decref(pod->datastore_numbers);
    json_decref(pod->disk_numbers);
    json_decref(pod->group_numbers);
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

struct pod_datastore *pod_datastore(struct pod *pod, const char *name)
{
    unsigned number = name_number(&pod->datastore_numbers, name, POD_DATASTORE_LIMIT);

    if (number == POD_DATASTORE_LIMIT)
        return NULL;
    if (number == pod->datastore_count)
        *APPEND(pod->datastores, pod->datastore_count) =
            (struct pod_datastore){ .name = xstrdup(name), .alignment_bytes = 1 };
    return &pod->datastores[number];
}

struct pod_disk *pod_disk(struct pod *pod, const char *name)
{
    unsigned number = name_number(&pod->disk_numbers, name, POD_DISK_LIMIT);

    if (number == POD_DISK_LIMIT)
        return NULL;
    if (number == pod->disk_count)
        *APPEND(pod->disks, pod->disk_count) =
            (struct pod_disk){ .name = xstrdup(name), .datastore = NOWHERE };
    return &pod->disks[number];
}

unsigned pod_group(struct pod *pod, const char *name)
{
    return name && *name ? 1 + name_number(&pod->group_numbers, name, SIZE_MAX) : 0;
}

void pod_add_sample(struct pod *pod, const struct sample *sample)
{
    *APPEND(pod->samples, pod->sample_count) = *sample;
    pod->periods = MAX(pod->periods, sample->period + 1);
    if (sample->disk != PROBE)
        pod->disks[sample->disk].visited[sample->datastore] = true;
}

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

void pod_take_inventory(struct pod *pod, const json_t *inventory)
{
    const char *name;
    const json_t *item;

    json_object_foreach (json_at(inventory, "datastores"), name, item) {
        struct pod_datastore *datastore = pod_datastore(pod, name);

        datastore->capacity_bytes = json_integer_value(json_at(item, "capacity_bytes"));
        datastore->alignment_bytes = json_integer_value(json_at(item, "alignment_bytes"));
    }
    json_object_foreach (json_at(inventory, "vms"), name, item) {
        struct pod_disk *disk = pod_disk(pod, name);

        disk->size_bytes = json_integer_value(json_at(item, "size_bytes"));
        disk->affinity = pod_group(pod, text_at(item, "affinity"));
        disk->anti_affinity = pod_group(pod, text_at(item, "anti_affinity"));
        disk->allowed = json_incref(json_at(item, "datastores"));
    }
}

static unsigned datastore_of(struct pod *pod, const json_t *object)
{
    return name_number(&pod->datastore_numbers, text_at(object, "datastore"), POD_DATASTORE_LIMIT);
}

/* Numbers the times of a result's intervals. */
static unsigned period_of(json_t **times, const json_t *interval)
{
    AUTO_FREE char *time = xasprintf("%a", json_number_at(interval, "time_s"));

    return name_number(times, time, SIZE_MAX);
}

static struct sample sample_of(const json_t *interval)
{
    return (struct sample){ .iops = json_number_at(interval, "iops"),
                            .latency_ms = json_number_at(interval, "latency_ms"),
                            .outstanding = json_number_at(interval, "outstanding"),
                            .size_bytes = json_number_at(interval, "size_bytes"),
                            .read_share = json_number_at(interval, "read_pct") / 100,
                            .random_share = json_number_at(interval, "random_pct") / 100,
                            .read_latency_ms = json_number_at(interval, "read_latency_ms"),
                            .read_outstanding = json_number_at(interval, "read_outstanding") };
}

/* A result leaves out the intervals in which a VM was idle, but they count for its percentiles. */
static void take_vm(struct pod *pod, unsigned disk, const json_t *vm, json_t *times,
                    uint64_t first_period)
{
    size_t periods = json_object_size(times);
    AUTO_FREE bool *active = xcalloc(periods + 1, sizeof(*active));
    size_t i;
    const json_t *interval;

    json_array_foreach (json_at(vm, "intervals"), i, interval) {
        struct sample sample = sample_of(interval);
        unsigned period = period_of(&times, interval);

        active[period] = true;
        sample.period = first_period + period;
        sample.disk = disk;
        sample.datastore = datastore_of(pod, interval);
        pod_add_sample(pod, &sample);
    }
    for (i = 0; i < periods; i++) {
        if (!active[i])
            pod_add_sample(pod, &(struct sample){ first_period + i, disk, datastore_of(pod, vm) });
    }
}

static bool take_vms(struct pod *pod, const json_t *result, bool as_probes)
{
    AUTO_JSON json_t *times = json_object();
    uint64_t first_period = pod->periods;
    const char *name;
    const json_t *vm;
    size_t i;
    const json_t *interval;

    json_object_foreach (json_at(result, "vms"), name, vm) {
        json_array_foreach (json_at(vm, "intervals"), i, interval)
            period_of(&times, interval);
    }
    json_object_foreach (json_at(result, "vms"), name, vm) {
        unsigned disk = as_probes ? PROBE : name_number(&pod->disk_numbers, name, POD_DISK_LIMIT);

        if (!as_probes) {
            struct pod_disk *own = &pod->disks[disk];

            own->datastore = datastore_of(pod, vm);
            own->most_outstanding =
                MAX(own->most_outstanding, json_number_at(vm, "outstanding.max"));
        }
        take_vm(pod, disk, vm, times, first_period);
    }
    return pod->periods > first_period;
}

bool pod_take_result(struct pod *pod, const json_t *result)
{
    const char *name;
    const json_t *datastore;

    json_object_foreach (json_at(result, "datastores"), name, datastore)
        pod_datastore(pod, name)->closed =
            !same_text(text_at(datastore, "state"), "healthy") || json_at(datastore, "stalled");
    pod->latest_from = pod->periods;
    return take_vms(pod, result, false);
}

void pod_take_probes(struct pod *pod, const json_t *result)
{
    take_vms(pod, result, true);
}

static int compare_runs(const struct sample *a, const struct sample *b)
{
    return COMPARE(a->period, b->period) ?: COMPARE(a->datastore, b->datastore);
}

static int compare_samples(const void *a, const void *b)
{
    return compare_runs(a, b)
               ?: COMPARE(((const struct sample *)a)->disk, ((const struct sample *)b)->disk);
}

void pod_sort_samples(struct pod *pod)
{
    if (pod->sample_count > 0)
        qsort(pod->samples, pod->sample_count, sizeof(*pod->samples), compare_samples);
}

size_t pod_run_length(const struct pod *pod, size_t first)
{
    size_t end = first;

    while (end < pod->sample_count && compare_runs(&pod->samples[first], &pod->samples[end]) == 0)
        end++;
    return end - first;
}
