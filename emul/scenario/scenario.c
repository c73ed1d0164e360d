#include "emul/scenario/scenario.h"

#include <ctype.h>

#include "emul/scenario/override.h"
#include "emul/scenario/shipped.h"
#include "emul/scenario/totals.h"
#include "emul/steer/timed_events.h"

#define KEYS_OF struct datastore_config
static const struct key datastore_keys[] = {
    { KEY("drive", KEY_CUSTOM, drive), .parse = drive_parse, .required = true,
      .help = "A shipped profile, a path, or a map with `model` or `profile`" },
    { KEY("vmm", KEY_SECTION, vmm), .parse = vmm_parse, .help = "The hypervisor's queues" },
    { KEY("link", KEY_SECTION, link), .keys = link_keys, .help = "The wire to the array" },
    { KEY("controller", KEY_SECTION, controller), .keys = controller_keys,
      .help = "The array's processors" },
    { KEY("cache", KEY_SECTION, cache), .keys = cache_keys, .help = "The array's cache" },
    { KEY("raid", KEY_SECTION, raid), .keys = raid_keys, .help = "Without it there is one drive" },
    { 0 },
};
#undef KEYS_OF

static bool parse_name_list(struct node *node, void *field, struct error *error)
{
    bool plain = node->kind == NODE_LIST && node->count > 0;

    for (size_t i = 0; i < node->count; i++)
        plain &= node->children[i]->kind == NODE_SCALAR;
    *(const struct node **)field = node;
    return plain || node_error(node, error, "this takes a list of names; write [lun0, lun1]");
}

#define KEYS_OF struct placement_rules
static const struct key placement_keys[] = {
    { KEY("affinity", KEY_TEXT, affinity),
      .help = "A group's name; its VMs stay together on one datastore" },
    { KEY("anti_affinity", KEY_TEXT, anti_affinity),
      .help = "A group's name; no two of its VMs share a datastore" },
    { KEY("datastores", KEY_CUSTOM, datastores), .parse = parse_name_list,
      .help = "A list of where the disk may lie; anywhere if left out" },
    { 0 },
};
#undef KEYS_OF

#define KEYS_OF struct vm_config
static const struct key vm_keys[] = {
    { KEY("size", KEY_SIZE, size_bytes), .required = true, .min = SECTOR_BYTES,
      .multiple = SECTOR_BYTES, .help = "The size of the VM's disk" },
    { KEY("weight", KEY_NUMBER, weight), .fallback = "1", .min = 1e-3, .max = 1e6, .live = true,
      .help = "Its share of the issue queue when VMs contend" },
    { KEY("priority", KEY_CHOICE, priority), .choices = priority_names, .fallback = "best-effort",
      .live = true,
      .help = "Under cfq and pridyn, a class is served only while no higher one asks" },
    { KEY("limit", KEY_SECTION, limit), .keys = limit_keys,
      .help = "What the hypervisor lets the VM send, however idle the datastore" },
    { KEY("datastore", KEY_TEXT, datastore_name),
      .help = "Where the disk lies; may be left out where there is one" },
    { KEY("placement", KEY_SECTION, placement), .keys = placement_keys,
      .help = "Rules that `diskbed place` keeps" },
    { KEY("workload", KEY_CUSTOM, workload), .parse = workload_parse,
      .help = "What `run` and `simulate` do on the disk" },
    { KEY("job", KEY_SECTION, job), .keys = job_keys, .help = "So much data, due by a deadline" },
    { KEY("stream", KEY_SECTION, job.stream), .keys = stream_keys,
      .help = "In place of a workload: a trace's requests, one by one, each with a deadline" },
    { 0 },
};
#undef KEYS_OF

/* Names become file names, job names and CSV fields, so they are kept plain. */
static bool is_plain_name(const char *name)
{
    size_t length = 0;

    while (isalnum((unsigned char)name[length]) || (name[length] && strchr("-_.", name[length])))
        length++;
    return length > 0 && length <= NAME_LIMIT && !name[length] && !strchr("-.", name[0]);
}

static bool check_names(const struct node *map, const char *example, unsigned limit,
                        struct error *error)
{
    if (map->kind != NODE_MAP || map->count == 0)
        return node_error(map, error, "this takes a map of names; write { %s }", example);
    if (map->count > limit)
        return node_error(map, error, "%zu are too many; use at most %u", map->count, limit);
    for (size_t i = 0; i < map->count; i++) {
        if (!is_plain_name(map->children[i]->key))
            return node_key_error(
                map->children[i], error,
                "this is no name; use up to %d letters, digits, \"-\", \"_\" and \".\", "
                "and do not start with \".\" or \"-\"",
                NAME_LIMIT);
    }
    return true;
}

static bool parse_datastores(struct node *map, void *field, struct error *error)
{
    struct datastore_list *list = field;

    if (!check_names(map, "lun0: { drive: cheetah-15k5 }", DATASTORE_LIMIT, error))
        return false;
    list->items = xcalloc(map->count, sizeof(*list->items));
    while (list->count < map->count) {
        struct node *node = map->children[list->count];
        struct datastore_config *datastore = &list->items[list->count++];

        datastore->name = node->key;
        datastore->node = node;
        if (!keys_parse(datastore_keys, node, datastore, error) ||
            !cache_check(&datastore->cache, node_near(node, "cache"), error) ||
            !raid_check(&datastore->raid, node_near(node, "raid"), error))
            return false;
    }
    return true;
}

static bool parse_vms(struct node *map, void *field, struct error *error)
{
    struct vm_list *list = field;

    if (!check_names(map, "db: { size: 10GiB }", VM_LIMIT, error))
        return false;
    list->items = xcalloc(map->count, sizeof(*list->items));
    while (list->count < map->count) {
        struct node *node = map->children[list->count];
        struct vm_config *vm = &list->items[list->count++];

        vm->name = node->key;
        vm->node = node;
        if (!keys_parse(vm_keys, node, vm, error) ||
            !job_fit_workload(&vm->job, &vm->workload, node, error) ||
            !workload_fit_disk(&vm->workload, vm->size_bytes, error))
            return false;
    }
    return true;
}

#define KEYS_OF struct scenario
const struct key scenario_keys[] = {
    { KEY("datastores", KEY_CUSTOM, datastores), .parse = parse_datastores, .keys = datastore_keys,
      .required = true, .help = "Each with a name and a stack of its own" },
    { KEY("vms", KEY_CUSTOM, vms), .parse = parse_vms, .keys = vm_keys, .required = true,
      .help = "Each with a name and one disk" },
    { KEY("seed", KEY_SEED, seed), .fallback = "1", .help = "Fixes a virtual run to the bit" },
    { KEY("duration", KEY_TIME, duration_ns), .min = NS_PER_US,
      .help = "The time measured; if left out, until all workloads end; if one never does, until "
              "the jobs end, or 10s" },
    { KEY("warmup", KEY_TIME, warmup_ns), .fallback = "0s",
      .help = "The time run before measuring starts" },
    { KEY("events", KEY_CUSTOM, events), .parse = timed_events_parse, .keys = timed_action_keys,
      .help = "A list of actions as `diskbed ctl` takes them, each with its time" },
    { KEY("interval", KEY_TIME, interval_ns), .min = NS_PER_MS,
      .help = "The result lists what each VM did in every interval of this length" },
    { KEY("time_scale", KEY_NUMBER, time_scale), .fallback = "1", .min = 0.01, .max = 1000,
      .help = "A mount runs this many times slower; results are scaled back" },
    { KEY("compensate", KEY_BOOL, compensate), .fallback = "true",
      .help = "A mount takes the host's FUSE round trip off each delay" },
    { 0 },
};

struct geometry datastore_geometry(const struct datastore_config *datastore)
{
    if (datastore->raid.drives > 0)
        return raid_geometry(&datastore->raid, datastore->drive.capacity_bytes);
    return (struct geometry){ .capacity_bytes = datastore->drive.capacity_bytes, .drives = 1 };
}

static bool find_name(const struct scenario *scenario, const char *section, const char *name,
                      unsigned *index, struct error *error)
{
    const struct node *map = node_get(scenario->root, section);
    struct suggestion suggestion = { .typed = name };

    for (*index = 0; *index < map->count; ++*index) {
        if (same_text(map->children[*index]->key, name))
            return true;
    }
    for (size_t i = 0; i < map->count; i++)
        suggestion_offer(&suggestion, map->children[i]->key);
    return bad_input(error, "\"%s\" is not among the %s; %s", name, section,
                     suggestion_text(&suggestion));
}

bool scenario_find_vm(const struct scenario *scenario, const char *name, unsigned *index,
                      struct error *error)
{
    return find_name(scenario, "vms", name, index, error);
}

bool scenario_find_datastore(const struct scenario *scenario, const char *name, unsigned *index,
                             struct error *error)
{
    return find_name(scenario, "datastores", name, index, error);
}

static bool check_placement(const struct scenario *scenario, const struct vm_config *vm,
                            struct error *error)
{
    const struct node *names = vm->placement.datastores;
    unsigned index;

    for (size_t i = 0; names && i < names->count; i++) {
        if (!scenario_find_datastore(scenario, names->children[i]->text, &index, error))
            return node_locate(names->children[i], error);
    }
    return true;
}

/* Disks lie one after another. */
static bool place_disk(struct scenario *scenario, struct vm_config *vm, struct error *error)
{
    if (!vm->datastore_name && scenario->datastores.count > 1)
        return node_error(vm->node, error, "there are several datastores; add datastore: %s",
                          scenario->datastores.items[0].name);
    if (vm->datastore_name &&
        !scenario_find_datastore(scenario, vm->datastore_name, &vm->datastore, error))
        return node_locate(node_near(vm->node, "datastore"), error);

    struct datastore_config *datastore = &scenario->datastores.items[vm->datastore];
    struct geometry geometry = datastore_geometry(datastore);

    vm->datastore_name = datastore->name;
    vm->base_offset = disk_start_from(&geometry, datastore->used_bytes);
    datastore->used_bytes = vm->base_offset + vm->size_bytes;
    if (datastore->used_bytes > geometry.capacity_bytes)
        return node_error(
            node_near(vm->node, "size"), error,
            "%s does not fit on %s, which has %s left; make disks smaller or add drives",
            SIZE_TEXT(vm->size_bytes), datastore->name,
            SIZE_TEXT(round_down(
                geometry.capacity_bytes - MIN(vm->base_offset, geometry.capacity_bytes), MiB)));
    return true;
}

struct node *scenario_read(const char *name, const char *const *overrides, struct error *error)
{
    AUTO_FREE char *path = shipped_resolve(SHIPPED_SCENARIO, name, "", error);
    struct node *root = path ? node_load(path, error) : NULL;

    for (; root && overrides && *overrides; overrides++) {
        if (!override_apply(root, *overrides, error)) {
            node_free(root);
            return NULL;
        }
    }
    return root;
}

struct scenario *scenario_from(struct node *root, struct error *error)
{
    if (!root)
        return NULL;

    struct scenario *scenario = xcalloc(1, sizeof(*scenario));

    scenario->root = root;

    bool valid = keys_parse(scenario_keys, root, scenario, error);

    for (unsigned i = 0; valid && i < scenario->vms.count; i++)
        valid = place_disk(scenario, &scenario->vms.items[i], error) &&
                check_placement(scenario, &scenario->vms.items[i], error);
    if (valid && totals_check(scenario, error) && timed_events_check(scenario, error))
        return scenario;
    scenario_free(scenario);
    return NULL;
}

void scenario_free(struct scenario *scenario)
{
    if (!scenario)
        return;
    for (unsigned i = 0; i < scenario->datastores.count; i++) {
        free(scenario->datastores.items[i].drive.settings);
        node_free(scenario->datastores.items[i].drive.map);
    }
    free(scenario->datastores.items);
    free(scenario->vms.items);
    free(scenario->events.items);
    node_free(scenario->root);
    free(scenario);
}
