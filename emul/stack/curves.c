#include "emul/stack/curves.h"

#include <math.h>

/* Doubling it leads to 0.25 s, 0.5 s and 1 s. */
#define FIRST_INTERVAL_NS (NS_PER_S / 512)

/* A VM's counters at one moment, or the difference of two such. */
struct reading {
    double ops, latency_ns, area;
};

struct curve {
    const char *name;
    const struct tally *tally;
    const struct gauge *outstanding;
    struct reading *readings; /* at the end of each interval */
};

static const double percentiles[] = { 0,  1,  2,  5,  10, 15, 20, 25, 30, 35, 40,   45,   50, 55,
                                      60, 65, 70, 75, 80, 85, 90, 95, 98, 99, 99.5, 99.9, 100 };

void curves_watch(struct curves *curves, const char *name, const struct tally *tally,
                  const struct gauge *outstanding)
{
    curves->vms = xreallocarray(curves->vms, curves->count + 1, sizeof(*curves->vms));
    curves->vms[curves->count++] = (struct curve){ name, tally, outstanding };
}

void curves_destroy(struct curves *curves)
{
    for (unsigned i = 0; i < curves->count; i++)
        free(curves->vms[i].readings);
    free(curves->vms);
}

void curves_reset(struct curves *curves, int64_t now_ns)
{
    curves->start_ns = curves->edge_ns = now_ns;
    curves->doublings = curves->taken = 0;
}

/* The counters must not have changed since `time_ns`. */
static struct reading read_at(const struct curve *vm, int64_t time_ns)
{
    const struct gauge *gauge = vm->outstanding;

    return (struct reading){
        .ops = (double)tally_ops(vm->tally),
        .latency_ns = vm->tally->read.latency.sum_ns + vm->tally->write.latency.sum_ns,
        .area = gauge->area + (double)gauge->level * (double)(time_ns - gauge->changed_ns),
    };
}

static unsigned doublings_for(int64_t elapsed_ns)
{
    unsigned doublings = 0;

    while (elapsed_ns / (FIRST_INTERVAL_NS << doublings) >= CURVE_POINT_LIMIT)
        doublings++;
    return doublings;
}

/* The reading after `intervals` of a length that is no shorter than that of the stored ones. */
static struct reading reading_after(const struct curves *curves, const struct curve *vm,
                                    unsigned intervals, unsigned doublings)
{
    uint64_t stored = (uint64_t)intervals << (doublings - curves->doublings);

    if (intervals == 0)
        return (struct reading){ 0 };
    if (stored <= curves->taken)
        return vm->readings[stored - 1];
    return read_at(vm, curves->start_ns + intervals * (FIRST_INTERVAL_NS << doublings));
}

void curves_catch_up(struct curves *curves, int64_t now_ns)
{
    int64_t elapsed_ns = now_ns - 1 - curves->start_ns; /* what ends on an edge counts before it */
    unsigned doublings = doublings_for(elapsed_ns);
    int64_t interval_ns = FIRST_INTERVAL_NS << doublings;
    unsigned due = (unsigned)(elapsed_ns / interval_ns);
    unsigned kept = doublings == curves->doublings ? curves->taken : 0;

    for (struct curve *vm = curves->vms; vm < curves->vms + curves->count; vm++) {
        if (!vm->readings)
            vm->readings = xcalloc(CURVE_POINT_LIMIT, sizeof(*vm->readings));
        for (unsigned i = kept; i < due; i++)
            vm->readings[i] = reading_after(curves, vm, i + 1, doublings);
    }
    curves->doublings = doublings;
    curves->taken = due;
    curves->edge_ns = curves->start_ns + (due + 1) * interval_ns;
}

/* Four digits are all that a chart shows. */
static void append_rounded(json_t *list, double value)
{
    double scale = value > 0 ? pow(10, 3 - floor(log10(value))) : 1;

    json_array_append_new(list,
                          isfinite(value) ? json_real(round(value * scale) / scale) : json_null());
}

/* The course of `count` VMs together. */
static json_t *course_json(const struct curves *curves, const struct curve *vms, unsigned count,
                           int64_t now_ns)
{
    int64_t elapsed_ns = now_ns - curves->start_ns;
    unsigned doublings = doublings_for(elapsed_ns);
    int64_t interval_ns = FIRST_INTERVAL_NS << doublings;
    unsigned points = (unsigned)MAX(elapsed_ns / interval_ns, elapsed_ns > 0);
    json_t *course = json_pack("{s[] s[] s[]}", "iops", "outstanding", "mean_ms");

    for (unsigned i = 0; i < points; i++) {
        bool last = i + 1 == points;
        double length_ns = (double)(last ? elapsed_ns - i * interval_ns : interval_ns);
        struct reading sum = { 0 };

        for (const struct curve *vm = vms; vm < vms + count; vm++) {
            struct reading from = reading_after(curves, vm, i, doublings);
            struct reading to =
                last ? read_at(vm, now_ns) : reading_after(curves, vm, i + 1, doublings);

            sum.ops += to.ops - from.ops;
            sum.latency_ns += to.latency_ns - from.latency_ns;
            sum.area += to.area - from.area;
        }
        append_rounded(json_at(course, "iops"), sum.ops * NS_PER_S / length_ns);
        append_rounded(json_at(course, "outstanding"), sum.area / length_ns);
        append_rounded(json_at(course, "mean_ms"),
                       sum.ops > 0 ? sum.latency_ns / sum.ops / NS_PER_MS : NAN);
    }
    return course;
}

static json_t *percentiles_json(const struct tally *tally)
{
    json_t *list = json_array();
    struct histogram all = { 0 };

    histogram_merge(&all, &tally->read.latency);
    histogram_merge(&all, &tally->write.latency);
    for (size_t i = 0; all.count > 0 && i < ARRAY_SIZE(percentiles); i++)
        append_rounded(list, histogram_quantile_ns(&all, percentiles[i] / 100) / NS_PER_MS);
    histogram_clear(&all);
    return list;
}

static bool is_among_busiest(const struct curves *curves, const struct curve *vm)
{
    uint64_t ops = tally_ops(vm->tally);
    unsigned ahead = 0;

    for (unsigned i = 0; i < curves->count && ahead < CURVE_VM_LIMIT; i++) {
        uint64_t other_ops = tally_ops(curves->vms[i].tally);

        ahead += other_ops > ops || (other_ops == ops && &curves->vms[i] < vm);
    }
    return ahead < CURVE_VM_LIMIT;
}

void curves_report(const struct curves *curves, int64_t origin_ns, int64_t now_ns, json_t *result)
{
    int64_t interval_ns = FIRST_INTERVAL_NS << doublings_for(now_ns - curves->start_ns);
    json_t *report = json_pack("{sf sf s[] so s{}}", "start_s",
                               (double)(curves->start_ns - origin_ns) / NS_PER_S, "interval_s",
                               (double)interval_ns / NS_PER_S, "percentiles", "all",
                               course_json(curves, curves->vms, curves->count, now_ns), "vms");

    for (size_t i = 0; i < ARRAY_SIZE(percentiles); i++)
        append_rounded(json_at(report, "percentiles"), percentiles[i]);
    for (const struct curve *vm = curves->vms; vm < curves->vms + curves->count; vm++) {
        if (vm->outstanding->max == 0 || !is_among_busiest(curves, vm))
            continue;

        json_t *course = course_json(curves, vm, 1, now_ns);

        json_object_set_new(course, "percentile_ms", percentiles_json(vm->tally));
        json_object_set_new(json_at(report, "vms"), vm->name, course);
    }
    json_object_set_new(result, "curves", report);
}
