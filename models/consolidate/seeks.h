/* What the offsets show. A request that finds its drive idle takes longer the farther it lies from
 * the last one on that drive: on a single drive the request just before it, on an array an earlier
 * one. A seek is taken to grow as the root of its distance.
 */
#pragma once

#include "models/consolidate/witness.h"

/* Zeroed where no seeks show. */
struct seeks {
    double root_ns; /* a seek over `d` bytes takes root_ns × √d longer than none */
    double same_drive, same_drive_error; /* the chance that two requests meet on one drive */
};

struct seeks seeks_infer(const struct witness *witness);

/* A VM's part of the datastore, and of the requests that reach the drives. */
struct territory {
    double span_bytes, share;
};

/* How much the mean of √d grows for one of `count` VMs whose disks lie side by side. */
double seek_growth(const struct territory *territories, unsigned count, unsigned vm);
