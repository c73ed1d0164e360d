/* What happened on a mount between two of its results, as iostat shows it. */
#pragma once

#include <jansson.h>

/* { time_s, duration_s, vms: { NAME: { datastore, read, write, outstanding, errors, state } },
 *   datastores: { NAME: { issued, utilization, state } } },
 * where `read` and `write` are { iops, bytes_per_s, latency_ms }. If the counters were reset in
 * between, it covers the time since. */
json_t *interval_between(const json_t *earlier, const json_t *later);

void print_interval(const json_t *interval);
