/* A result's curves and intervals against the requests that made them. */
#include "emul/core/rng.h"
#include "emul/stack/series.h"
#include "tests/support/test.h"

struct watched {
    struct tally tally;
    struct gauge outstanding;
    struct vm_series series;
};

static void serve(struct watched *vm, int64_t arrival_ns, int64_t end_ns)
{
    series_advance(&vm->series, arrival_ns);
    gauge_add(&vm->outstanding, arrival_ns, 1);
    series_advance(&vm->series, end_ns);
    gauge_add(&vm->outstanding, end_ns, -1);
    if (series_keeps_intervals(&vm->series))
        series_ended(&vm->series, &(struct request){ .bytes = 4 * KiB, .arrival_ns = arrival_ns },
                     "lun", end_ns);
    tally_add(&vm->tally, false, 4 * KiB, end_ns - arrival_ns);
}

static const json_t *report_of(const struct watched *vms, unsigned count, int64_t now_ns)
{
    const struct vm_series **series = keep(xcalloc(count, sizeof(struct vm_series *)));

    for (unsigned i = 0; i < count; i++)
        series[i] = &vms[i].series;
    return keep_json(series_curves_json(series, count, 0, now_ns));
}

static double point(const json_t *report, const char *path, size_t index)
{
    return json_number_value(json_array_get(json_at(report, path), index));
}

enum { REQUESTS = 300 };

static void check_curves(const json_t *report, int64_t (*spans)[2], int64_t start_ns,
                         int64_t now_ns)
{
    size_t count = json_array_size(json_at(report, "vms.a.iops"));
    int64_t interval_ns = llround(figure(report, "interval_s") * NS_PER_S);

    assert_between(count, CURVE_POINT_LIMIT / 2.0, CURVE_POINT_LIMIT);
    for (size_t i = 0; i < count; i++) {
        int64_t from_ns = start_ns + (int64_t)i * interval_ns;
        int64_t to_ns = i + 1 == count ? now_ns : from_ns + interval_ns;
        double ended = 0;
        double busy_ns = 0;

        for (size_t k = 0; k < REQUESTS; k++) {
            ended += spans[k][1] > from_ns && spans[k][1] <= to_ns;
            busy_ns += (double)MAX(MIN(spans[k][1], to_ns) - MAX(spans[k][0], from_ns), 0);
        }
        assert_near(point(report, "vms.a.iops", i), ended * NS_PER_S / (double)(to_ns - from_ns),
                    PERCENT(0.1));
        assert_near(point(report, "vms.a.outstanding", i), busy_ns / (double)(to_ns - from_ns),
                    PERCENT(0.1));
        assert_int_equal(json_is_null(json_array_get(json_at(report, "vms.a.mean_ms"), i)),
                         ended == 0);
    }
}

/* Pauses from microseconds to days make the intervals double many times at once. */
TEST(each_interval_holds_what_happened_in_it)
{
    for (uint64_t seed = 1; seed <= 40; seed++) {
        struct rng rng = rng_from(seed);
        struct watched vm = { 0 };
        int64_t spans[REQUESTS][2];
        int64_t start_ns = (int64_t)seed * NS_PER_S;
        int64_t now_ns = start_ns;

        series_init(&vm.series, "a", &vm.tally, &vm.outstanding);
        serve(&vm, 0, start_ns);
        tally_clear(&vm.tally);
        gauge_reset(&vm.outstanding, start_ns);
        series_reset(&vm.series, start_ns);
        for (size_t k = 0; k < REQUESTS; k++) {
            spans[k][0] =
                now_ns + (int64_t)rng_below(&rng, UINT64_C(8) << rng_below(&rng, seed + 5));
            spans[k][1] = now_ns = spans[k][0] + 1 + (int64_t)rng_below(&rng, 20 * NS_PER_MS);
            serve(&vm, spans[k][0], spans[k][1]);
        }
        now_ns += (int64_t)(seed % 2) * 3 * (now_ns - start_ns);
        check_curves(report_of(&vm, 1, now_ns), spans, start_ns, now_ns);
        tally_clear(&vm.tally);
        series_destroy(&vm.series);
    }
}

TEST(a_result_holds_the_busiest_vms_and_the_sum_of_all)
{
    enum { VMS = 100 };
    struct watched *vms = keep(xcalloc(VMS, sizeof(*vms)));
    int64_t now_ns = 0;

    for (unsigned i = 0; i < VMS; i++)
        series_init(&vms[i].series, keep(xasprintf("v%u", i)), &vms[i].tally, &vms[i].outstanding);
    for (unsigned i = 0; i < VMS; i++) {
        /* VM i has requests of 1, 2, ... i + 1 ms, one after another. */
        for (int64_t ms = 1; ms <= i + 1; now_ns += ms++ * NS_PER_MS)
            serve(&vms[i], now_ns, now_ns + ms * NS_PER_MS);
    }

    const json_t *report = report_of(vms, VMS, now_ns);

    assert_int_equal(json_object_size(json_at(report, "vms")), CURVE_VM_LIMIT);
    assert_null(json_at(report, "vms.v67"));
    assert_near(point(report, "all.outstanding", 3), 1, PERCENT(0.1));
    for (size_t i = 0; i < json_array_size(json_at(report, "percentiles")); i++)
        assert_near(point(report, "vms.v99.percentile_ms", i),
                    fmax(ceil(point(report, "percentiles", i)), 1), PERCENT(2));
    for (unsigned i = 0; i < VMS; i++) {
        tally_clear(&vms[i].tally);
        series_destroy(&vms[i].series);
    }
}

/* Request n takes n microseconds and ends exactly at n seconds, on the edge of an interval. */
TEST(only_the_latest_intervals_are_kept)
{
    enum { SECONDS = 1000, KEPT = RECENT_INTERVAL_LIMIT };
    struct watched vm = { 0 };

    series_init(&vm.series, "a", &vm.tally, &vm.outstanding);
    series_keep_intervals(&vm.series, NS_PER_S, KEPT);
    for (int64_t n = 1; n <= SECONDS; n++)
        serve(&vm, n * NS_PER_S - n * NS_PER_US, n * NS_PER_S);

    const json_t *list =
        keep_json(series_intervals_json(&vm.series, (SECONDS + 1) * NS_PER_S, NEVER_NS));

    assert_int_equal(json_array_size(list), KEPT);
    for (size_t i = 0; i < KEPT; i++) {
        double n = (double)(SECONDS - KEPT + 1 + i);

        assert_near(figure(json_array_get(list, i), "time_s"), n, 0);
        assert_near(figure(json_array_get(list, i), "iops"), 1, 0);
        assert_near(figure(json_array_get(list, i), "latency_ms"), n / 1000, 1e-12);
    }
    tally_clear(&vm.tally);
    series_destroy(&vm.series);
}

TESTS(CASE(each_interval_holds_what_happened_in_it),
      CASE(a_result_holds_the_busiest_vms_and_the_sum_of_all),
      CASE(only_the_latest_intervals_are_kept))
