/* The token game: the state of a net, and the step that moves it on. Tokens of a colour are alike,
 * so only their numbers are kept, and residence times follow from Little's law.
 */
#pragma once

#include <gsl/gsl_rng.h>

#include "emul/core/heap.h"
#include "models/solvers/net.h"

struct slot_state {
    uint64_t queued, served; /* served tokens lie in the depository, or in an ordinary place */
    uint64_t available;      /* of the served */
    double changed_at;
    /* Since marking_reset: */
    double queued_area, served_area, departures;
};

/* All tokens in service advance at one speed, so each is done at a fixed mark of `work`. */
struct queue_state {
    double work, speed, share_busy;
    struct heap in_service; /* of struct slot_state, by that mark */
    struct heap waiting;    /* likewise, in order of arrival */
    double busy_area;
};

struct marking {
    const struct net *net;
    gsl_rng *rng;
    double now;      /* since marking_reset */
    uint64_t effort; /* about the nanoseconds spent, but the same on every machine */
    uint64_t tokens;
    struct slot_state *slots;
    struct queue_state *queues;
    struct heap *orders; /* for each place that is left in order, its served tokens */
    unsigned *enabled;   /* scratch: modes */
};

void marking_init(struct marking *marking, const struct net *net);
void marking_destroy(struct marking *marking);

/* Fires immediate transitions until none is enabled, then moves on to the next timed event. */
bool marking_step(struct marking *marking, struct error *error);

/* The first brings the areas up to the present; the second zeroes them, and the clock. */
void marking_settle(struct marking *marking);
void marking_reset(struct marking *marking);
