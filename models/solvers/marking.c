#include "models/solvers/marking.h"

#include <gsl/gsl_randist.h>
#include <math.h>

enum { TOKEN_LIMIT = 4000000, INSTANT_EFFORT_LIMIT = 500000000, TOKEN_EFFORT = 25 };

static double draw_delay(gsl_rng *rng, const struct delay *delay)
{
    switch (delay->kind) {
    case DELAY_GAMMA:
        if (delay->spread == 1)
            return gsl_ran_exponential(rng, delay->mean);
        return gsl_ran_gamma(rng, delay->spread, delay->mean / delay->spread);
    case DELAY_NORMAL:
        return fmax(0, delay->mean + gsl_ran_gaussian_ziggurat(rng, delay->spread));
    case DELAY_UNIFORM:
        return fmax(0, delay->mean + gsl_ran_flat(rng, -delay->spread, delay->spread));
    case DELAY_FIXED:
        break;
    }
    return delay->mean;
}

static void settle_slot(struct slot_state *slot, double now)
{
    slot->queued_area += (double)slot->queued * (now - slot->changed_at);
    slot->served_area += (double)slot->served * (now - slot->changed_at);
    slot->changed_at = now;
}

static const struct net_slot *slot_of(const struct marking *marking, const struct slot_state *slot)
{
    return &marking->net->slots[slot - marking->slots];
}

/* Starts what can be started, and sets the speed for the tokens that are now there. */
static void reschedule(struct marking *marking, unsigned index)
{
    const struct net_queue *config = &marking->net->queues[index];
    struct queue_state *queue = &marking->queues[index];
    size_t present = queue->in_service.count + queue->waiting.count;
    size_t servers = config->discipline == QUEUE_INFINITE ? 1 : config->servers;

    if (queue->in_service.count == 0)
        queue->work = 0;
    while (queue->waiting.count &&
           (config->discipline != QUEUE_FCFS || queue->in_service.count < servers)) {
        struct slot_state *slot = heap_pop(&queue->waiting);
        double demand = draw_delay(marking->rng, &slot_of(marking, slot)->service);

        heap_push(&queue->in_service, heap_key_of(queue->work + demand), slot);
    }
    queue->share_busy = (double)MIN(present, servers) / (double)servers;
    queue->speed =
        config->discipline == QUEUE_PS && present > servers ? (double)servers / (double)present : 1;
    if (config->speeds && present)
        queue->speed *= config->speeds[MIN(present, config->speed_count) - 1];
}

static void deposit(struct marking *marking, struct slot_state *slot)
{
    unsigned place = slot_of(marking, slot)->place;
    bool in_order = marking->net->places[place].leaves_in_order;

    slot->served++;
    if (in_order)
        heap_push(&marking->orders[place], 0, slot);
    slot->available += !in_order || marking->orders[place].count == 1;
}

static void put_token(struct marking *marking, struct slot_state *slot)
{
    int queue = marking->net->places[slot_of(marking, slot)->place].queue;

    settle_slot(slot, marking->now);
    marking->tokens++;
    marking->effort += TOKEN_EFFORT;
    if (queue == NO_QUEUE) {
        deposit(marking, slot);
        return;
    }
    slot->queued++;
    heap_push(&marking->queues[queue].waiting, 0, slot);
    reschedule(marking, queue);
}

static void take_tokens(struct marking *marking, struct slot_state *slot, unsigned count)
{
    struct heap *order = &marking->orders[slot_of(marking, slot)->place];

    settle_slot(slot, marking->now);
    marking->tokens -= count;
    slot->served -= count;
    slot->available -= count;
    slot->departures += count;
    if (order->count == 0)
        return;
    heap_pop(order);
    if (order->count)
        ((struct slot_state *)heap_top(order)->item)->available++;
}

static bool fire(struct marking *marking, const struct net_mode *mode, struct error *error)
{
    for (unsigned i = 0; i < mode->inputs.count; i++)
        take_tokens(marking, &marking->slots[mode->inputs.items[i].slot],
                    mode->inputs.items[i].count);
    for_each (arc, mode->outputs.items, mode->outputs.count) {
        if (marking->tokens + arc->count > TOKEN_LIMIT)
            return bad_input(error, "tokens pile up without bound; make the net's service outrun "
                                    "its arrivals, or close it");
        for (unsigned token = 0; token < arc->count; token++)
            put_token(marking, &marking->slots[arc->slot]);
    }
    return true;
}

static bool is_enabled(const struct marking *marking, const struct net_mode *mode)
{
    for (unsigned i = 0; i < mode->inputs.count; i++) {
        if (marking->slots[mode->inputs.items[i].slot].available < mode->inputs.items[i].count)
            return false;
    }
    return true;
}

/* Lists the enabled modes of the highest rank, where timed transitions rank lowest. */
static unsigned list_enabled(struct marking *marking, bool *are_timed)
{
    const struct net *net = marking->net;
    int64_t best_rank = INT64_MIN;
    unsigned count = 0;

    for (unsigned i = 0; i < net->mode_count; i++) {
        marking->effort += 2 + net->modes[i].inputs.count;
        if (!is_enabled(marking, &net->modes[i]))
            continue;

        const struct net_transition *transition = &net->transitions[net->modes[i].transition];
        int64_t rank = transition->is_timed ? INT64_MIN : transition->priority;

        if (rank > best_rank) {
            best_rank = rank;
            count = 0;
        }
        if (rank == best_rank)
            marking->enabled[count++] = i;
    }
    *are_timed = best_rank == INT64_MIN;
    return count;
}

static double mode_weights(const struct marking *marking, const unsigned *modes, unsigned count)
{
    double sum = 0;

    for (unsigned i = 0; i < count; i++)
        sum += marking->net->modes[modes[i]].weight;
    return sum;
}

static const struct net_mode *draw_mode(struct marking *marking, const unsigned *modes,
                                        unsigned count)
{
    double left =
        count > 1 ? gsl_rng_uniform(marking->rng) * mode_weights(marking, modes, count) : 0;
    unsigned i = 0;

    for (; i + 1 < count && left >= marking->net->modes[modes[i]].weight; i++)
        left -= marking->net->modes[modes[i]].weight;
    return &marking->net->modes[modes[i]];
}

/* One pass: each transition takes over from those before it with its share of the weight so far. */
static const struct net_mode *draw_immediate(struct marking *marking, unsigned count)
{
    const struct net *net = marking->net;
    const unsigned *modes = marking->enabled;
    unsigned first = 0;
    unsigned length = 0;
    double total = 0;

    for (unsigned start = 0, end = 0; start < count; start = end) {
        unsigned transition = net->modes[modes[start]].transition;
        double weight = net->transitions[transition].weight;

        while (end < count && net->modes[modes[end]].transition == transition)
            end++;
        total += weight;
        if (start == 0 || gsl_rng_uniform(marking->rng) * total < weight) {
            first = start;
            length = end - start;
        }
    }
    return draw_mode(marking, modes + first, length);
}

static double time_to_finish(const struct queue_state *queue)
{
    return queue->in_service.count
               ? MAX(0, heap_least(&queue->in_service) - queue->work) / queue->speed
               : INFINITY;
}

/* Exponential delays are memoryless, so the race of the timed modes is drawn afresh at each step.
 */
static bool pass_time(struct marking *marking, unsigned timed_count, struct error *error)
{
    double rate = mode_weights(marking, marking->enabled, timed_count);
    double wait = timed_count ? gsl_ran_exponential(marking->rng, 1 / rate) : INFINITY;
    int finishing = NO_QUEUE;

    for (unsigned i = 0; i < marking->net->queue_count; i++) {
        double remaining = time_to_finish(&marking->queues[i]);

        if (remaining < wait) {
            wait = remaining;
            finishing = (int)i;
        }
    }
    if (!isfinite(wait))
        return bad_input(error, "the net deadlocks: nothing is in service and no transition is "
                                "enabled; check its arcs and its initial tokens");
    for (unsigned i = 0; i < marking->net->queue_count; i++) {
        marking->queues[i].work += wait * marking->queues[i].speed;
        marking->queues[i].busy_area += wait * marking->queues[i].share_busy;
    }
    marking->now += wait;
    marking->effort += 2 * TOKEN_EFFORT + 5 * marking->net->queue_count;
    if (finishing == NO_QUEUE)
        return fire(marking, draw_mode(marking, marking->enabled, timed_count), error);

    struct slot_state *slot = heap_pop(&marking->queues[finishing].in_service);

    settle_slot(slot, marking->now);
    slot->queued--;
    deposit(marking, slot);
    reschedule(marking, finishing);
    return true;
}

bool marking_step(struct marking *marking, struct error *error)
{
    for (uint64_t start = marking->effort; marking->effort - start < INSTANT_EFFORT_LIMIT;) {
        bool are_timed;
        unsigned count = list_enabled(marking, &are_timed);

        if (are_timed)
            return pass_time(marking, count, error);
        if (!fire(marking, draw_immediate(marking, count), error))
            return false;
    }
    return bad_input(error, "immediate transitions fire for ever, and no time passes; put a "
                            "queueing place or a timed transition in their cycle");
}

void marking_settle(struct marking *marking)
{
    for (unsigned i = 0; i < marking->net->slot_count; i++)
        settle_slot(&marking->slots[i], marking->now);
}

void marking_reset(struct marking *marking)
{
    for_each (slot, marking->slots, marking->net->slot_count)
        slot->changed_at = slot->queued_area = slot->served_area = slot->departures = 0;
    for (unsigned i = 0; i < marking->net->queue_count; i++)
        marking->queues[i].busy_area = 0;
    marking->now = 0;
}

void marking_init(struct marking *marking, const struct net *net)
{
    *marking = (struct marking){ .net = net,
                                 .rng = gsl_rng_alloc(gsl_rng_taus2),
                                 .slots = xcalloc(net->slot_count, sizeof(*marking->slots)),
                                 .queues = xcalloc(net->queue_count, sizeof(*marking->queues)),
                                 .orders = xcalloc(net->place_count, sizeof(*marking->orders)),
                                 .enabled = xcalloc(net->mode_count, sizeof(*marking->enabled)) };
    gsl_rng_set(marking->rng, 1);
    for (unsigned i = 0; i < net->slot_count; i++) {
        for (uint64_t token = 0; token < net->slots[i].initial; token++)
            deposit(marking, &marking->slots[i]);
        marking->tokens += net->slots[i].initial;
    }
}

void marking_destroy(struct marking *marking)
{
    for (unsigned i = 0; i < marking->net->queue_count; i++) {
        heap_destroy(&marking->queues[i].in_service);
        heap_destroy(&marking->queues[i].waiting);
    }
    for (unsigned i = 0; i < marking->net->place_count; i++)
        heap_destroy(&marking->orders[i]);
    gsl_rng_free(marking->rng);
    free(marking->slots);
    free(marking->queues);
    free(marking->orders);
    free(marking->enabled);
}
