/* The commands' documents on standard output: as JSON, or as text for a person to read. */
#pragma once

#include "emul/text/result.h"
#include "tools/output/table.h"

/* Indented, but with each list of plain values on one line, so that a curve takes one. */
void print_json(const json_t *document);

void print_result(const json_t *result);    /* of `run`, `simulate` and `stats` */
void print_deadlines(const json_t *result); /* its jobs, streams and PriDyn's decisions, if any */
void print_admission(const json_t *result);
void print_consolidation(const json_t *result);
void print_placement(const json_t *document);
void print_findings(const json_t *document); /* each study's tables, then one scoreboard */

/* What is out of the ordinary about a VM or a datastore of a result, as in "stalled, drive 2
 * failed"; else "". The caller frees it. */
char *describe_state(const json_t *object);

/* What happened on a mount between two of its results, as iostat shows it:
 *
 *   { time_s, duration_s, vms: { NAME: { datastore, read, write, outstanding, errors, state } },
 *     datastores: { NAME: { issued, utilization, state } } }
 *
 * `read` and `write` are { iops, bytes_per_s, latency_ms }. If the counters were reset in between,
 * it covers the time since. */
json_t *interval_between(const json_t *earlier, const json_t *later);
void print_interval(const json_t *interval);
