/* Predicts the IOPS of any placement from the measured samples alone.
 *
 * Each datastore has a curve of latency against depth: the requests outstanding there, each
 * weighted by its size. Each disk has a factor, by which its own latency differs from the curve's;
 * that includes its writes and cache hits. A factor far from the usual one holds for one datastore
 * only: a sequential stream is a hundred times quicker than random reads on a hard disk, and no
 * quicker on an SSD. A disk keeps as many requests outstanding on any datastore, so by Little's law
 *
 *   IOPS of a datastore = sum over its disks of (outstanding / factor), over curve(depth).
 *
 * Unlike BASIL's single slope, the curve includes the latency of an idle device, and can bend.
 */
#pragma once

#include "models/basil/cluster.h"
#include "models/basil/equation.h"

/* Of a disk on one datastore, or summed over several. */
struct offered_load {
    double depth;
    double demand; /* outstanding / factor */
    double outstanding;
    double unlike_disks; /* disks that are unlike what has been measured there */
};

struct throughput_model;

/* The cluster's samples must be sorted. The caller frees the model. */
struct throughput_model *throughput_model_create(const struct cluster *cluster,
                                                 const struct equation *equation);

/* Whether the datastore has ever been measured under load. */
bool throughput_knows(const struct throughput_model *model, unsigned datastore);

/* Whether it has been measured under at least half of this load, and with disks like these. */
bool throughput_in_range(const struct throughput_model *model, unsigned datastore,
                         const struct offered_load *sum);

/* A disk that is yet to be placed is taken for the average of the others. */
double throughput_outstanding(const struct throughput_model *model, unsigned disk);

/* Adds to `sum` the disk's load on the datastore, `sign` times. */
void throughput_add(const struct throughput_model *model, struct offered_load *sum, unsigned disk,
                    unsigned datastore, double sign);

/* NAN for a load on a datastore that is not known. */
double throughput_iops(const struct throughput_model *model, unsigned datastore,
                       const struct offered_load *sum);
