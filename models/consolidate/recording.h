/* What was measured of VMs that each ran alone. */
#pragma once

#include "emul/core/error.h"
#include "emul/core/vector.h"
#include "emul/text/result.h"

enum { RECORDING_LEAST_REQUESTS = 100 };

struct recorded {
    int64_t arrival_ns, latency_ns;
    uint64_t offset, bytes;
    bool write;
};

/* One run of one VM. Arrivals start at 0 and never fall. There are RECORDING_LEAST_REQUESTS or
 * more; not all arrive together, and not all take no time. */
struct recording {
    char *name; /* for messages */
    struct recorded *requests;
    size_t count;
    int64_t start_ns; /* of the first arrival, by the trace's own clock */
};

/* A VM, with its repository of one or more recordings. It owns them, and its name. */
struct recorded_vm {
    char *name;
    double weight;
    struct recording *recordings;
    unsigned recording_count;
};

void tenant_destroy(struct recorded_vm *tenant);

/* Takes the recording if it is fit for a prediction, and frees it if not. Its arrivals may start
 * anywhere. */
bool tenant_add(struct recorded_vm *tenant, struct recording recording, struct error *error);

/* From the first arrival to where the next would be, were the recording played in a loop. */
double recording_period_ns(const struct recording *recording);

/* Whether they hold the same requests at the same times. */
bool same_recording(const struct recording *a, const struct recording *b);

/* A recording's completions in the order of their times, and the load that each request met. */
struct load_history {
    const struct recorded *requests;
    size_t count;
    int64_t *answers_ns;
    unsigned *out;           /* by request: how many others it found outstanding */
    unsigned *out_at_answer; /* by completion: how many were outstanding, itself included */
    unsigned most_out;
};

struct load_history load_history_of(const struct recording *recording);
void load_history_destroy(struct load_history *history);

/* Means over all of a tenant's recordings. */
struct tenant_figures {
    double requests;
    double gap_ns, latency_ns, bytes;
    double least_gap_ns; /* the mean of the busiest recording */
    double outstanding;  /* by Little's law */
    double read_share, random_share;
    double span_bytes;
};

struct tenant_figures tenant_figures(const struct recorded_vm *tenant);

static inline bool is_sequential(const struct tenant_figures *figures)
{
    return figures->random_share < 0.5;
}

/* Its next request is mostly at the datastore before the last one ends. */
static inline bool is_queued_stream(const struct tenant_figures *figures)
{
    return is_sequential(figures) && figures->outstanding > 1.5;
}

static inline bool is_lone_stream(const struct tenant_figures *figures)
{
    return is_sequential(figures) && !is_queued_stream(figures);
}

/* For each request, whether it is sequential. The caller frees it. */
bool *sequential_requests(const struct recording *recording);
