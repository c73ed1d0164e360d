/* The shape that latency has on any device, from the bounds of a closed queueing network.
 *
 * With t clients, a request of size s takes at least its own delay, at least t times its demand on
 * the front end (link, controller, cache), and at least t times its demand on the drives behind.
 * Only the share m = 1 - cache / span of the requests, the misses, gets that far:
 *
 *   latency = | delay(s) + m miss_delay,  t front(s),  t^(1 - gain) m back(s) seek |
 *
 * Delay and demands are linear in s, and `seek` in the root of the span. `gain` is what a longer
 * queue wins by reordering and by keeping more drives busy. |...| is a p-norm: a sharp knee for
 * regular service, a soft one for random. Each request class has its own parameters, and a mix
 * takes each class's time by its share.
 */
#pragma once

#include "models/queueing/classes.h"
#include "models/queueing/coverage.h"

enum { BOTTLENECK_PARAMETERS = 12 };

struct bottlenecks {
    struct bottleneck {
        double parameters[BOTTLENECK_PARAMETERS];
        double depth; /* clients past this many only queue in front; 0 for no such limit */
        struct coverage coverage; /* a size or span that never varied there has no effect */
    } classes[CLASS_COUNT];
};

/* Least squares on the logarithm of latency, from several starts. Weak priors fix the parameters
 * that few points leave undetermined, and a class that was not measured copies the most similar
 * one. There is at least one point. */
void bottlenecks_fit(struct bottlenecks *model, const struct measurement *points, size_t count);

/* `back_share`, which may be NULL, gets how far the drives are the bottleneck, from 0 to 1. */
double bottlenecks_latency_ms(const struct bottlenecks *model, const struct demand *demand,
                              double *back_share);

json_t *bottlenecks_json(const struct bottlenecks *model);
bool bottlenecks_load(struct bottlenecks *model, const json_t *object, struct error *error);
