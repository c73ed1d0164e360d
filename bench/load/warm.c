#include "bench/load/warm.h"

#include "bench/formats/equivalent.h"
#include "bench/load/pattern.h"
#include "bench/load/synthetic.h"
#include "emul/core/vector.h"

enum { SETTLE_EVENT_LIMIT = 30000000, DRAIN_EVENT_LIMIT = 10 * SETTLE_EVENT_LIMIT };

#define SETTLE_LIMIT_NS (86400 * NS_PER_S)

/* A synthetic load that stands for a workload, or for part of one. */
struct tenant {
    unsigned vm;
    bool runs;    /* if not, it only says what the VC holds */
    bool repeats; /* an earlier one has the same span, and the claim to the VC */
    struct synthetic_config config;
    uint64_t share_bytes; /* of the VC */
};

struct tenants {
    struct tenant *items;
    unsigned count;
};

static void add_tenant(struct tenants *tenants, unsigned vm, const struct synthetic_config *config,
                       bool runs)
{
    struct tenant tenant = { .vm = vm, .runs = runs, .config = *config };

    for (unsigned i = tenants->count; i-- > 0 && tenants->items[i].vm == vm;)
        tenant.repeats |= tenants->items[i].config.start_offset == config->start_offset &&
                          tenants->items[i].config.span_bytes == config->span_bytes;
    *APPEND(tenants->items, tenants->count) = tenant;
}

/* A VM whose requests cannot be foreseen counts as reading all of its disk at random. */
static void add_tenants_of(struct tenants *tenants, const struct scenario *scenario, unsigned vm,
                           struct synthetic_equivalents *equivalents)
{
    const struct vm_config *config = &scenario->vms.items[vm];
    struct synthetic_config whole_disk = { .clients = 1,
                                           .mix = { 1, { { SECTOR_BYTES, 1 } } },
                                           .random_share = 1,
                                           .span_bytes = config->size_bytes,
                                           .streams = 1 };
    struct error reported_later;

    if (config->workload.kind == WORKLOAD_SYNTHETIC) {
        add_tenant(tenants, vm, &config->workload.synthetic, true);
    } else if (has_equivalents(config) &&
               equivalents_of(scenario, config, equivalents, &reported_later)) {
        for (unsigned i = 0; i < equivalents->count && equivalents->items[i].stage == 0; i++)
            add_tenant(tenants, vm, &equivalents->items[i].config, true);
    } else {
        add_tenant(tenants, vm, &whole_disk, false);
    }
}

/* The VC serves random access first, then streams, and idle VMs get what is left. */
enum claim { CLAIM_RANDOM, CLAIM_SEQUENTIAL, CLAIM_IDLE, CLAIM_NONE };

static enum claim claim_of(const struct tenant *tenant)
{
    if (tenant->repeats)
        return CLAIM_NONE;
    if (!tenant->runs)
        return CLAIM_IDLE;
    return tenant->config.random_share > 0 ? CLAIM_RANDOM : CLAIM_SEQUENTIAL;
}

/* Gives each tenant of a claim the same fraction of its span. */
static void share_out(struct tenants *tenants, enum claim claim, uint64_t *left_bytes)
{
    double wanted_bytes = 0;

    for_each (tenant, tenants->items, tenants->count)
        wanted_bytes += claim_of(tenant) == claim ? (double)tenant->config.span_bytes : 0;

    double fraction = fmin(1, (double)*left_bytes / fmax(wanted_bytes, 1));

    for_each (tenant, tenants->items, tenants->count) {
        if (claim_of(tenant) == claim) {
            tenant->share_bytes = (uint64_t)(fraction * (double)tenant->config.span_bytes);
            *left_bytes -= MIN(tenant->share_bytes, *left_bytes);
        }
    }
}

/* Loads the tenant's share: its hottest places under Zipf, else places spread evenly over its span.
 */
static void preload(const struct stack *stack, const struct tenant *tenant)
{
    const struct synthetic_config *config = &tenant->config;
    const struct datastore *datastore = stack->vms[tenant->vm].datastore;
    uint64_t base = stack->vms[tenant->vm].attachment->queue.base_offset;
    bool sequential = claim_of(tenant) != CLAIM_RANDOM;
    struct pattern pattern;

    if (tenant->share_bytes == config->span_bytes) {
        cache_preload(datastore->cache, base + config->start_offset, config->span_bytes,
                      sequential);
        return;
    }
    pattern_init(&pattern, config, seed_for(stack->scenario->seed, "preload", tenant->vm));

    uint64_t place_bytes = pattern_place_bytes(&pattern);
    uint64_t unit_bytes = round_up(place_bytes, datastore->config->cache.line_bytes);
    uint64_t count = tenant->share_bytes / unit_bytes;
    double stride = (double)config->span_bytes / (double)unit_bytes / (double)MAX(count, 1);

    for (uint64_t i = count; i-- > 0;) {
        uint64_t first = (uint64_t)((double)i * stride);
        uint64_t unit =
            first + rng_below(&pattern.rng, (uint64_t)((double)(i + 1) * stride) - first);
        uint64_t offset = config->zipf > 0 ? pattern_hot_offset(&pattern, i)
                                           : config->start_offset + unit * unit_bytes;

        cache_preload(datastore->cache, base + offset, place_bytes, sequential);
    }
    pattern_destroy(&pattern);
}

static uint64_t written_bytes(const struct stack *stack, const struct tenants *tenants)
{
    uint64_t bytes = 0;

    for (unsigned i = 0; i < tenants->count; i++) {
        if (i == 0 || tenants->items[i].vm != tenants->items[i - 1].vm)
            bytes += stack->vms[tenants->items[i].vm].tally.write.bytes;
    }
    return bytes;
}

/* Starts the tenants, and tells whether one of them writes. */
static bool start_tenants(struct load_generators *generators, struct tenants *tenants)
{
    bool writes = false;

    for (unsigned i = 0; i < tenants->count; i++) {
        struct tenant *tenant = &tenants->items[i];

        if (tenant->runs) {
            tenant->config.data_bytes = 0;
            tenant->config.delay_ns = tenant->config.limit_ns = 0;
            synthetic_start(generators, tenant->vm, &tenant->config, i);
            writes |= tenant->config.read_share < 1;
        }
    }
    return writes;
}

/* Each datastore settles on a timeline that all share, so one that has settled keeps running until
 * the last has: left alone, it would drain its NVC. */
static void settle(struct stack *stack, struct tenants *tenants_by_datastore)
{
    const struct scenario *scenario = stack->scenario;
    AUTO_FREE uint64_t *goal_bytes = xcalloc(scenario->datastores.count, sizeof(*goal_bytes));
    unsigned steps = 0;
    struct load_generators generators;

    generators_init(&generators, scenario, &stack->port);
    generators.seed = seed_for(scenario->seed, "warm", 0);
    for (unsigned i = 0; i < scenario->datastores.count; i++) {
        if (start_tenants(&generators, &tenants_by_datastore[i]))
            goal_bytes[i] = 2 * scenario->datastores.items[i].cache.nonvolatile_bytes;
    }
    for (unsigned i = 0; i < scenario->datastores.count; i++) {
        while (steps < SETTLE_EVENT_LIMIT &&
               (steps % 1024 || written_bytes(stack, &tenants_by_datastore[i]) < goal_bytes[i]) &&
               events_step(&stack->events, SETTLE_LIMIT_NS))
            steps++;
    }
    generators_stop(&generators);
    for (steps = 0; stack->in_flight > 0 && steps < DRAIN_EVENT_LIMIT; steps++) {
        if (!events_step(&stack->events, NEVER_NS))
            break;
    }
    generators_destroy(&generators);
}

bool warm_caches(struct stack *stack, struct error *error)
{
    const struct scenario *scenario = stack->scenario;
    AUTO_FREE struct tenants *by_datastore =
        xcalloc(scenario->datastores.count, sizeof(*by_datastore));
    AUTO_FREE struct synthetic_equivalents *by_vm = xcalloc(scenario->vms.count, sizeof(*by_vm));

    for (unsigned vm = 0; vm < scenario->vms.count; vm++) {
        const struct datastore *datastore = stack->vms[vm].datastore;

        if (datastore->cache && datastore->config->cache.warm)
            add_tenants_of(&by_datastore[datastore - stack->datastores], scenario, vm, &by_vm[vm]);
    }
    for (unsigned i = 0; i < scenario->datastores.count; i++) {
        struct tenants *tenants = &by_datastore[i];
        uint64_t left_bytes = scenario->datastores.items[i].cache.volatile_bytes;

        for (enum claim claim = 0; tenants->count > 0 && claim < CLAIM_NONE; claim++)
            share_out(tenants, claim, &left_bytes);
        for (unsigned j = 0; j < tenants->count; j++)
            preload(stack, &tenants->items[j]);
    }
    settle(stack, by_datastore);
    stack_reset(stack);
    for (unsigned i = 0; i < scenario->datastores.count; i++)
        free(by_datastore[i].items);
    for (unsigned vm = 0; vm < scenario->vms.count; vm++)
        equivalents_destroy(&by_vm[vm]);
    return stack->in_flight == 0 ||
           failure(error,
                   "the caches cannot be warmed: a scheduler or drive never ends some requests");
}
