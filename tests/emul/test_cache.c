/* The array's cache and controller, mostly on drives that take 1 ms for anything. */
#include "tests/support/model.h"

#define DRIVE "drive: { model: fixed, latency: 1ms }"
#define RAID "raid: { level: 5, drives: 5, chunk: 64KiB }"
#define HIT_NS (50 * NS_PER_US)

static double cache_figure(const json_t *result, const char *name)
{
    return figure(json_at(result, "datastores.lun.cache"), name);
}

TEST(uniform_reads_hit_in_proportion_to_the_size_of_the_vc)
{
    for (unsigned mib = 32; mib <= 224; mib += 96) {
        json_t *result =
            simulated("duration: 1s\nwarmup: 500ms\n"
                      "datastores: { lun: { cache: { volatile: %uMiB }, " DRIVE " } }\n"
                      "vms: { a: { size: 256MiB, workload: { clients: 20 } } }",
                      mib);

        assert_near(cache_figure(result, "read_hit_ratio"), mib / 256.0, PERCENT(4));
    }
}

TEST(a_miss_stages_its_line_once_and_the_least_recently_used_line_leaves)
{
    struct rig *rig = rig_create("cache: { volatile: 128KiB }, " DRIVE);

    rig_send(rig, 0, IO_READ, 32 * KiB, 4 * KiB);
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), NS_PER_MS + HIT_NS);
    assert_int_equal(drives_total(rig_result(rig), "read_bytes"), 64 * KiB);
    rig_time_ns(rig, IO_READ, MiB, 4 * KiB);
    assert_int_equal(rig_time_ns(rig, IO_READ, 60 * KiB, 4 * KiB), HIT_NS);
    rig_time_ns(rig, IO_READ, 2 * MiB, 4 * KiB);
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), HIT_NS);
    assert_int_equal(rig_time_ns(rig, IO_READ, MiB, 4 * KiB), NS_PER_MS + HIT_NS);
    rig_destroy(rig);
}

TEST(interleaved_streams_are_prefetched)
{
    const char *format =
        "duration: 200ms\nwarmup: 100ms\n"
        "datastores: { lun: { cache: { volatile: 1GiB, prefetch: %s }, " DRIVE " } }\n"
        "vms: { a: &vm { size: 1TiB, workload: { clients: 4, streams: 4, size: 64KiB, "
        "random: 0%% } }, b: *vm, c: *vm }";
    json_t *result = simulated(format, "true");

    assert_at_least(cache_figure(result, "read_hit_ratio"), 0.99);
    assert_near(cache_figure(result, "prefetched_bytes"), 3 * figure(result, "vms.a.all.bytes"),
                PERCENT(2));
    assert_true(cache_figure(simulated(format, "false"), "read_hit_ratio") == 0);
}

TEST(prefetch_wastes_little_on_short_runs_and_nothing_on_random_reads)
{
    const char *format = "duration: 2s\ndatastores: { lun: { cache: { volatile: 1GiB }, " DRIVE
                         " } }\nvms: { a: { size: 1TiB, workload: { %s } } }";
    json_t *runs = simulated(format, "random: 0%, files: { size: 16MiB, requests: 256 }");

    /* At most two small windows and a piece of 256 KiB lie beyond a run of 1 MiB. */
    assert_between(drives_total(runs, "read_bytes") / figure(runs, "vms.a.all.bytes"), 1, 1.5);
    assert_true(cache_figure(simulated(format, "random: 100%"), "prefetched_bytes") == 0);
}

TEST(a_scan_does_not_flush_the_random_working_set)
{
    struct rig *rig = rig_create("cache: { volatile: 16MiB }, " DRIVE);

    for (uint64_t line = 0; line < 200; line++)
        rig_time_ns(rig, IO_READ, line * 128 * KiB, 4 * KiB);
    for (uint64_t offset = 0; offset < 160 * MiB; offset += 64 * KiB) {
        rig_send(rig, 1, offset < 80 * MiB ? IO_READ : IO_WRITE, offset, 64 * KiB);
        rig_finish(rig);
    }
    for (uint64_t line = 0; line < 200; line++)
        assert_int_equal(rig_time_ns(rig, IO_READ, line * 128 * KiB, 4 * KiB), HIT_NS);
    rig_destroy(rig);
}

TEST(a_write_ends_in_the_nvc_and_is_destaged_once_when_idle)
{
    struct rig *rig = rig_create("cache: { volatile: 1MiB, nonvolatile: 1MiB }, " DRIVE);

    for (int i = 0; i < 10; i++)
        assert_int_equal(rig_time_ns(rig, IO_WRITE, 0, 8 * KiB), HIT_NS);
    assert_int_equal(rig_time_ns(rig, IO_READ, 4 * KiB, 4 * KiB), HIT_NS);
    assert_int_equal(rig_time_ns(rig, IO_FLUSH, 0, 0), HIT_NS);
    assert_int_equal(drives_total(rig_result(rig), "writes"), 0);
    rig_wait(rig, 2 * NS_PER_S);
    assert_int_equal(drives_total(rig_result(rig), "written_bytes"), 8 * KiB);
    assert_int_equal(cache_figure(rig_result(rig), "dirty_bytes"), 0);
    rig_destroy(rig);
}

TEST(without_an_nvc_writes_go_through)
{
    struct rig *rig = rig_create("cache: { volatile: 1MiB }, " DRIVE);

    assert_int_equal(rig_time_ns(rig, IO_WRITE, 0, 4 * KiB), NS_PER_MS + HIT_NS);
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), HIT_NS);
    rig_destroy(rig);
}

TEST(destage_gathers_small_writes_into_stripes)
{
    static const struct {
        uint64_t step_pages;
        unsigned reads, writes;
    } cases[] = { { 1, 0, 5 },    /* all of a stripe's 64 pages */
                  { 2, 4, 5 },    /* many gaps, which are read */
                  { 32, 4, 4 } }; /* two pages, each with its parity */

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rig *rig = rig_create("cache: { nonvolatile: 16MiB }, " RAID ", " DRIVE);

        for (uint64_t page = 0; page < 64; page += cases[i].step_pages)
            rig_time_ns(rig, IO_WRITE, (page * 37 % 64) * 4 * KiB, 4 * KiB);
        rig_wait(rig, 2 * NS_PER_S);
        assert_int_equal(drives_total(rig_result(rig), "reads"), cases[i].reads);
        assert_int_equal(drives_total(rig_result(rig), "writes"), cases[i].writes);
        rig_destroy(rig);
    }
}

TEST(destage_runs_down_to_the_low_watermark)
{
    struct rig *rig = rig_create("cache: { nonvolatile: 400KiB, destage_idle: 1h }, " DRIVE);

    for (uint64_t i = 0; i < 90; i++)
        rig_send(rig, 0, IO_WRITE, i * MiB, 4 * KiB);
    rig_wait(rig, NS_PER_S);
    assert_between(cache_figure(rig_result(rig), "dirty_bytes"), 196 * KiB, 200 * KiB);
    rig_destroy(rig);
}

TEST(a_full_nvc_holds_writers_to_the_pace_of_destage)
{
    json_t *result = simulated("duration: 2s\nwarmup: 1s\ndatastores: { lun: { "
                               "cache: { nonvolatile: 1MiB }, "
                               "drive: { model: fixed, latency: 1ms, parallel: 1 } } }\n"
                               "vms: { a: { size: 1TiB, workload: { clients: 4, read: 0%% } } }");

    assert_near(figure(result, "vms.a.all.iops"), 1000, PERCENT(1));
    assert_near(cache_figure(result, "stalled_writes"), 2000, PERCENT(1));
    assert_between(cache_figure(result, "nvc_fill"), 0.99, 1);
}

/* In the order of arrival a write would cost the average seek and half a turn, 5.8 ms. */
TEST(destage_is_sorted_and_competes_with_reads)
{
    const char *format =
        "duration: 10s\nwarmup: 5s\ndatastores: { lun: { cache: { nonvolatile: 4MiB }, "
        "drive: { profile: cheetah-15k5, queue_depth: 1 } } }\n"
        "vms: { a: { size: 130GiB, workload: { read: 0%% } }, b: { size: 1GiB, workload: %s } }";

    assert_between(1000 / figure(simulated(format, "null"), "vms.a.all.iops"), 0.55 + 2, 3.2);
    assert_at_least(figure(simulated(format, "{ clients: 1 }"), "vms.b.all.latency_ms.mean"),
                    4 * (0.55 + 2));
}

/* With N clients spread at random over k processors, each is idle (k - 1) / (N + k - 1) of the time
 * under exponential service. Constant service loses less, and a shared queue nothing. */
TEST(hits_queue_for_the_processors)
{
    const char *format = "duration: 1s\ndatastores: { lun: { drive: { model: fixed }, "
                         "controller: { per_request: 100us, parallel: 4, affinity: %s } } }\n"
                         "vms: { a: { size: 1GiB, workload: { clients: 8 } } }";

    assert_near(figure(simulated(format, "false"), "vms.a.all.iops"), 40000, PERCENT(0.1));
    assert_between(figure(simulated(format, "true"), "vms.a.all.iops"), 40000 * 8 / 11.0,
                   40000 * (1 - pow(0.75, 8)));
}

TESTS(CASE(uniform_reads_hit_in_proportion_to_the_size_of_the_vc),
      CASE(a_miss_stages_its_line_once_and_the_least_recently_used_line_leaves),
      CASE(interleaved_streams_are_prefetched),
      CASE(prefetch_wastes_little_on_short_runs_and_nothing_on_random_reads),
      CASE(a_scan_does_not_flush_the_random_working_set),
      CASE(a_write_ends_in_the_nvc_and_is_destaged_once_when_idle),
      CASE(without_an_nvc_writes_go_through), CASE(destage_gathers_small_writes_into_stripes),
      CASE(destage_runs_down_to_the_low_watermark),
      CASE(a_full_nvc_holds_writers_to_the_pace_of_destage),
      CASE(destage_is_sorted_and_competes_with_reads), CASE(hits_queue_for_the_processors))
