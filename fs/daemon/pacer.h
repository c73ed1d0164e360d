/* Keeps the model's timeline in step with the host's clock.
 *
 * Model time is a fixed function of host time, so a late wake-up delays one reply and shifts
 * nothing. Events fire `lead_ns` early, which is what FUSE adds on the way in and out.
 */
#pragma once

#include "emul/core/events.h"
#include "emul/scenario/scenario.h"
#include "fs/daemon/timing.h"
#include "fs/scheduling.h"

/* All times are the host's, unless named otherwise. */
struct pacer {
    const struct scenario *scenario;
    struct events *events;
    bool started; /* until then the model stands still */
    int64_t origin_ns, model_origin_ns;
    int64_t round_trip_ns, lead_ns;

    enum scheduling scheduling; /* of the timekeeper */
    struct {
        int64_t since_ns, since_cpu_ns;
        bool is_used_up;
    } real_time; /* its budget for the present period */
    struct run_queues run_queues;
    int64_t overshoot_ns; /* by which nine sleeps in ten run over, at most */
    double recent_latency_ns;
    bool measuring; /* a run is under way, so precision is worth more CPU time */
    int64_t replied_ns;
    int64_t credit_ns; /* CPU time that the daemon may still use, as of credited_ns */
    int64_t credited_ns, charged_cpu_ns;

    struct timing_account account;
};

void pacer_init(struct pacer *pacer, const struct scenario *scenario, struct events *events);
void pacer_destroy(struct pacer *pacer);

void pacer_set_round_trip(struct pacer *pacer, int64_t round_trip_ns);

/* The model's present becomes `now_ns`; and the model stands still again. */
void pacer_start(struct pacer *pacer, int64_t now_ns);
void pacer_pause(struct pacer *pacer);

/* When to fire the next event; NEVER_NS if there is none, or the model stands still. */
int64_t pacer_next_ns(struct pacer *pacer);

/* Moves the model's present up to `now_ns`, firing what lies before. */
void pacer_catch_up(struct pacer *pacer, int64_t now_ns);

/* Call it in each turn of the loop. */
void pacer_budget(struct pacer *pacer, int64_t now_ns);

/* How long to sleep for an event at `due_ns`, which is later or NEVER_NS; 0 to spin. `reads` tells
 * whether the caller would take a request that comes. */
int64_t pacer_plan_sleep(struct pacer *pacer, int64_t now_ns, int64_t due_ns, bool reads);

/* The daemon slept, with that time-out; or it spun. */
void pacer_slept(struct pacer *pacer, int64_t slept_ns, int64_t timeout_ns);
void pacer_spun(struct pacer *pacer, int64_t spun_ns);

/* Whether a latency of the model is shorter than FUSE's round trip. */
bool pacer_is_under_floor(const struct pacer *pacer, int64_t model_latency_ns);

/* A reply left at `replied_ns`, for an operation that arrived and ended at these model times. A
 * flush or discard that the model ends at once takes the floor, as it takes a command's round trip
 * on any device. That says nothing against the timing, so of such a reply only further lateness
 * counts. */
void pacer_replied(struct pacer *pacer, unsigned vm, int64_t model_arrival_ns, int64_t model_end_ns,
                   bool carries_data);
