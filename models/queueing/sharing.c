#include "models/queueing/sharing.h"

#include <math.h>

enum { HALVINGS = 40, LEARNING_RUN_LIMIT = 100, DEEPEST_QUEUE = 256 };

/* More requests than this at the device are a queue that never stops growing. */
#define BACKLOG_LIMIT 1e9

struct sharing_vm {
    struct demand demand; /* with the span of all that share its cache */
    double alone_ms;      /* with one request at the device */
    double loaded_ms;     /* with as many as there are, all like its own */
    double device_ms;
    double wanted, throughput; /* in requests a millisecond, before and after the fair queue */
};

struct shared_device {
    const struct surface *surface;
    struct fair_queue fair;
    struct sharing_vm *vms;
    size_t count;
};

typedef bool too_low_fn(struct shared_device *device, double value);

/* Bisects between bounds above 0, and leaves the VMs in their state at the solution. */
static double find(struct shared_device *device, too_low_fn *is_too_low, double low, double high)
{
    for (unsigned i = 0; i < HALVINGS && high > low * (1 + 1e-7); i++) {
        double middle = sqrt(low * high);

        *(is_too_low(device, middle) ? &low : &high) = middle;
    }
    is_too_low(device, high);
    return high;
}

static bool leaves_room(struct shared_device *device, double level)
{
    double at_device = 0;

    for_each (vm, device->vms, device->count) {
        double weight = vm->demand.weight > 0 ? vm->demand.weight : 1;
        double cost = device->fair.request_cost_bytes + vm->demand.size_bytes;

        vm->throughput = MIN(vm->wanted, level * weight / cost);
        at_device += vm->throughput * vm->device_ms;
    }
    return device->fair.depth == 0 || at_device < device->fair.depth;
}

static bool overloads(struct shared_device *device, double wait_ms)
{
    double excess = 0;

    for_each (vm, device->vms, device->count) {
        const struct demand *demand = &vm->demand;

        vm->device_ms = MIN(vm->alone_ms, vm->loaded_ms) + wait_ms;
        vm->wanted = demand->rate > 0 ? demand->rate / 1000 : INFINITY;
        if (demand->clients > 0)
            vm->wanted = MIN(vm->wanted, demand->clients / (vm->device_ms + demand->think_ms));
    }
    if (!leaves_room(device, INFINITY))
        find(device, leaves_room, 1e-20, 1e25);
    for_each (vm, device->vms, device->count)
        excess += vm->throughput * (vm->loaded_ms - vm->device_ms);
    return excess > 0;
}

/* Sets each VM's loaded_ms. A scenario may have thousands of VMs, mostly copies of each other. */
static void look_up(struct shared_device *device, double clients)
{
    for_each (vm, device->vms, device->count) {
        struct demand population = vm->demand;
        bool is_copy = vm > device->vms && same_requests(&vm->demand, &vm[-1].demand);

        population.clients = clients;
        vm->loaded_ms =
            is_copy ? vm[-1].loaded_ms : surface_latency_ms(device->surface, &population);
    }
}

static bool population_is_too_low(struct shared_device *device, double population)
{
    double present = 0;
    double own = 0; /* an arrival does not find its own client there */

    look_up(device, population);
    find(device, overloads, 1e-12, 1e18);
    for_each (vm, device->vms, device->count) {
        double requests = vm->throughput * vm->device_ms;

        present += requests;
        own += vm->demand.clients > 0 ? requests * requests / vm->demand.clients : 0;
    }
    return requests_found(present, own / present, population) > population;
}

/* How many requests are at the device, as an arrival finds it and with that one. */
static double find_population(struct shared_device *device)
{
    double most = 0;
    bool pauses = false;

    for_each (vm, device->vms, device->count) {
        most += vm->demand.clients > 0 ? vm->demand.clients : BACKLOG_LIMIT;
        pauses |= vm->demand.think_ms > 0 || vm->demand.rate > 0;
    }
    most = MAX(1, device->fair.depth > 0 ? MIN(most, device->fair.depth) : most);
    look_up(device, 1);
    for_each (vm, device->vms, device->count)
        vm->alone_ms = vm->loaded_ms;
    return find(device, population_is_too_low, pauses ? 1 : most, most);
}

/* All data competes for the read cache, but only written data for the write cache. */
static void add_up_spans(struct sharing_vm *vms, size_t count)
{
    struct demand all = { 0 };
    double written_bytes = 0;

    for (size_t i = 0; i < count; i++) {
        pool_span(&all, &vms[i].demand);
        written_bytes += vms[i].demand.read_share < 1 ? vms[i].demand.span_bytes : 0;
    }
    for_each (vm, vms, count) {
        vm->demand.span_bytes = vm->demand.read_share > 0 ? all.span_bytes : written_bytes;
        vm->demand.reach_bytes = all.reach_bytes;
    }
}

bool share_device(const struct surface *surface, struct fair_queue fair,
                  const struct demand *demands, size_t count, struct forecast *forecasts,
                  json_t *notes, struct error *error)
{
    AUTO_FREE struct sharing_vm *vms = xcalloc(count, sizeof(*vms));
    struct shared_device device = { surface, fair, vms, count };

    for (size_t i = 0; i < count; i++)
        vms[i].demand = demands[i];
    add_up_spans(vms, count);

    double population = find_population(&device);

    for (size_t i = 0; i < count; i++) {
        struct sharing_vm *vm = &vms[i];
        const struct demand *demand = &demands[i];
        bool is_held_back = vm->throughput < vm->wanted;

        if (demand->clients == 0 && (is_held_back || population >= BACKLOG_LIMIT / 2))
            return bad_input(error,
                             "%s: the device cannot keep up with %g requests a second, so latency "
                             "grows without end; lower the rate, or limit it with clients",
                             demand->vm, demand->rate);
        forecasts[i].iops = 1000 * vm->throughput;
        forecasts[i].latency_ms =
            is_held_back ? demand->clients / vm->throughput - demand->think_ms : vm->device_ms;
        vm->demand.clients = population;
        if (notes && (i == 0 || !same_requests(demand, demand - 1)))
            surface_check(surface, &vm->demand, notes);
    }
    return true;
}

bool are_alike(const struct demand *demands, size_t count)
{
    for (const struct demand *other = demands + 1; other < demands + count; other++) {
        if (!same_requests(demands, other) || demands->clients != other->clients ||
            demands->think_ms != other->think_ms || demands->rate != other->rate ||
            demands->weight != other->weight)
            return false;
    }
    return true;
}

static struct goodness try_sharing(const struct surface *surface, struct fair_queue fair,
                                   const struct measurements *table, unsigned *runs)
{
    struct goodness goodness = { 0 };

    *runs = 0;
    for (size_t first = 0, count; first < table->count && *runs < LEARNING_RUN_LIMIT;
         first += count) {
        count = run_length(table, first);

        AUTO_FREE struct demand *demands = xcalloc(count, sizeof(*demands));
        AUTO_FREE struct forecast *forecasts = xcalloc(count, sizeof(*forecasts));
        struct error overload;

        for (size_t i = 0; i < count; i++)
            demands[i] = table->rows[first + i].demand;
        if (are_alike(demands, count) ||
            !share_device(surface, fair, demands, count, forecasts, NULL, &overload))
            continue;
        ++*runs;
        for (size_t i = 0; i < count; i++)
            goodness_add(&goodness, forecasts[i].latency_ms, table->rows[first + i].latency_ms);
    }
    return goodness;
}

struct fair_queue learn_sharing(const struct surface *surface, const struct measurements *table,
                                unsigned *runs, struct goodness *goodness)
{
    static const double costs[] = { USUAL_REQUEST_COST_BYTES, 0, GiB };
    struct fair_queue best = { 0 };

    *goodness = try_sharing(surface, best, table, runs);

    double to_beat = 0.7 * goodness->miss_pct.mean; /* a fair queue must fit clearly better */

    for (unsigned depth = DEEPEST_QUEUE; *runs && depth >= 1; depth /= 2) {
        for (size_t i = 0; i < ARRAY_SIZE(costs); i++) {
            struct fair_queue fair = { depth, costs[i] };
            unsigned explained;
            struct goodness trial = try_sharing(surface, fair, table, &explained);

            if (explained >= *runs && trial.miss_pct.mean < to_beat) {
                best = fair;
                *goodness = trial;
                to_beat = 0.95 * trial.miss_pct.mean;
            }
        }
    }
    return best;
}
