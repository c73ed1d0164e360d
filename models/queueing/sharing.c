#include "models/queueing/sharing.h"

#include <math.h>

enum { HALVINGS = 40, LEARNING_RUN_LIMIT = 100, DEEPEST_QUEUE = 256 };

/* More requests than this at the device are a queue that never stops growing. */
#define BACKLOG_LIMIT 1e9

struct tenant {
    struct demand demand; /* with the span of all that share its cache */
    double alone_ms;      /* with one request at the device */
    double crowded_ms;    /* with as many as there are, all like its own */
    double device_ms;
    double wanted, throughput; /* in requests a millisecond, before and after the fair queue */
};

struct sharing {
    const struct surface *surface;
    struct fair_queue fair;
    struct tenant *tenants, *end;
};

typedef bool too_low_fn(struct sharing *sharing, double value);

/* Bisects between bounds above 0, and leaves the tenants as they are at the answer. */
static double find(struct sharing *sharing, too_low_fn *is_too_low, double low, double high)
{
    for (unsigned i = 0; i < HALVINGS && high > low * (1 + 1e-7); i++) {
        double middle = sqrt(low * high);

        *(is_too_low(sharing, middle) ? &low : &high) = middle;
    }
    is_too_low(sharing, high);
    return high;
}

static bool leaves_room(struct sharing *sharing, double level)
{
    double at_device = 0;

    for (struct tenant *tenant = sharing->tenants; tenant < sharing->end; tenant++) {
        double weight = tenant->demand.weight > 0 ? tenant->demand.weight : 1;
        double cost = sharing->fair.request_cost_bytes + tenant->demand.size_bytes;

        tenant->throughput = MIN(tenant->wanted, level * weight / cost);
        at_device += tenant->throughput * tenant->device_ms;
    }
    return sharing->fair.depth == 0 || at_device < sharing->fair.depth;
}

static bool overloads(struct sharing *sharing, double wait_ms)
{
    double excess = 0;

    for (struct tenant *tenant = sharing->tenants; tenant < sharing->end; tenant++) {
        const struct demand *demand = &tenant->demand;

        tenant->device_ms = MIN(tenant->alone_ms, tenant->crowded_ms) + wait_ms;
        tenant->wanted = demand->rate > 0 ? demand->rate / 1000 : INFINITY;
        if (demand->clients > 0)
            tenant->wanted =
                MIN(tenant->wanted, demand->clients / (tenant->device_ms + demand->think_ms));
    }
    if (!leaves_room(sharing, INFINITY))
        find(sharing, leaves_room, 1e-20, 1e25);
    for (struct tenant *tenant = sharing->tenants; tenant < sharing->end; tenant++)
        excess += tenant->throughput * (tenant->crowded_ms - tenant->device_ms);
    return excess > 0;
}

/* Gives each tenant its latency under `clients` in the field at `offset`. A scenario may have
 * thousands of VMs, mostly copies of each other. */
static void look_up(struct sharing *sharing, double clients, size_t offset)
{
    double latency_ms = 0;

    for (struct tenant *tenant = sharing->tenants; tenant < sharing->end; tenant++) {
        struct demand crowd = tenant->demand;

        crowd.clients = clients;
        if (tenant == sharing->tenants || !same_requests(&crowd, &tenant[-1].demand))
            latency_ms = surface_latency_ms(sharing->surface, &crowd);
        *(double *)((char *)tenant + offset) = latency_ms;
    }
}

static bool finds_more(struct sharing *sharing, double crowd)
{
    double present = 0;
    double own = 0; /* an arrival does not find its own client there */

    look_up(sharing, crowd, offsetof(struct tenant, crowded_ms));
    find(sharing, overloads, 1e-12, 1e18);
    for (struct tenant *tenant = sharing->tenants; tenant < sharing->end; tenant++) {
        double requests = tenant->throughput * tenant->device_ms;

        present += requests;
        own += tenant->demand.clients > 0 ? requests * requests / tenant->demand.clients : 0;
    }
    return requests_found(present, own / present, crowd) > crowd;
}

/* How many requests are at the device, as an arrival finds it and with that one. */
static double find_crowd(struct sharing *sharing)
{
    double most = 0;
    bool pauses = false;

    for (struct tenant *tenant = sharing->tenants; tenant < sharing->end; tenant++) {
        most += tenant->demand.clients > 0 ? tenant->demand.clients : BACKLOG_LIMIT;
        pauses |= tenant->demand.think_ms > 0 || tenant->demand.rate > 0;
    }
    most = MAX(1, sharing->fair.depth > 0 ? MIN(most, sharing->fair.depth) : most);
    look_up(sharing, 1, offsetof(struct tenant, alone_ms));
    return find(sharing, finds_more, pauses ? 1 : most, most);
}

/* All data competes for the read cache, but only written data for the write cache. */
static void add_up_spans(struct tenant *tenants, size_t count)
{
    struct demand all = { 0 };
    double written_bytes = 0;

    for (size_t i = 0; i < count; i++) {
        pool_span(&all, &tenants[i].demand);
        written_bytes += tenants[i].demand.read_share < 1 ? tenants[i].demand.span_bytes : 0;
    }
    for (struct tenant *tenant = tenants; tenant < tenants + count; tenant++) {
        tenant->demand.span_bytes = tenant->demand.read_share > 0 ? all.span_bytes : written_bytes;
        tenant->demand.reach_bytes = all.reach_bytes;
    }
}

bool share_device(const struct surface *surface, struct fair_queue fair,
                  const struct demand *demands, size_t count, struct forecast *forecasts,
                  json_t *notes, struct error *error)
{
    AUTO_FREE struct tenant *tenants = xcalloc(count, sizeof(*tenants));
    struct sharing sharing = { surface, fair, tenants, tenants + count };

    for (size_t i = 0; i < count; i++)
        tenants[i].demand = demands[i];
    add_up_spans(tenants, count);

    double crowd = find_crowd(&sharing);

    for (size_t i = 0; i < count; i++) {
        struct tenant *tenant = &tenants[i];
        const struct demand *demand = &demands[i];
        bool is_held_back = tenant->throughput < tenant->wanted;

        if (demand->clients == 0 && (is_held_back || crowd >= BACKLOG_LIMIT / 2))
            return bad_input(error,
                             "%s: the device cannot keep up with %g requests a second, so latency "
                             "grows without end; lower the rate, or limit it with clients",
                             demand->vm, demand->rate);
        forecasts[i].iops = 1000 * tenant->throughput;
        forecasts[i].latency_ms = is_held_back
                                      ? demand->clients / tenant->throughput - demand->think_ms
                                      : tenant->device_ms;
        tenant->demand.clients = crowd;
        if (notes && (i == 0 || !same_requests(demand, demand - 1)))
            surface_check(surface, &tenant->demand, notes);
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

    double to_beat = 0.7 * goodness->miss_pct.mean; /* more machinery has to explain clearly more */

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
