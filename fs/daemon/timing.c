#include "fs/daemon/timing.h"

#include <math.h>

#include "fs/daemon/pacer.h"
#include "fs/host.h"

enum {
    NEAR_FLOOR = 4, /* the round trip varies by its own length, with the cores that are used */
    LEAST_REPLIES_TO_JUDGE = 10,
};

/* A result is not reliable when lateness adds this share to the mean latency, or when the daemon
 * works this share of the time. */
static const double lateness_limit = 0.05, busy_limit = 0.9;

/* Nor when this share of a VM's replies is due sooner than FUSE can deliver, and that moves its
 * median, or adds this share to its mean. */
static const double under_floor_limit = 0.1, added_by_floor_limit = 0.01;

void timing_destroy(struct timing_account *account)
{
    histogram_clear(&account->lateness);
    free(account->vms);
}

void timing_reset(struct timing_account *account, const struct scenario *scenario)
{
    timing_destroy(account);
    *account = (struct timing_account){ host_now_ns(), .vms = xcalloc(scenario->vms.count,
                                                                      sizeof(*account->vms)) };
}

void timing_add(struct timing_account *account, unsigned vm, int64_t latency_ns, int64_t floor_ns)
{
    struct vm_timing *timing = &account->vms[vm];

    timing->replies++;
    timing->under_floor += latency_ns < floor_ns;
    timing->latency_ns += (double)latency_ns;
    timing->added_by_floor_ns += (double)MAX(floor_ns - latency_ns, 0);
}

static bool warn_of_floor(const struct pacer *pacer, unsigned vm, json_t *result)
{
    const struct vm_timing *timing = &pacer->account.vms[vm];
    double share = (double)timing->under_floor / (double)MAX(timing->replies, 1);

    if (timing->replies < LEAST_REPLIES_TO_JUDGE || share <= under_floor_limit ||
        (share < 0.5 && timing->added_by_floor_ns <= added_by_floor_limit * timing->latency_ns))
        return false;
    result_warn(result,
                "%.0f%% of the requests of %s were modelled faster than this host's floor of %.0f "
                "µs, so programs saw them slower than the model; raise time_scale",
                100 * share, pacer->scenario->vms.items[vm].name,
                (double)pacer->round_trip_ns / NS_PER_US);
    return true;
}

/* Adds a warning, or tells that there is no reason for one. */
static bool judge(const struct pacer *pacer, double busy, json_t *result)
{
    const struct timing_account *account = &pacer->account;
    double replies = 0;
    double latency_ns = 0;

    for (unsigned vm = 0; vm < pacer->scenario->vms.count; vm++) {
        if (warn_of_floor(pacer, vm, result))
            return false;
        replies += (double)account->vms[vm].replies;
        latency_ns += account->vms[vm].latency_ns;
    }
    if (replies < LEAST_REPLIES_TO_JUDGE)
        return true;
    if (account->lateness.sum_ns > lateness_limit * latency_ns)
        result_warn(
            result,
            "the host did not keep up: replies left %.0f µs late on average, against a modelled "
            "latency of %.0f µs; raise time_scale, or stop other work",
            account->lateness.sum_ns / replies / NS_PER_US, latency_ns / replies / NS_PER_US);
    else if (latency_ns < NEAR_FLOOR * (double)pacer->round_trip_ns * replies)
        result_warn(
            result,
            "the modelled latency of %.0f µs is too near this host's floor of %.0f µs, which "
            "varies by as much; raise time_scale",
            latency_ns / replies / NS_PER_US, (double)pacer->round_trip_ns / NS_PER_US);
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

void timing_report(const struct pacer *pacer, json_t *result)
{
    const struct timing_account *account = &pacer->account;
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
