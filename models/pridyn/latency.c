#include "models/pridyn/latency.h"

#include <math.h>

double contender_work_s(const struct contender *contender)
{
    if (isinf(contender->remaining_bytes))
        return INFINITY;
    return contender->bytes_per_s > 0 ? contender->remaining_bytes / contender->bytes_per_s : 0;
}

double contender_alone_s(const struct contender *contender)
{
    return contender_work_s(contender) / fmax(contender->duty, 1e-9);
}

/* The most device time that `other` gets before `own` has ended. */
static double most_delay_s(const struct contest *contest, const struct contender *own,
                           const struct contender *other)
{
    if (other == own || other->duty == 0 || other->priority > own->priority)
        return 0;
    if (other->priority < own->priority)
        return contender_work_s(other);

    double turns = 1 + own->pauses_per_byte * own->remaining_bytes;
    double fair_s = contender_work_s(own) * other->weight / own->weight + turns * contest->slice_s;

    return other->is_stream ? fair_s : fmin(fair_s, contender_work_s(other));
}

/* Solves L = alone + sum of min(most delay, duty × L). The right side is concave and piecewise
 * linear, so Newton's method from above ends within a step for each piece. */
double predict_latency_s(const struct contest *contest, const struct contender *contender)
{
    double latency_s = INFINITY;

    for (unsigned step = 0; step <= contest->count; step++) {
        double fixed_s = contender_alone_s(contender);
        double duty = 0;

        for_each (other, contest->items, contest->count) {
            double delay_s = most_delay_s(contest, contender, other);

            if (delay_s < other->duty * latency_s)
                fixed_s += delay_s;
            else if (delay_s > 0)
                duty += other->duty;
        }
        if (duty >= 1 || fixed_s / (1 - duty) >= latency_s)
            break;
        latency_s = fixed_s / (1 - duty);
    }
    return latency_s;
}
