/* The features of one station's requests in a recording. They do not depend on the datastore's
 * shape.
 */
#pragma once

#include "models/consolidate/sharing.h"

/* Requests of a kind have the same direction, sequentiality, and size in powers of two. */
enum { KINDS = 2 * 2 * 32 };

struct trace_features {
    const struct recording *recording;
    size_t first; /* those before it may have met requests that the recording lacks */
    size_t found_idle;
    unsigned most_out;
    double load; /* the mean number outstanding as a request arrives, itself included */
    double latency_ns, least_latency_ns, bytes, write_share, sequential_share;

    double answers_at[DEPTH_LIMIT + 1]; /* by how many were at the datastore */
    double close_ns;                    /* less than any server needs for a request */
    double close_pairs;                 /* of answers that came within close_ns */

    struct request_features {
        unsigned char kind;
        bool sequential;
        bool found_idle; /* it found no other outstanding */
    } requests[];
};

/* The recording has requests, and must outlive the features. The caller frees them. */
struct trace_features *trace_features_of(const struct recording *recording, unsigned depth);
