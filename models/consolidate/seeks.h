/* Infers seek times from the offsets. A request that finds its drive idle takes longer the farther
 * it lies from the last one on that drive: on a single drive the request just before it, on an
 * array an earlier one. A seek is taken to grow as the root of its distance.
 */
#pragma once

#include "models/consolidate/trace_features.h"

/* Zeroed where no seeks show. The slopes are of latency against the root of a distance in bytes. */
struct seeks {
    bool shown;
    struct slope {
        double ns, error_ns;
    } last, earlier; /* from the request just before, and on average from those before that */
};

struct seeks seeks_infer(const struct trace_features *features);

/* If there are that many drives, a seek over `d` bytes takes this × √d longer than none. */
double seeks_root_ns(const struct seeks *seeks, double drives);

/* How far the slopes are from those of that many drives, in standard errors, squared. */
double seeks_misfit(const struct seeks *seeks, double drives);

/* How much the mean of √d grows for one of `count` VMs whose disks lie side by side. `shares`
 * are their parts of the requests that reach the drives. */
double seek_growth(const struct tenant_figures *figures, const double *shares, unsigned count,
                   unsigned vm);
