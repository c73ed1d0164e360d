/* The measurement table: all that a predictor may know of a device. */
#pragma once

#include <stdio.h>

#include "emul/core/error.h"
#include "emul/core/vector.h"

enum { MEASUREMENT_LIMIT = 200000 }; /* rows */

/* What one VM asks of a device. */
struct demand {
    const char *vm;
    double clients; /* requests out at once; with a rate, 0 is no limit */
    double size_bytes, read_share, random_share;
    double span_bytes; /* 0 where it is not known */
    double think_ms;
    double rate;        /* arrivals a second; 0 for a closed loop */
    double weight;      /* 0 counts as 1 */
    double disk_bytes;  /* the VM's whole disk; 0 where it is not known */
    double reach_bytes; /* of VMs taken as one: from the first span to the last; else 0 */
};

/* One VM in one run. An optional figure that the table lacks is 0. */
struct measurement {
    const char *run;
    struct demand demand;
    double iops, latency_ms;
    double read_latency_ms, write_latency_ms;
    double p50_ms, p95_ms, stddev_ms;
    const char *trace;                    /* a file with a latency_ns for each request, or NULL */
    const struct latency_bins *latencies; /* in place of that file, or NULL; not the table's own */
    bool is_unreliable; /* requests failed, or the figures are not those of the row's workload */
};

/* The rows of a run stand together. The table owns their strings. A zeroed table is empty. */
struct measurements {
    const char *name; /* for messages */
    struct measurement *rows;
    size_t count;
};

/* Such a table is destroyed when it leaves its scope, as with AUTO_FREE. */
#define AUTO_MEASUREMENTS __attribute__((cleanup(measurements_destroy)))

/* Clients, sizes, IOPS and latencies are above 0. The caller destroys the table in any case. */
bool measurements_read(struct measurements *table, const char *path, struct error *error);
void measurements_add(struct measurements *table, const struct measurement *row);
void measurements_destroy(struct measurements *table);

/* How many rows from `first` on belong to its run. */
size_t run_length(const struct measurements *table, size_t first);

/* Whether two VMs send the same kind of request, however many. */
bool same_requests(const struct demand *a, const struct demand *b);

/* Adds the next VM's span to `pooled`, which starts with all three at 0. The disks are taken to lie
 * side by side, so that a drive seeks across their unused parts too. */
void pool_span(struct demand *pooled, const struct demand *next);

/* How many requests an arrival finds at a device, itself included, where `present` are there on
 * average and its own client is there for `own_share` of the time: Schweitzer's approximation of
 * MVA. Service is far more regular than MVA assumes, so an arrival from a pause finds the request
 * in service half done. The answer is right where it equals `guess`. */
double requests_found(double present, double own_share, double guess);

/* Each run whose VMs are all alike, as one row with their clients, spans and IOPS added up. Clients
 * that think or keep a rate count as many as their requests found at the device. */
struct measurements pool_runs(const struct measurements *table);

/* The standard deviation of the row's latencies: as measured, or that of the gamma distribution
 * with its p95 over p50, or else that of an exponential one. */
double latency_deviation_ms(const struct measurement *row);

/* Neither ends the line, so that more columns may follow. */
void measurement_write_header(FILE *stream);
void measurement_write(FILE *stream, const struct measurement *row);
