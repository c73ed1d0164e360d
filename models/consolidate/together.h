/* One run of VMs together: each plays its recording at its own pace, SFQ(D) admits the requests to
 * the datastore, and there they share as a `struct sharing` says.
 */
#pragma once

#include "models/consolidate/pacing.h"
#include "models/consolidate/sharing.h"

enum { BATCHES = 10 };

/* A recording, ready to be played in a loop. */
struct script {
    const struct recording *recording;
    const struct pacing *pacing;
    const struct job *jobs; /* from recover_work */
    struct cue cue;
    double weight;
};

/* What a VM saw in one or more runs. Zeroed, it has seen nothing. */
struct experience {
    struct tally tally;
    double elapsed_ns;
    struct batch {
        double requests, latency_ns; /* sums */
    } batches[BATCHES];              /* by when they arrived, in equal parts of a run */
};

/* Requests arrive until `horizon_ns`. Adds to an experience for each script. */
void play_together(const struct sharing *sharing, const struct script *scripts, unsigned count,
                   double horizon_ns, struct experience *experiences);
