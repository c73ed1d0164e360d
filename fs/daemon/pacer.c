#include "fs/daemon/pacer.h"

#include <math.h>

#include "fs/host.h"

#define FIRST_OVERSHOOT_NS (60 * NS_PER_US)
#define OVERSHOOT_LIMIT_NS (250 * NS_PER_US)
#define CREDIT_PERIOD_NS NS_PER_MS
#define CREDIT_LIMIT_NS (5 * NS_PER_MS)
#define LINGER_NS (80 * NS_PER_US)
#define BATCH_LIMIT_NS (250 * NS_PER_US)

enum {
    RECENT_REPLIES = 64,
    NEAR_FLOOR = 4, /* the round trip varies by its own length, with the cores that are used */
    OVERSHOOT_STEP_NS = 250,
    LEAST_REPLIES_TO_JUDGE = 10,
};

static const double least_share = 0.2, measuring_share = 0.6, error_gain = 25, batch_share = 0.015;

/* A result is doubted when lateness adds this share to the mean latency, when this share of the
 * replies is due sooner than FUSE can deliver, or when the daemon works this share of the time. */
static const double lateness_limit = 0.05, under_floor_limit = 0.1, busy_limit = 0.9;

void pacer_init(struct pacer *pacer, const struct scenario *scenario, struct events *events)
{
    *pacer = (struct pacer){ .scenario = scenario,
                             .events = events,
                             .overshoot_ns = FIRST_OVERSHOOT_NS };
    pacer->charged_cpu_ns = host_cpu_ns();
    pacer_reset(pacer);
}

void pacer_destroy(struct pacer *pacer)
{
    histogram_clear(&pacer->account.lateness);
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

/* Precision costs CPU time. The daemon allows itself a fifth of a core, and more as the error of a
 * late wake-up grows against the latency: all of it for a millisecond on a noisy host. */
static void update_credit(struct pacer *pacer, int64_t now_ns)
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
}

/* With credit to spare it wakes early and spins. In debt, events that lie close together share one
 * wake-up, at a small share of the latency. In between it simply sleeps. */
int64_t pacer_plan_sleep(struct pacer *pacer, int64_t now_ns, int64_t due_ns)
{
    update_credit(pacer, now_ns);
    if (pacer->credit_ns > CREDIT_LIMIT_NS)
        return MAX(due_ns - pacer->overshoot_ns - now_ns, 0);

    double debt = fmax(0, (double)-pacer->credit_ns / CREDIT_LIMIT_NS);
    int64_t batch_ns =
        scaled_ns(fmin(batch_share * pacer->recent_latency_ns, BATCH_LIMIT_NS), debt);

    return MAX(due_ns - now_ns, batch_ns);
}

/* While the daemon spins for short delays, the kernel keeps its clients on other cores, and waking
 * it from there would cost as much as the delay. */
bool pacer_expects_request(const struct pacer *pacer, int64_t now_ns)
{
    return pacer->recent_latency_ns < LINGER_NS && now_ns - pacer->replied_ns < LINGER_NS;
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

void pacer_replied(struct pacer *pacer, int64_t model_arrival_ns, int64_t model_end_ns)
{
    struct pacer_account *account = &pacer->account;
    int64_t due_ns = firing_ns(pacer, model_end_ns);
    int64_t latency_ns = due_ns - firing_ns(pacer, model_arrival_ns);

    pacer->replied_ns = host_now_ns();
    histogram_add(&account->lateness, pacer->replied_ns - due_ns);
    pacer->recent_latency_ns += ((double)latency_ns - pacer->recent_latency_ns) / RECENT_REPLIES;
    account->latency_ns += (double)latency_ns;
    account->under_floor += latency_ns < pacer->round_trip_ns;
}

void pacer_reset(struct pacer *pacer)
{
    histogram_clear(&pacer->account.lateness);
    pacer->account = (struct pacer_account){ .since_ns = host_now_ns() };
}

/* Adds the warnings, and tells whether there were none. */
static bool judge(const struct pacer *pacer, double busy, json_t *result)
{
    const struct pacer_account *account = &pacer->account;
    double replies = (double)account->lateness.count;

    if (replies < LEAST_REPLIES_TO_JUDGE)
        return true;
    if ((double)account->under_floor > under_floor_limit * replies)
        result_warn(
            result,
            "%.0f%% of the requests were modelled faster than this host's floor of %.0f µs, so "
            "programs saw them slower than the model; raise time_scale",
            100 * (double)account->under_floor / replies, (double)pacer->round_trip_ns / NS_PER_US);
    else if (account->lateness.sum_ns > lateness_limit * account->latency_ns)
        result_warn(
            result,
            "the host did not keep up: replies left %.0f µs late on average, against a modelled "
            "latency of %.0f µs; raise time_scale, or stop other work",
            account->lateness.sum_ns / replies / NS_PER_US,
            account->latency_ns / replies / NS_PER_US);
    else if (account->latency_ns < NEAR_FLOOR * (double)pacer->round_trip_ns * replies)
        result_warn(
            result,
            "the modelled latency of %.0f µs is too near this host's floor of %.0f µs, which "
            "varies by as much; raise time_scale",
            account->latency_ns / replies / NS_PER_US, (double)pacer->round_trip_ns / NS_PER_US);
    else if (busy > busy_limit)
        result_warn(
            result,
            "the host did not keep up: the daemon worked %.0f%% of the time, so requests waited "
            "unseen in the kernel; raise time_scale",
            100 * busy);
    else
        return true;
    return false;
}

void pacer_report(const struct pacer *pacer, json_t *result)
{
    const struct pacer_account *account = &pacer->account;
    double time_scale = pacer->scenario->time_scale;
    double busy =
        fmax(0, 1 - (double)account->idle_ns / (double)MAX(host_now_ns() - account->since_ns, 1));
    bool reliable = judge(pacer, busy, result);

    json_object_set_new(result, "lateness_us",
                        histogram_json(&account->lateness, llround(NS_PER_US * time_scale)));
    json_object_set_new(
        result, "timing",
        json_pack("{sb sf sf sf sf}", "reliable", reliable, "time_scale", time_scale, "floor_us",
                  (double)pacer->round_trip_ns / NS_PER_US / time_scale, "compensation_us",
                  (double)pacer->lead_ns / NS_PER_US / time_scale, "daemon_busy", busy));
}
