/* PriDyn's latency predictor (Jain 2015, section 3.2.1): what is left of a job, over its bandwidth.
 *
 * The thesis measures a job's bandwidth under the present priorities, so each change of priority
 * takes an interval to judge. Here the measurement is the bandwidth while the VM has the device.
 * The bandwidth under any priorities follows from that, and so does the gain when other jobs end.
 */
#pragma once

#include "emul/core/base.h"
#include "emul/core/priority.h"
#include "emul/core/vector.h"

/* A VM at work on a device. Without a job, its remaining_bytes and left_s are INFINITY. */
struct contender {
    double remaining_bytes;
    double left_s;  /* to its deadline; negative once that has passed */
    bool is_stream; /* another job follows this one at once */
    double weight;

    double bytes_per_s;     /* while it has the device; 0 if unknown */
    double duty;            /* the share of the time that it would have it if alone; 0 at rest */
    double pauses_per_byte; /* after each, it waits for another's slice to end */
    double observed_s;      /* the time behind these figures */
    double trial_s;         /* of that, the time since `in_doubt` was set */

    enum priority priority;
    enum priority base; /* as its user has set it */
    bool in_doubt;      /* it is predicted to miss its deadline under any priorities */
    bool given_up;
};

struct contest {
    struct contender *items;
    unsigned count;
    double slice_s;
};

/* The device time that the rest of its job takes, and the elapsed time for that if it ran alone.
 * Both are 0 while nothing is known. */
double contender_work_s(const struct contender *contender);
double contender_alone_s(const struct contender *contender);

/* From now to the end of its job, if no priority changes. INFINITY if it starves. */
double predict_latency_s(const struct contest *contest, const struct contender *contender);
