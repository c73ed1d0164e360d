#include "bench/run/deadlines/bandwidth_meter.h"

#include <math.h>

#define ACTIVE_NS NS_PER_S

/* The own time in which a sample's weight decays to 1/e. A job that may be given up has just been
 * raised, so the bandwidth that it got beside others decays sooner. */
#define MEMORY_S 1.0
#define SHORTEST_MEMORY_S 0.1

static double spent_s(const struct cfq_usage *from, const struct cfq_usage *to,
                      enum cfq_state state)
{
    return (double)(to->spent_ns[state] - from->spent_ns[state]) / NS_PER_S;
}

void meter_sample(struct bandwidth_meter *meter, const struct vm *vm, int64_t now_ns,
                  bool counts_pause)
{
    struct cfq_usage usage = cfq_usage_of(&vm->attachment->queue);

    usage.spent_ns[usage.state] += now_ns - usage.since_ns;
    if (meter->queue != &vm->attachment->queue) /* it is new, or has migrated */
        *meter = (struct bandwidth_meter){ &vm->attachment->queue, usage };

    double held_s = spent_s(&meter->seen, &usage, CFQ_HOLDING);
    double away_s = counts_pause ? spent_s(&meter->seen, &usage, CFQ_IDLE) : 0;
    double pauses = counts_pause ? (double)(usage.pauses - meter->seen.pauses) : 0;
    double own_s = held_s + away_s;
    double memory_s =
        meter->in_doubt ? CLAMP(meter->trial_s / 3, SHORTEST_MEMORY_S, MEMORY_S) : MEMORY_S;
    double kept = exp(-own_s / memory_s);
    double weight = memory_s / fmax(own_s, memory_s); /* a long sample has faded in itself */

    meter->held_s = kept * meter->held_s + weight * held_s;
    meter->away_s = kept * meter->away_s + weight * away_s;
    meter->pauses = kept * meter->pauses + weight * pauses;
    meter->bytes =
        kept * meter->bytes + weight * (double)(usage.held_bytes - meter->seen.held_bytes);
    meter->observed_s += own_s;
    meter->trial_s = meter->in_doubt ? meter->trial_s + own_s : 0;
    meter->has_led = held_s > 0 ? meter->leads : meter->has_led;
    meter->seen = usage;
}

void meter_read(const struct bandwidth_meter *meter, struct contender *contender)
{
    if (meter->held_s == 0 || meter->bytes < 1)
        return;
    contender->bytes_per_s = meter->bytes / meter->held_s;
    contender->duty = meter->held_s / (meter->held_s + meter->away_s);
    contender->pauses_per_byte = meter->pauses / meter->bytes;
    contender->observed_s = meter->observed_s;
    contender->trial_s = meter->trial_s;
}

bool vm_is_active(const struct vm *vm, int64_t now_ns)
{
    struct cfq_usage usage = cfq_usage_of(&vm->attachment->queue);

    return usage.state != CFQ_IDLE || (usage.since_ns > 0 && now_ns - usage.since_ns < ACTIVE_NS);
}
