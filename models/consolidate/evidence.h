/* How well each of a list of shapes explains a recording. Four things testify:
 *
 * - Order. Behind pooled servers, no request ends while it waits, and the work that is recovered
 *   is far steadier than the latencies.
 * - Idle moments. A request that meets no other shows its work, and on average all bring as much.
 * - Close answers. A server that has just answered cannot answer again at once, so close pairs of
 *   answers count the busy servers, even under a load that never changes.
 * - Seeks, as in seeks.h, even with one request out at a time.
 */
#pragma once

#include "models/consolidate/curve.h"
#include "models/consolidate/seeks.h"

enum { SHAPE_LIMIT = 80 };

/* The misfit of a shape that a recording rules out. */
#define REFUTED 1e3

struct shapes {
    unsigned count;
    unsigned pools; /* come first, by size; the last of them makes nobody wait */
    struct shape at[SHAPE_LIMIT];
};

/* `seeks` is for those that are not pooled. */
struct shapes candidate_shapes(unsigned depth, bool seeks);

/* Zeroed, it knows nothing. */
struct evidence {
    double load; /* the mean number outstanding as a request arrives, itself included */
    double write_share;
    bool exceeds_depth; /* requests end that the hypervisor should not have issued yet */
    bool shows_waiting; /* under some shape that suits it, its requests wait for each other */
    bool steady;        /* requests of a kind all take the same time */
    struct seeks seeks;
    struct verdict {
        double misfit;            /* in standard errors, squared; 0 for the best shape */
        double delay_ns, work_ns; /* what the mean request takes alone is their sum */
    } of[SHAPE_LIMIT];
};

/* `recording` holds the requests of one lane, and may be empty. */
void weigh_evidence(const struct recording *recording, const struct shapes *shapes, unsigned depth,
                    struct evidence *evidence);
