#include "fs/daemon/pacer.h"

#include <math.h>

#include "fs/host.h"

#define FIRST_OVERSHOOT_NS (60 * NS_PER_US)
#define OVERSHOOT_LIMIT_NS (250 * NS_PER_US)
#define CREDIT_PERIOD_NS NS_PER_MS
#define CREDIT_LIMIT_NS (5 * NS_PER_MS)
#define REAL_TIME_PERIOD_NS (100 * NS_PER_MS)
#define REAL_TIME_BUDGET_NS (90 * NS_PER_MS)
#define LINGER_NS (80 * NS_PER_US)
#define BATCH_LIMIT_NS (250 * NS_PER_US)

enum {
    RECENT_REPLIES = 64,
    OVERSHOOT_STEP_NS = 250,
};

static const double least_share = 0.2, measuring_share = 0.6, error_gain = 40, batch_share = 0.015;

void pacer_init(struct pacer *pacer, const struct scenario *scenario, struct events *events)
{
    *pacer = (struct pacer){ .scenario = scenario,
                             .events = events,
                             .overshoot_ns = FIRST_OVERSHOOT_NS };
    pacer->charged_cpu_ns = host_cpu_ns();
    run_queues_open(&pacer->run_queues);
    timing_reset(&pacer->account, scenario);
}

void pacer_destroy(struct pacer *pacer)
{
    run_queues_close(&pacer->run_queues);
    timing_destroy(&pacer->account);
}

void pacer_set_round_trip(struct pacer *pacer, int64_t round_trip_ns)
{
    pacer->round_trip_ns = round_trip_ns;
    pacer->lead_ns = pacer->scenario->compensate ? round_trip_ns : 0;
}

void pacer_start(struct pacer *pacer, int64_t now_ns)
{
    pacer->started = true;
    pacer->origin_ns = now_ns;
    pacer->model_origin_ns = pacer->events->now_ns;
}

void pacer_pause(struct pacer *pacer)
{
    pacer->started = false;
}

static int64_t scaled_ns(double ns, double factor)
{
    return (int64_t)fmin(ns * factor, 0x1p62);
}

static int64_t firing_ns(const struct pacer *pacer, int64_t model_ns)
{
    return pacer->origin_ns - pacer->lead_ns +
           scaled_ns((double)(model_ns - pacer->model_origin_ns), pacer->scenario->time_scale);
}

int64_t pacer_next_ns(struct pacer *pacer)
{
    int64_t model_ns = events_next_ns(pacer->events);

    return pacer->started && model_ns != NEVER_NS ? firing_ns(pacer, model_ns) : NEVER_NS;
}

void pacer_catch_up(struct pacer *pacer, int64_t now_ns)
{
    if (pacer->started)
        events_run_until(pacer->events,
                         pacer->model_origin_ns + scaled_ns((double)(now_ns - pacer->origin_ns),
                                                            1 / pacer->scenario->time_scale));
}

/* A real-time thread that keeps its core starves the programs there, and the kernel then stops it
 * for 50 ms. So a daemon that is overloaded spends the end of each period as any other thread. */
static void ration_real_time(struct pacer *pacer, int64_t now_ns, int64_t cpu_ns)
{
    if (now_ns - pacer->real_time.since_ns >= REAL_TIME_PERIOD_NS) {
        if (pacer->real_time.is_used_up)
            scheduling_request(THREAD_TIMEKEEPER);
        pacer->real_time = (typeof(pacer->real_time)){ now_ns, cpu_ns };
    } else if (!pacer->real_time.is_used_up &&
               cpu_ns - pacer->real_time.since_cpu_ns > REAL_TIME_BUDGET_NS) {
        scheduling_step_down();
        pacer->real_time.is_used_up = true;
    }
}

/* Precision costs CPU time. The daemon allows itself a fifth of a core, and more as the error of a
 * late wake-up grows against the latency: all of it for a millisecond on a noisy host. */
void pacer_budget(struct pacer *pacer, int64_t now_ns)
{
    if (now_ns - pacer->credited_ns < CREDIT_PERIOD_NS)
        return;

    double error = (double)pacer->overshoot_ns / fmax(pacer->recent_latency_ns, 1);
    double share =
        fmin(fmax(pow(error_gain * error, 2), pacer->measuring ? measuring_share : least_share), 1);
    int64_t cpu_ns = host_cpu_ns();
    int64_t credit_ns = pacer->credit_ns + scaled_ns((double)(now_ns - pacer->credited_ns), share) -
                        (cpu_ns - pacer->charged_cpu_ns);

    pacer->credit_ns = CLAMP(credit_ns, -CREDIT_LIMIT_NS, 2 * CREDIT_LIMIT_NS);
    pacer->credited_ns = now_ns;
    pacer->charged_cpu_ns = cpu_ns;
    if (pacer->scheduling == SCHEDULING_REAL_TIME)
        ration_real_time(pacer, now_ns, cpu_ns);
}

/* A program that has just been answered may send its next request at once, and waking the daemon
 * for it would cost as much as the rest of the round trip. */
static bool expects_request(const struct pacer *pacer, int64_t now_ns)
{
    return now_ns - pacer->replied_ns < LINGER_NS &&
           (pacer->recent_latency_ns < LINGER_NS || pacer->credit_ns > CREDIT_LIMIT_NS);
}

/* With credit to spare it wakes early and spins, unless that would keep another thread from a core.
 * In debt, events that lie close together share one wake-up, at a small share of the latency. In
 * between it simply sleeps. */
int64_t pacer_plan_sleep(struct pacer *pacer, int64_t now_ns, int64_t due_ns, bool reads)
{
    bool lingers = reads && expects_request(pacer, now_ns);
    bool wakes_early = pacer->credit_ns > CREDIT_LIMIT_NS && due_ns != NEVER_NS;

    if ((lingers || wakes_early) && !run_queues_are_crowded(&pacer->run_queues, now_ns))
        return lingers ? 0 : MAX(due_ns - pacer->overshoot_ns - now_ns, 0);
    if (due_ns == NEVER_NS)
        return NEVER_NS;

    double debt = fmax(0, (double)-pacer->credit_ns / CREDIT_LIMIT_NS);
    int64_t batch_ns =
        scaled_ns(fmin(batch_share * pacer->recent_latency_ns, BATCH_LIMIT_NS), debt);

    return MAX(due_ns - now_ns, batch_ns);
}

/* Nine steps up for each step down settle at the 90th percentile. */
void pacer_slept(struct pacer *pacer, int64_t slept_ns, int64_t timeout_ns)
{
    pacer->account.idle_ns += MIN(slept_ns, timeout_ns);
    if (slept_ns < timeout_ns)
        return;
    pacer->overshoot_ns +=
        slept_ns - timeout_ns > pacer->overshoot_ns ? 9 * OVERSHOOT_STEP_NS : -OVERSHOOT_STEP_NS;
    pacer->overshoot_ns = CLAMP(pacer->overshoot_ns, 0, OVERSHOOT_LIMIT_NS);
}

void pacer_spun(struct pacer *pacer, int64_t spun_ns)
{
    pacer->account.idle_ns += spun_ns;
}

bool pacer_is_under_floor(const struct pacer *pacer, int64_t model_latency_ns)
{
    return scaled_ns((double)model_latency_ns, pacer->scenario->time_scale) < pacer->round_trip_ns;
}

void pacer_replied(struct pacer *pacer, unsigned vm, int64_t model_arrival_ns, int64_t model_end_ns,
                   bool carries_data)
{
    int64_t due_ns = firing_ns(pacer, model_end_ns);
    int64_t latency_ns = due_ns - firing_ns(pacer, model_arrival_ns);

    if (!carries_data && latency_ns < pacer->round_trip_ns) {
        histogram_add(&pacer->account.lateness,
                      pacer->replied_ns - MAX(due_ns, due_ns - latency_ns + pacer->lead_ns));
        return;
    }
    histogram_add(&pacer->account.lateness, pacer->replied_ns - due_ns);
    timing_add(&pacer->account, vm, latency_ns, pacer->round_trip_ns);
    pacer->recent_latency_ns += ((double)latency_ns - pacer->recent_latency_ns) / RECENT_REPLIES;
}
