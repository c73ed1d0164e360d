#include <math.h>

#include "bench/control/place/statistics_source.h"
#include "bench/run/scenario_edit.h"
#include "emul/core/vector.h"
#include "emul/scenario/inventory.h"

enum { SAMPLES_IN_A_RUN = 10 };

#define LONGEST_INTERVAL_NS (2 * NS_PER_S)
#define OPEN_ENDED_INTERVAL_NS (500 * NS_PER_MS)

struct scenario_source {
    struct statistics_source source;
    struct node *root;
    enum run_clock clock;
    struct run_options options;
    int64_t duration_ns; /* the scenario's; 0 if left out */
};

static struct scenario_source *own(struct statistics_source *source)
{
    return container_of(source, struct scenario_source, source);
}

static void put_yaml(struct node *map, const char *key, const char *yaml)
{
    struct error impossible;

    node_put(map, key, node_parse(yaml, "place", &impossible));
}

static bool has_members(const struct node *map)
{
    return map && map->kind == NODE_MAP && map->count > 0;
}

static bool is_new(const struct node *root, const struct node *vm)
{
    return node_get(root, "datastores")->count > 1 && vm->kind == NODE_MAP &&
           !node_get(vm, "datastore");
}

static struct node *copy_without_events(const struct node *root)
{
    struct node *copy = node_copy(root);

    node_remove(copy, "events");
    return copy;
}

/* A scenario with new disks is not valid as it stands. So its datastores are read with a dummy VM,
 * and its VMs on datastores that have room for anything. */
static struct scenario *read_part(const struct node *root, bool datastores, struct error *error)
{
    struct node *copy = copy_without_events(root);
    struct node *datastores_only = node_get(copy, "datastores");

    if (!has_members(datastores_only) || !has_members(node_get(copy, "vms")))
        return scenario_from(copy, error); /* which says what is wrong */
    if (datastores)
        put_yaml(copy, "vms", "token: { size: 512 }");
    for (size_t i = 0; !datastores && i < datastores_only->count; i++) {
        AUTO_FREE char *name = xstrdup(datastores_only->children[i]->key);

        put_yaml(datastores_only, name, "drive: { model: fixed }");
    }

    const struct node *vms = node_get(copy, "vms");

    for (size_t i = 0; i < vms->count; i++) {
        if (is_new(copy, vms->children[i]))
            node_put_text(vms->children[i], "datastore", datastores_only->children[0]->key);
    }
    return scenario_from(copy, error);
}

static bool take_inventory(struct scenario_source *source, struct cluster *cluster,
                           struct error *error)
{
    struct scenario *datastores_only = read_part(source->root, true, error);
    struct scenario *vms_only = datastores_only ? read_part(source->root, false, error) : NULL;

    if (vms_only) {
        AUTO_JSON json_t *inventory = scenario_inventory(vms_only);
        AUTO_JSON json_t *of_datastores = scenario_inventory(datastores_only);

        json_object_set(inventory, "datastores", json_at(of_datastores, "datastores"));
        cluster_take_inventory(cluster, inventory);
        source->duration_ns = vms_only->duration_ns;
        for (unsigned i = 0; i < vms_only->vms.count; i++) {
            if (!is_new(source->root, node_get(source->root, "vms")->children[i]))
                cluster->disks[i].datastore = vms_only->vms.items[i].datastore;
        }
    }
    scenario_free(datastores_only);
    scenario_free(vms_only);
    return vms_only != NULL;
}

static int64_t interval_for(int64_t duration_ns)
{
    if (duration_ns == 0)
        return OPEN_ENDED_INTERVAL_NS;
    return CLAMP(duration_ns / SAMPLES_IN_A_RUN, NS_PER_MS, LONGEST_INTERVAL_NS);
}

static bool measure(struct statistics_source *untyped, struct cluster *cluster, json_t *notes,
                    struct error *error)
{
    struct scenario_source *source = own(untyped);

    if (cluster->disk_count == 0 && !take_inventory(source, cluster, error))
        return false;

    struct node *root = copy_without_events(source->root);
    struct node *vms = node_get(root, "vms");
    bool has_workload = false;

    for (size_t i = vms->count; i-- > 0;) {
        if (is_new(root, vms->children[i]))
            node_remove(vms, vms->children[i]->key);
        else
            has_workload |= node_get(vms->children[i], "workload") != NULL;
    }
    if (!has_workload && vms->count < cluster->disk_count) { /* the new disks come first */
        node_free(root);
        return true;
    }
    if (!node_get(root, "interval"))
        node_put_text(root, "interval", TIME_TEXT(interval_for(source->duration_ns)));

    AUTO_JSON json_t *result = run_document(root, source->clock, &source->options, error);

    if (!result)
        return false;
    warnings_merge(notes, result);
    return cluster_take_result(cluster, result) ||
           node_error(node_near(source->root, "interval"), error,
                      "the run held no whole interval with I/O; lengthen the duration, or shorten "
                      "the interval");
}

/* The average of the requests that the cluster's disks keep outstanding; without any, a database's.
 * By their number, one quick stream would outweigh all that waits in the queues. */
static struct disk_sample average_request(const struct cluster *cluster)
{
    struct disk_sample mean = { .size_bytes = 8 * KiB, .read_share = 0.7, .random_share = 1 };

    for_each (sample, cluster->samples, cluster->sample_count) {
        double share = sample->outstanding > 0
                           ? sample->outstanding / (mean.outstanding += sample->outstanding)
                           : 0;

        mean.size_bytes += share * (sample->size_bytes - mean.size_bytes);
        mean.read_share += share * (sample->read_share - mean.read_share);
        mean.random_share += share * (sample->random_share - mean.random_share);
    }
    return mean;
}

/* One VM on each datastore, with the datastore's name, and an even share of all disks' bytes. */
static struct node *probe_vms(const struct cluster *cluster, const struct disk_sample *request,
                              unsigned clients)
{
    struct node *vms = node_new(NODE_MAP, "place");
    uint64_t share_bytes = 0;

    for_each (disk, cluster->disks, cluster->disk_count)
        share_bytes += disk->size_bytes / cluster->datastore_count;
    for (unsigned i = 0; i < cluster->datastore_count; i++) {
        const struct cluster_datastore *datastore = &cluster->datastores[i];
        uint64_t most_bytes = round_down(MIN(datastore->capacity_bytes, 1024 * TiB), SECTOR_BYTES);
        uint64_t disk_bytes = MIN(round_up(share_bytes + 1, MiB), most_bytes);
        uint64_t size_bytes = MIN(round_up(llround(request->size_bytes), SECTOR_BYTES), disk_bytes);
        AUTO_FREE char *yaml = xasprintf(
            "{ size: %.0f, workload: { clients: %u, size: %.0f, read: %.1f%%, random: %.1f%% } }",
            (double)disk_bytes, clients, (double)size_bytes, 100 * request->read_share,
            100 * request->random_share);

        put_yaml(vms, datastore->name, yaml);
        node_put_text(node_get(vms, datastore->name), "datastore", datastore->name);
    }
    return vms;
}

static bool probe(struct statistics_source *untyped, struct cluster *cluster, struct error *error)
{
    static const unsigned depths[] = { 1, 4, 16, 64 };
    const struct scenario_source *source = own(untyped);
    struct disk_sample request = average_request(cluster);
    int64_t duration_ns = (source->duration_ns ? source->duration_ns : DEFAULT_DURATION_NS) / 2;

    duration_ns = MAX(duration_ns, SAMPLES_IN_A_RUN * NS_PER_MS);
    for (size_t i = 0; i < ARRAY_SIZE(depths); i++) {
        struct node *root = copy_without_events(source->root);

        node_put(root, "vms", probe_vms(cluster, &request, depths[i]));
        node_put_text(root, "duration", TIME_TEXT(duration_ns));
        node_put_text(root, "interval", TIME_TEXT(interval_for(2 * duration_ns)));

        AUTO_JSON json_t *result = run_document(root, source->clock, &source->options, error);

        if (!result)
            return false;
        cluster_take_probes(cluster, result);
    }
    return true;
}

static bool move(struct statistics_source *source, const json_t *moves, UNUSED struct error *error)
{
    const struct node *vms = node_get(own(source)->root, "vms");

    json_for_each (item, moves)
        node_put_text(node_get(vms, json_text_at(item, "vm")), "datastore",
                      json_text_at(item, "to"));
    return true;
}

struct statistics_source *scenario_source(struct node *root, enum run_clock clock,
                                          struct progress *progress)
{
    struct scenario_source *source = xcalloc(1, sizeof(*source));

    *source = (struct scenario_source){
        { clock_name(clock), measure, probe, move }, root, clock, { .progress = progress }
    };
    return &source->source;
}
