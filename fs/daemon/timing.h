/* How well programs have seen the modelled times, and whether a result can be relied on. */
#pragma once

#include "emul/scenario/scenario.h"
#include "emul/text/result.h"

/* All times are the host's. The floor is FUSE's round trip. */
struct timing_account {
    int64_t since_ns, idle_ns;
    struct histogram lateness;
    struct vm_timing {
        uint64_t replies, under_floor;
        double latency_ns, added_by_floor_ns; /* sums */
    } * vms;
};

/* Takes a zeroed account too. */
void timing_reset(struct timing_account *account, const struct scenario *scenario);
void timing_destroy(struct timing_account *account);

/* A request had this latency in the model. */
void timing_add(struct timing_account *account, unsigned vm, int64_t latency_ns, int64_t floor_ns);

struct pacer;

/* Adds "lateness_us" and "timing" to a result, and a warning if it is not reliable. */
void timing_report(const struct pacer *pacer, json_t *result);
