#include "models/consolidate/stations.h"

#include <math.h>

enum { STEPS_PER_OCTAVE = 2, STEPS = 64 * STEPS_PER_OCTAVE, LOOK_BACK = 32 };

/* No hard disk is quicker on average. */
#define HDD_NS (2.0 * NS_PER_MS)

/* Pairs of requests that were out together, by the directions of the earlier and the later. */
struct overtaking {
    double pairs[2][2], passes[2][2];
    bool had_choice; /* two requests waited behind a third, so even one server could reorder */
};

static void count_passes(const struct recording *recording, struct overtaking *overtaking)
{
    for (size_t i = 1; i < recording->count; i++) {
        const struct recorded *later = &recording->requests[i];
        unsigned out = 0;

        for (const struct recorded *earlier = later - MIN(i, LOOK_BACK); earlier < later;
             earlier++) {
            int64_t end_ns = earlier->arrival_ns + earlier->latency_ns;

            out += end_ns > later->arrival_ns;
            overtaking->pairs[earlier->write][later->write] += end_ns > later->arrival_ns;
            overtaking->passes[earlier->write][later->write] +=
                end_ns > later->arrival_ns + later->latency_ns;
        }
        overtaking->had_choice |= out >= 2;
    }
}

/* NAN for too few pairs, so that every comparison is false. */
static double passing_share(const struct overtaking *overtaking, bool earlier, bool later)
{
    double pairs = overtaking->pairs[earlier][later];

    return pairs >= 30 ? overtaking->passes[earlier][later] / pairs : NAN;
}

static bool keeps_order(const struct overtaking *overtaking, bool write)
{
    return passing_share(overtaking, write, write) < 0.005;
}

/* A buffer takes writes in their order while reads pass each other at the drives, or takes them so
 * fast that they pass the reads. */
static bool buffers_writes(const struct overtaking *overtaking)
{
    double among_reads = passing_share(overtaking, false, false);
    double among_writes = passing_share(overtaking, true, true);

    return among_writes < among_reads / 8 || (passing_share(overtaking, false, true) > 0.5 &&
                                              !(passing_share(overtaking, true, false) > 0.2));
}

/* The minimum between two modes of the latency histogram, or 0. Both modes must be several times as
 * high as it, and lie well apart. */
static double find_valley_ns(const double *shares)
{
    enum { LEAST_DISTANCE = 2 * STEPS_PER_OCTAVE + 1 };
    double deepest = 0;
    double valley_ns = 0;

    for (unsigned step = 1; step + 1 < STEPS; step++) {
        unsigned left = 0;
        unsigned right = STEPS - 1;

        for (unsigned i = 0; i < STEPS; i++) {
            left = i < step && shares[i] > shares[left] ? i : left;
            right = i > step && shares[i] > shares[right] ? i : right;
        }

        double depth = fmin(shares[left], shares[right]) - 4 * shares[step];

        if (right - left >= LEAST_DISTANCE && depth > 0.004 && depth >= deepest) {
            deepest = depth;
            valley_ns = exp2((step + 0.5) / STEPS_PER_OCTAVE);
        }
    }
    return valley_ns;
}

struct station_rules station_rules_infer(const struct consolidation *consolidation)
{
    struct overtaking overtaking = { 0 };
    double shares[STEPS] = { 0 };
    bool slow = false;
    double reads = 0;
    double read_ns = 0;

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct recording *recording = &consolidation->tenants[vm].recordings[0];
        const struct tenant_figures *figures = &consolidation->figures[vm];

        count_passes(recording, &overtaking);
        slow |= figures->latency_ns > HDD_NS;
        for_each (request, recording->requests, recording->count) {
            reads += !request->write;
            read_ns += request->write ? 0 : (double)request->latency_ns;

            /* A lone stream is quick because it needs no seeks, which is no sign of a cache. */
            if (!request->write && !is_lone_stream(figures))
                shares[(int)(STEPS_PER_OCTAVE * log2((double)request->latency_ns + 1))] +=
                    1.0 / (double)recording->count / consolidation->count;
        }
    }

    double valley_ns = find_valley_ns(shares);
    bool reads_in_order = keeps_order(&overtaking, false);

    return (struct station_rules){
        .is_hdd = slow && !(reads_in_order && overtaking.had_choice),
        .duplex = reads_in_order && keeps_order(&overtaking, true) &&
                  passing_share(&overtaking, false, true) > 0.05 &&
                  passing_share(&overtaking, true, false) > 0.05,
        .buffers_writes = buffers_writes(&overtaking),
        .full_buffer_ns = read_ns / fmax(reads, 1) / 2,
        .cached_read_ns = valley_ns < 2 * HDD_NS && !reads_in_order ? valley_ns : 0,
    };
}

enum station *stations_of(const struct station_rules *rules, const struct recording *recording)
{
    enum station *stations = xcalloc(recording->count, sizeof(*stations));
    double excess_ns = 0;

    for (size_t i = 0; i < recording->count; i++) {
        if (recording->requests[i].write)
            excess_ns += (double)recording->requests[i].latency_ns - rules->full_buffer_ns;
    }
    for (size_t i = 0; i < recording->count; i++) {
        const struct recorded *request = &recording->requests[i];

        if (request->write && (rules->duplex || (rules->buffers_writes && excess_ns < 0)))
            stations[i] = AT_WRITE_BUFFER;
        else if (!request->write && (double)request->latency_ns < rules->cached_read_ns)
            stations[i] = AT_READ_CACHE;
    }
    return stations;
}

double cached_share(const struct station_rules *rules, const struct recording *recording)
{
    double cached = 0;

    for_each (request, recording->requests, recording->count)
        cached += request->write ? rules->buffers_writes || rules->duplex
                                 : (double)request->latency_ns < rules->cached_read_ns;
    return cached / (double)recording->count;
}
