#include "models/queueing/network.h"

#include <math.h>

#include "models/solvers/mva.h"
#include "models/solvers/net.h"

#define PRECISION 0.005

bool pool_demands(const struct question *question, const char *who, struct demand *pooled,
                  struct error *error)
{
    *pooled = question->demands[0];
    pooled->clients = pooled->span_bytes = pooled->disk_bytes = 0;
    for_each (demand, question->demands, question->count) {
        if (demand->rate > 0 || question->fair_depth)
            return bad_input(error, "%s knows no %s; use the default method and solver", who,
                             question->fair_depth ? "fair queue" : "arrival rates");
        if (!same_requests(pooled, demand) || pooled->think_ms != demand->think_ms)
            return bad_input(error,
                             "%s needs like VMs, and %s differs from %s in more than clients and "
                             "span; use the default method and solver",
                             who, demand->vm, pooled->vm);
        pooled->clients += demand->clients;
        pool_span(pooled, demand);
    }
    if (pooled->clients > MVA_CLIENT_LIMIT)
        return bad_input(error, "%s takes at most %d clients; use the default method and solver",
                         who, MVA_CLIENT_LIMIT);
    return true;
}

static struct station_times times_at(const struct closed_network *network, struct demand demand,
                                     double clients)
{
    demand.clients = clients;
    return network->times_under(network->context, &demand);
}

/* With one station, `speeds` are its throughputs. With two, each has the time that it has under the
 * load that MVA found, and works as many times faster as it holds requests. */
static unsigned build_net(struct net *net, const struct closed_network *network,
                          const struct demand *pooled, double *speeds, double mva_per_ms)
{
    unsigned clients = (unsigned)MAX(1, round(pooled->clients));
    struct net_queue station = { QUEUE_FCFS, 1, speeds, clients };
    struct station_times times = { .cache_ms = 1 };
    int thinking =
        pooled->think_ms > 0 ? net_add_queue(net, (struct net_queue){ QUEUE_INFINITE }) : NO_QUEUE;
    unsigned home = net_add_simple_place(net, "Clients", thinking, clients,
                                         (struct delay){ DELAY_FIXED, pooled->think_ms });

    if (network->miss_share > 0) {
        times = times_at(network, *pooled, MAX(1, clients - mva_per_ms * pooled->think_ms));
        for (unsigned i = 0; i < clients; i++)
            speeds[i] = i + 1;
    }

    unsigned cache = net_add_simple_place(net, "Cache", net_add_queue(net, station), 0,
                                          gamma_delay(times.cache_ms, network->shape));

    net_connect(net, home, cache, 1);
    if (network->miss_share < 1)
        net_connect(net, cache, home, 1 - network->miss_share);
    if (network->miss_share > 0) {
        unsigned raid = net_add_simple_place(net, "RAID", net_add_queue(net, station), 0,
                                             gamma_delay(times.raid_ms, network->shape));

        net_connect(net, cache, raid, network->miss_share);
        net_connect(net, raid, home, 1);
    }
    return cache;
}

/* Replaces what MVA found. */
static bool simulate_network(const struct closed_network *network, const struct demand *pooled,
                             double *speeds, struct forecast *all, struct error *error)
{
    struct net net = { 0 };
    struct net_solution solution;
    unsigned cache = build_net(&net, network, pooled, speeds, all->iops / 1000);
    bool solved = net_simulate(&net, (struct net_goal){ PRECISION, 1 }, &solution, error);

    if (solved) {
        struct estimate throughput = solution.slots[cache].throughput;
        double present = 0;

        for (unsigned slot = cache; slot < net.slot_count; slot++)
            present += solution.slots[slot].population.mean;
        all->iops = 1000 * throughput.mean;
        all->latency_ms = present / throughput.mean;
        all->interval_ms = network->miss_share > 0
                               ? all->latency_ms * throughput.interval / throughput.mean
                               : solution.slots[cache].residence.interval;
    }
    net_solution_destroy(&solution);
    net_destroy(&net);
    return solved;
}

bool network_solve(const struct closed_network *network, const struct question *question,
                   const struct demand *pooled, struct forecast *forecasts, json_t *notes,
                   struct error *error)
{
    unsigned clients = (unsigned)MAX(1, round(pooled->clients));
    AUTO_FREE double *speeds = xcalloc(clients, sizeof(*speeds));
    const struct mva_station stations[] = { { 1, speeds }, { pooled->think_ms } };
    bool thinks = pooled->think_ms > 0;
    /* A lone station is always busy, so there the distribution of its times does not matter. */
    bool mva_is_exact = network->shape == 1 || (!thinks && network->miss_share == 0);

    for (unsigned n = 1; n <= clients; n++) {
        struct station_times times = times_at(network, *pooled, n);

        speeds[n - 1] = n / (times.cache_ms + network->miss_share * times.raid_ms);
    }

    double per_ms = mva_throughput(stations, 1 + thinks, clients);
    struct forecast all = { 1000 * per_ms, clients / per_ms - pooled->think_ms };

    if (question->solver == SOLVER_EXACT && !mva_is_exact && thinks)
        result_warn(notes, "MVA takes service times to be exponential, and these are not; "
                           "--solver simulation uses their measured spread");
    if ((question->solver == SOLVER_SIMULATION ||
         (question->solver == SOLVER_BEST && !mva_is_exact)) &&
        !simulate_network(network, pooled, speeds, &all, error))
        return false;
    for (size_t i = 0; i < question->count; i++) {
        forecasts[i] = all;
        forecasts[i].iops *= question->demands[i].clients / pooled->clients;
    }
    return true;
}
