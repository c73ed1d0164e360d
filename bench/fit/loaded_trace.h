/* A trace with response times, held in memory to be replayed many times.
 *
 * The replay is closed: a request is sent as long after the preceding completion or request as in
 * the trace. So a model that is far too slow shows in latency, not in a queue that grows without
 * end, and a model that is right gives back the trace.
 */
#pragma once

#include "bench/fit/reference.h"
#include "bench/formats/trace/trace.h"

struct loaded_trace {
    size_t count;
    struct trace_record *records; /* in whole sectors */
    struct dependency {
        size_t answers; /* that come before the request */
        int64_t pause_ns;
    } * dependencies;
    uint64_t disk_bytes;
    unsigned most_out;
};

/* Takes the first `limit` reads and writes that have a response time. They must end within
 * `disk_bytes`. After a failure too, the caller destroys `loaded`. */
bool loaded_trace_read(struct loaded_trace *loaded, struct trace *trace, size_t limit,
                       uint64_t disk_bytes, struct error *error);
void loaded_trace_destroy(struct loaded_trace *loaded);

/* Replays the first `count` requests on `datastore` and fills in their latencies. Gives the events
 * that it took, or 0 if `datastore` is not valid. */
uint64_t loaded_trace_replay(const struct loaded_trace *loaded, size_t count,
                             const struct node *datastore, double *latencies_ns);
