/* A scenario's workloads on its stack, in virtual time. */
#pragma once

#include "bench/run/progress.h"
#include "bench/run/ready.h"
#include "emul/stack/recorder.h"

/* All are optional, and so is the struct. */
struct simulate_hooks {
    struct recorder *recorder; /* is on while the run is measured */
    struct observer *observer; /* in place of a recorder; sees the warm-up too */
    struct progress *progress;
    const struct priority_database *admission; /* as for ready_stack */
};

/* The result, or NULL. It shares no state with other calls, so threads may each run one. */
json_t *simulate(const struct scenario *scenario, const struct simulate_hooks *hooks,
                 struct error *error);
