/* A trace with response times, held in memory to be played many times.
 *
 * It plays as a closed replay does: a request keeps its distance from the answer, or the request,
 * that came last before it. So a model that is far too slow shows in latency, not in a queue that
 * grows without end, and a model that is right gives back the trace.
 */
#pragma once

#include "bench/fit/evidence.h"
#include "bench/formats/trace/trace.h"

struct script {
    size_t count;
    struct trace_record *records; /* in whole sectors */
    struct cue {
        size_t answers; /* that come before the request */
        int64_t pause_ns;
    } * cues;
    uint64_t disk_bytes;
    unsigned most_out;
};

/* Takes the first `limit` reads and writes that have a response time. They must end within
 * `disk_bytes`. After a failure too, the script must be destroyed. */
bool script_load(struct script *script, struct trace *trace, size_t limit, uint64_t disk_bytes,
                 struct error *error);
void script_destroy(struct script *script);

/* Plays the first `count` requests on `datastore` and fills in their latencies. Gives the events
 * that it took, or 0 if `datastore` is not valid. */
uint64_t script_play(const struct script *script, size_t count, const struct node *datastore,
                     double *latencies_ns);
