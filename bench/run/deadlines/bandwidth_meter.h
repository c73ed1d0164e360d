/* What a VM gets of its device under cfq or pridyn, as iostat would show it: its bandwidth while it
 * has the device, and how much of the time it wants it. Old samples decay exponentially.
 */
#pragma once

#include "emul/stack/stack.h"
#include "emul/vmm/cfq.h"
#include "models/pridyn/latency.h"

/* A zeroed meter is ready. A VM's own time is that in which it did not wait for others. */
struct bandwidth_meter {
    const struct vm_queue *queue;
    struct cfq_usage seen;
    double held_s, away_s, bytes, pauses; /* these decay */
    double observed_s, trial_s;           /* own time: all, and since it may be given up */

    /* Set by the owner, for the next sample. To lead is to be alone in the highest class. */
    bool in_doubt, leads;
    bool has_led; /* in the last sample in which it had the device */
};

/* Takes in what has happened since the last sample. A pause between two jobs says nothing about
 * either, and is left out unless `counts_pause`. */
void meter_sample(struct bandwidth_meter *meter, const struct vm *vm, int64_t now_ns,
                  bool counts_pause);

/* Sets the contender's measurements, unless there are none yet. */
void meter_read(const struct bandwidth_meter *meter, struct contender *contender);

/* Whether the VM has asked for the device of late. */
bool vm_is_active(const struct vm *vm, int64_t now_ns);
