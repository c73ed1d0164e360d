/* A queueing Petri net (Bause 1993), and its solution by simulation.
 *
 * A token that is fired into a queueing place joins that place's queue, and is available to
 * transitions once it has been served. Enabled immediate transitions fire before time moves on:
 * one of the highest priority is drawn by weight, then one of its enabled modes by weight. Each
 * enabled mode of a timed transition fires after an exponential delay.
 *
 * Time has whatever unit the delays have. A zeroed net is empty. Its parts name each other by the
 * index that net_add_* gave, and the net owns copies of all names.
 */
#pragma once

#include "emul/core/error.h"
#include "emul/core/vector.h"

enum { NO_QUEUE = -1 };

/* `spread` is the gamma's shape, the normal's deviation, or half the uniform's width. A normal draw
 * below 0 counts as 0. */
struct delay {
    enum { DELAY_FIXED, DELAY_GAMMA, DELAY_NORMAL, DELAY_UNIFORM } kind;
    double mean, spread;
};

static inline struct delay gamma_delay(double mean, double shape)
{
    return (struct delay){ DELAY_GAMMA, mean, shape };
}

/* Equation 3 of Noorshams et al. (2014), within the bounds where a simulation is of use. */
#define LEAST_SHAPE 0.05
#define GREATEST_SHAPE 1e4

static inline double gamma_shape(double mean, double deviation)
{
    return CLAMP(mean * mean / (deviation * deviation), LEAST_SHAPE, GREATEST_SHAPE);
}

/* Several places may share one. */
struct net_queue {
    enum discipline { QUEUE_FCFS, QUEUE_PS, QUEUE_INFINITE } discipline;
    unsigned servers;
    /* Optional, and borrowed: with n tokens present it works speeds[n - 1] times as fast. */
    const double *speeds;
    size_t speed_count;
};

struct net_place {
    const char *name;
    int queue;            /* or NO_QUEUE */
    bool leaves_in_order; /* a token is available only once those before it have left */
};

/* The tokens of one colour in one place. Those of the start are available at once. */
struct net_slot {
    unsigned place;
    const char *colour;
    uint64_t initial;
    struct delay service;
};

struct net_transition {
    double weight; /* above 0 */
    int priority;
    bool is_timed;
};

struct net_mode {
    unsigned transition;
    double weight; /* above 0; for a timed transition, the rate */
    struct net_arcs {
        struct net_arc {
            unsigned slot, count;
        } * items;
        unsigned count;
    } inputs, outputs;
};

struct net {
    struct net_queue *queues;
    struct net_place *places;
    struct net_slot *slots;
    struct net_transition *transitions;
    struct net_mode *modes; /* those of a transition stand together */
    unsigned queue_count, place_count, slot_count, transition_count, mode_count;
};

int net_add_queue(struct net *net, struct net_queue queue);
unsigned net_add_place(struct net *net, struct net_place place);
unsigned net_add_slot(struct net *net, struct net_slot slot);
void net_add_transition(struct net *net, struct net_transition transition);

/* A mode of the transition that was added last. */
unsigned net_add_mode(struct net *net, double weight);
void net_add_arc(struct net_arcs *arcs, unsigned slot, unsigned count);

/* Shorthands. The first adds a place with one colour, and gives its slot. The second adds an
 * immediate transition that moves one token, and gives its mode, which lasts until the next. */
unsigned net_add_simple_place(struct net *net, const char *name, int queue, uint64_t initial,
                              struct delay service);
struct net_mode *net_connect(struct net *net, unsigned from_slot, unsigned to_slot, double weight);

void net_destroy(struct net *net);

/* A mean, and half the width of its 95% interval. */
struct estimate {
    double mean, interval;
};

/* Population and residence count the tokens in the queue and those that are available. */
struct slot_figures {
    struct estimate throughput, population, residence, queue_residence;
};

struct net_solution {
    struct slot_figures *slots;
    struct estimate *utilizations; /* by queue: the share of its servers that work; for an
                                    * infinite-server queue, of the time that any does */
    bool is_precise;
};

struct net_goal {
    double precision; /* of each throughput and residence time, as a share of it */
    unsigned effort;  /* 1 is worth about half a second, but the same steps on every machine */
};

/* By batch means, from a fixed seed. Ever longer runs follow each other, each the warm-up of the
 * next, until the precision is met or the effort spent. A net that deadlocks, grows without bound
 * or takes no time is bad input. The caller destroys the solution in any case. */
bool net_simulate(const struct net *net, struct net_goal goal, struct net_solution *solution,
                  struct error *error);
void net_solution_destroy(struct net_solution *solution);
