/* What each VM did in each interval of a fixed length: a run's course over time, and the samples
 * from which workloads and datastores are modelled. A request counts where it ends.
 */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/stack/request.h"

/* The intervals kept of a VM; older ones are dropped. Where the scenario asks for none, a mount
 * keeps only what `place` may look back on, so that its memory is flat after a minute. */
enum { SERIES_LIMIT = 4096, UNASKED_SERIES_LIMIT = 64 };

struct series;

struct series *series_create(const struct scenario *scenario, const struct events *events,
                             int64_t interval_ns);
void series_destroy(struct series *series); /* takes NULL too */

/* Forgets all; the first interval starts at the present. */
void series_reset(struct series *series);

/* For reads and writes. The first sets request->sequential. */
void series_arrived(struct series *series, struct request *request);
void series_ended(struct series *series, const struct request *request, unsigned datastore);

/* The VM's whole intervals that began in the last `span_ns`, but for those in which nothing ended:
 * [{ time_s, datastore, iops, size_bytes, read_pct, random_pct, latency_ms, outstanding,
 *    read_latency_ms, read_outstanding }].
 * The last two are the datastore's own, without the time in the hypervisor. */
json_t *series_report(const struct series *series, unsigned vm, int64_t span_ns);
