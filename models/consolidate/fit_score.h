/* Scores how well each candidate shape explains a recording, from four signs:
 *
 * - Order. Behind pooled servers no request ends while it is queued, and the recovered work varies
 *   far less than the latencies.
 * - Arrivals at an idle datastore. Their latency is their work, whose mean should equal that of the
 *   other requests.
 * - Close completions. A server cannot complete two requests in quick succession, so close pairs of
 *   completions count the busy servers, even under a constant load.
 * - Seeks, as in seeks.h, even with one request outstanding.
 */
#pragma once

#include "models/consolidate/curve.h"
#include "models/consolidate/seeks.h"

enum { SHAPE_LIMIT = 80 };

/* The misfit of a shape that a recording rules out. */
#define RULED_OUT 1e3

struct shape_list {
    unsigned count;
    unsigned pools; /* come first, by size; the last is too large to queue */
    struct shape at[SHAPE_LIMIT];
};

/* `seeks` is for those that are not pooled. */
struct shape_list candidate_shapes(unsigned depth, bool seeks);

/* Zeroed, it prefers no shape. */
struct fit_scores {
    double load; /* the mean number outstanding as a request arrives, itself included */
    double write_share;
    bool exceeds_depth; /* requests end that the hypervisor should not have issued yet */
    bool shows_waiting; /* under some shape that suits it, its requests wait for each other */
    bool steady;        /* requests of a kind all take the same time */
    struct seeks seeks;
    struct shape_score {
        double misfit;            /* in standard errors, squared; 0 for the best shape */
        double delay_ns, work_ns; /* what the mean request takes alone is their sum */
    } of[SHAPE_LIMIT];
};

/* `recording` holds the requests of one station, and may be empty. */
void score_shapes(const struct recording *recording, const struct shape_list *shapes,
                  unsigned depth, struct fit_scores *scores);
