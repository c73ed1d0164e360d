/* Nets drawn in QPME 2, the Queueing Petri net Modeling Environment, and saved as *.qpe. */
#pragma once

#include "emul/text/result.h"
#include "models/solvers/net.h"

/* Whether the file starts like XML. */
bool is_qpme_file(const char *path);

/* What the simulator lacks, such as subnets, is refused. The caller destroys the net in any case.
 */
bool qpme_read(struct net *net, const char *path, struct error *error);

/* Reads and simulates a net. It gives NULL, or in the net's own unit of time:
 *
 *   { "format", "places": { PLACE: { "utilization", "colors": { COLOR: { "throughput",
 *     "population", "residence", "queue_residence" } } } }, "warnings": [...] }
 *
 * Each figure is { "mean", "ci95" }. An ordinary place has no utilization and no queue_residence.
 */
json_t *qpme_solve(const char *path, unsigned effort, struct error *error);
