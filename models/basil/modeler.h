/* BASIL's online models of workloads and devices (sections 4 and 6.1 of Gulati et al. 2010). */
#pragma once

#include "models/basil/cluster.h"
#include "models/basil/equation.h"

/* Each trait is its 90th percentile over the disk's samples, and no more is outstanding than ever
 * was. A disk that is nearly always idle has no load, and one that has never been measured is taken
 * for the average of the others. */
struct workload_model {
    struct traits traits;
    double load;
};

/* `performance` is 1 / slope of read latency against outstanding reads, in I/Os per ms. */
struct device_model {
    enum device_fit {
        FIT_NONE,   /* no usable point */
        FIT_ORIGIN, /* the points give no slope, so the line is drawn from the origin */
        FIT_SLOPE,
    } fit;
    double performance;
    const char *lack; /* with FIT_NONE: why, as a clause such as "it has no reads" */
};

/* These fill in a model for each disk, and for each datastore. The cluster's samples must be
 * sorted. Probes are left out. */
void model_workloads(const struct cluster *cluster, const struct equation *equation,
                     struct workload_model *models);
void model_devices(const struct cluster *cluster, struct device_model *models);

/* Whether such a load gives points for a device's model: it reads, in requests of at most 32 KiB,
 * and is at most 90% sequential. */
bool suits_device_model(const struct traits *traits);
