/* Simulates all VMs on one datastore: each replays its recording with its own pacing, SFQ(D) admits
 * the requests, and a `struct sharing` sets their rates.
 */
#pragma once

#include "models/consolidate/pacing.h"
#include "models/consolidate/sharing.h"

enum { BATCHES = 10 };

/* A recording, ready to be played in a loop. */
struct joint_input {
    const struct recording *recording;
    const struct pacing *pacing;
    struct work_item *jobs; /* from recover_work */
    struct start_point start;
    double weight;
};

/* A VM's requests in one or more runs. A zeroed one is empty. */
struct joint_result {
    struct tally tally;
    double elapsed_ns;
    struct batch {
        double requests, latency_ns; /* sums */
    } batches[BATCHES];              /* by when they arrived, in equal parts of a run */
};

/* Requests arrive until `horizon_ns`. Adds to one outcome for each input. */
void joint_run_play(const struct sharing *sharing, const struct joint_input *inputs, unsigned count,
                    double horizon_ns, struct joint_result *outcomes);
