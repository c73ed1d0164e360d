#include "models/qpn/storage.h"

#define PRECISION 0.005

void storage_solve(const struct storage_net *storage, struct mix *mix)
{
    double served[SIDES] = { mix->sides[READS].threads > 0 ? storage->weight_ratio : 0,
                             mix->sides[WRITES].threads > 0 };
    double round_ms = served[READS] * storage->services[READS].mean +
                      served[WRITES] * storage->services[WRITES].mean;

    for (enum side side = 0; side < SIDES; side++)
        mix->sides[side].latency_ms =
            served[side] > 0 ? mix->sides[side].threads * round_ms / served[side] : 0;
}

struct side_slots {
    unsigned clients, waiting, storage;
};

static void build(struct net *net, const struct storage_net *storage, const unsigned *clients,
                  const double *think_ms, struct side_slots *slots)
{
    static const char *const colours[SIDES] = { "read", "write" };
    int server = net_add_queue(net, (struct net_queue){ QUEUE_FCFS, 1 });
    unsigned device = net_add_place(net, (struct net_place){ "Storage", server });
    unsigned scheduler = net_add_simple_place(net, "Scheduler", NO_QUEUE, 1, (struct delay){ 0 });

    for (enum side side = 0; side < SIDES; side++) {
        int thinking = think_ms[side] > 0 ? net_add_queue(net, (struct net_queue){ QUEUE_INFINITE })
                                          : NO_QUEUE;
        struct side_slots *own = &slots[side];

        own->clients = net_add_simple_place(net, "Clients", thinking, clients[side],
                                            (struct delay){ DELAY_FIXED, think_ms[side] });
        own->waiting = net_add_simple_place(net, "Waiting", NO_QUEUE, 0, (struct delay){ 0 });
        own->storage = net_add_slot(
            net, (struct net_slot){ device, colours[side], 0, storage->services[side] });
        net_connect(net, own->clients, own->waiting, 1);
        net_add_arc(&net_connect(net, own->storage, own->clients, 1)->outputs, scheduler, 1);
    }
    /* It fires last, so that a client that does not think is back in time for the choice. */
    net_add_transition(net, (struct net_transition){ .weight = 1, .priority = -1 });
    for (enum side side = 0; side < SIDES; side++) {
        unsigned mode = net_add_mode(net, side == READS ? storage->weight_ratio : 1);

        net_add_arc(&net->modes[mode].inputs, slots[side].waiting, 1);
        net_add_arc(&net->modes[mode].inputs, scheduler, 1);
        net_add_arc(&net->modes[mode].outputs, slots[side].storage, 1);
    }
}

bool storage_simulate(const struct storage_net *storage, const unsigned *clients,
                      const double *think_ms, struct estimate *latencies_ms, struct error *error)
{
    struct net net = { 0 };
    struct side_slots slots[SIDES];
    struct net_solution solution;

    build(&net, storage, clients, think_ms, slots);

    bool solved = net_simulate(&net, (struct net_goal){ PRECISION, 1 }, &solution, error);

    for (enum side side = 0; solved && side < SIDES; side++) {
        struct estimate waiting = solution.slots[slots[side].waiting].residence;
        struct estimate served = solution.slots[slots[side].storage].residence;

        latencies_ms[side] =
            (struct estimate){ waiting.mean + served.mean, waiting.interval + served.interval };
    }
    net_solution_destroy(&solution);
    net_destroy(&net);
    return solved;
}
