/* What any placement would yield, from the pod's samples alone.
 *
 * Each datastore has a curve of latency against pressure: the requests outstanding there, each
 * weighted by its size. Each disk has a factor, by which its own latency differs from the curve's;
 * that takes in its writes and cache hits. A factor far from the usual tells of one datastore only:
 * a sequential stream is a hundred times quicker than random reads on a hard disk, and no quicker
 * on an SSD. A disk keeps its requests outstanding wherever it goes, so by Little's law
 *
 *   IOPS of a datastore = sum over its disks of (outstanding / factor), over curve(pressure).
 *
 * Unlike BASIL's single slope, the curve keeps the latency of an idle device, and bends.
 */
#pragma once

#include "models/basil/equation.h"
#include "models/basil/pod.h"

/* Of a disk on one datastore, or summed over several. */
struct appetite {
    double pressure;
    double demand; /* outstanding / factor */
    double outstanding;
    double strangers; /* disks that are unlike what has been measured there */
};

struct outlook;

/* The pod's samples must be sorted. */
struct outlook *outlook_create(const struct pod *pod, const struct equation *equation);
void outlook_destroy(struct outlook *outlook);

/* Whether the datastore has ever been measured under load. */
bool outlook_knows(const struct outlook *outlook, unsigned datastore);

/* And under at least half of this load, and by disks like these, so that its IOPS are more than a
 * guess. */
bool outlook_has_seen(const struct outlook *outlook, unsigned datastore,
                      const struct appetite *sum);

/* A disk that is yet to be placed is taken for the average of the others. */
double outlook_outstanding(const struct outlook *outlook, unsigned disk);

/* Adds to `sum` the appetite that the disk has on the datastore, `sign` times. */
void outlook_add(const struct outlook *outlook, struct appetite *sum, unsigned disk,
                 unsigned datastore, double sign);

/* NAN for a load on a datastore that is not known. */
double outlook_iops(const struct outlook *outlook, unsigned datastore, const struct appetite *sum);
