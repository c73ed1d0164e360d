#include "bench/fit/reference.h"

struct scenario *reference_scenario(const struct node *datastore, uint64_t disk_bytes)
{
    AUTO_FREE char *yaml =
        xasprintf("{ datastores: {}, vms: { probe: { size: %s } } }", SIZE_TEXT(disk_bytes));
    struct error error;
    struct node *root = node_parse(yaml, "fit", &error);

    node_append(node_get(root, "datastores"), "device", node_copy(datastore));
    return scenario_from(root, &error);
}

uint64_t reference_events(const struct stack *stack)
{
    const struct cache_config *cache = &stack->datastores->config->cache;

    return stack->events.pending.pushes +
           (cache->warm ? 2 * cache->volatile_bytes / cache->line_bytes : 0);
}

uint64_t reference_disk_limit(const struct datastore_config *datastore)
{
    return round_down(MIN(datastore_geometry(datastore).capacity_bytes, 1024 * TiB), SECTOR_BYTES);
}
