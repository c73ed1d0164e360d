/* The hard disk against mechanics. */
#include "emul/core/rng.h"
#include "tests/support/model.h"

/* A turn takes 6 ms and passes 600 sectors, so a sector takes 10 µs. The bus takes no time. */
#define DISK                                                                                       \
    "drive: { model: hdd, rpm: 10000, capacity: 2GiB, heads: 2, sectors_per_track: 600, "          \
    "seek: { track: 1ms, average: 5ms, full: 10ms }, head_switch: 500us, bandwidth: 1000GB/s, "

#define TURN_NS (6 * NS_PER_MS)
#define SECTOR_NS (10 * NS_PER_US)
#define TRACK_BYTES (600 * SECTOR_BYTES)
#define NO_TIME_NS NS_PER_US

static json_t *run_disk(const char *keys, const char *workload)
{
    return simulated("duration: 30s\nwarmup: 1s\ndatastores: { lun: { " DISK "%s } } }\n"
                     "vms: { a: { size: 2GiB, workload: { %s } } }",
                     keys, workload);
}

static double mean_ms(const char *keys, const char *workload)
{
    return figure(run_disk(keys, workload), "vms.a.all.latency_ms.mean");
}

static double iops(const char *keys, const char *workload)
{
    return figure(run_disk(keys, workload), "vms.a.all.iops");
}

TEST(a_lone_random_read_costs_the_average_seek_and_half_a_turn)
{
    static const struct {
        const char *keys;
        double expected_ms;
    } sheets[] = {
        { "rpm: 10025, cylinders: 10042, heads: 6, sectors_per_track: [334, 229], buffer: 2MiB, "
          "write_cache: true, seek: { track: 1.25ms, average: 5.6ms, full: 10.83ms }",
          5.6 + 2.99 },
        { "rpm: 7200, seek: { average: 9ms }", 9 + 4.17 },
        { "rpm: 7200, seek: { track: 1ms, average: 9ms, full: 12ms }", 9 + 4.17 },
        { "rpm: 7200, seek: { track: 1ms, average: 5ms, full: 20ms }", 5 + 4.17 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(sheets); i++) {
        json_t *result =
            simulated("duration: 100s\n"
                      "datastores: { lun: { drive: { model: hdd, capacity: 9184760832B, %s } } }\n"
                      "vms: { a: { size: 9184760832B, workload: { size: 4KiB } } }",
                      sheets[i].keys);

        assert_near(figure(result, "vms.a.all.latency_ms.mean"), sheets[i].expected_ms, PERCENT(3));
    }
}

TEST(a_sector_comes_round_once_a_turn)
{
    struct rig *rig = rig_create(DISK "buffer: 0 }");

    rig_time_ns(rig, IO_READ, 0, 4 * KiB);
    assert_near(rig_time_ns(rig, IO_READ, 0, 4 * KiB), TURN_NS, 1e-4);
    rig_wait(rig, 2 * NS_PER_MS + 5 * TURN_NS);
    assert_near(rig_time_ns(rig, IO_READ, 0, 4 * KiB), TURN_NS - 2 * NS_PER_MS, 1e-4);
    assert_near(rig_time_ns(rig, IO_READ, 100 * SECTOR_BYTES, 4 * KiB), 100 * SECTOR_NS, 1e-4);
    rig_destroy(rig);
}

TEST(a_stream_pays_each_head_switch_and_step_but_loses_no_turn)
{
    double cylinders_per_s = 1 / (2 * 6e-3 + 0.5e-3 + 1e-3);
    double expected = cylinders_per_s * 2 * TRACK_BYTES / (64 * KiB);

    assert_near(iops("", "size: 64KiB, random: 0%"), expected, PERCENT(0.5));
    assert_near(iops("write_cache: true", "size: 64KiB, random: 0%, read: 0%"), expected,
                PERCENT(0.5));
    assert_near(iops("overhead: 100us, access_overhead: 1ms, retries: 20%",
                     "clients: 2, size: 64KiB, random: 0%, read: 0%"),
                expected, PERCENT(0.5));
}

TEST(outer_zones_stream_faster_by_their_track_size)
{
    const char *format =
        "duration: 2s\nwarmup: 100ms\ndatastores: { lun: { drive: cheetah-15k5 } }\n"
        "vms: { a: { size: 136GiB, workload: { size: 64KiB, random: 0%%, offset: %s } } }";

    assert_near(figure(simulated(format, "0"), "vms.a.all.iops") /
                    figure(simulated(format, "135GiB"), "vms.a.all.iops"),
                1200.0 / 720, PERCENT(1));
}

TEST(read_ahead_fills_a_segment_while_the_host_thinks)
{
    const char *workload = "random: 0%, think: 1ms";

    assert_at_most(mean_ms("", workload), 0.01);

    /* Without it, the next sector has just gone by. */
    assert_near(mean_ms("read_ahead: false", workload), 6 - 1 + 0.08, PERCENT(1));

    struct rig *rig = rig_create(DISK "buffer: 256KiB, segments: 2 }");

    rig_time_ns(rig, IO_READ, 0, 4 * KiB);
    rig_wait(rig, NS_PER_S);
    assert_at_least(rig_time_ns(rig, IO_READ, 256 * KiB, 4 * KiB), 8 * SECTOR_NS);
    assert_at_most(rig_time_ns(rig, IO_READ, 128 * KiB, 4 * KiB), NO_TIME_NS);
    rig_destroy(rig);
}

TEST(a_whole_track_buffer_holds_what_lies_before_the_read)
{
    for (int whole = 0; whole <= 1; whole++) {
        struct rig *rig = rig_create(DISK "whole_track: %s }", whole ? "true" : "false");

        rig_time_ns(rig, IO_READ, 10 * TRACK_BYTES + 200 * KiB, 4 * KiB);
        rig_wait(rig, 3 * TURN_NS);
        assert_int_equal(rig_time_ns(rig, IO_READ, 11 * TRACK_BYTES, 4 * KiB) > NO_TIME_NS, whole);
        assert_int_equal(rig_time_ns(rig, IO_READ, 10 * TRACK_BYTES, 4 * KiB) < NO_TIME_NS, whole);
        rig_destroy(rig);
    }
}

TEST(the_write_cache_answers_until_it_is_full_and_a_flush_waits_for_the_platters)
{
    struct rig *rig = rig_create(DISK "write_cache: true, segments: 4 }");

    for (uint64_t i = 0; i < 4; i++)
        assert_at_most(rig_time_ns(rig, IO_WRITE, (i + 1) * 100 * MiB, 4 * KiB), NO_TIME_NS);
    assert_at_least(rig_time_ns(rig, IO_WRITE, 900 * MiB, 4 * KiB), NS_PER_MS);

    /* Four writes are left, each a seek away. */
    assert_between(rig_time_ns(rig, IO_FLUSH, 0, 0), 4 * NS_PER_MS, 4 * (10 * NS_PER_MS + TURN_NS));
    assert_at_most(rig_time_ns(rig, IO_FLUSH, 0, 0), NO_TIME_NS);
    rig_destroy(rig);
}

TEST(overheads_and_retries_add_what_they_say)
{
    const char *keys = "buffer: 0, overhead: 1ms, write_overhead: 2ms, access_overhead: 3ms";
    double plain_ms = 5 + 3 + 0.08;

    assert_near(mean_ms(keys, "read: 100%"), plain_ms + 1 + 3, PERCENT(2));
    assert_near(mean_ms(keys, "read: 0%"), plain_ms + 1 + 2 + 3, PERCENT(2));

    /* A geometric number of turns: p / (1 - p). */
    assert_near(mean_ms("retries: 20%", "read: 100%"), plain_ms + 6 * 0.25, PERCENT(3));
}

TEST(a_write_waits_for_its_data_to_cross_a_slow_bus)
{
    struct rig *rig = rig_create("drive: { profile: cheetah-15k5, bandwidth: 1MB/s }");

    assert_between(rig_time_ns(rig, IO_WRITE, 0, 100 * KiB), 102.4e6, 102.4e6 + 4e6);
    rig_destroy(rig);
}

TEST(without_overlap_the_bus_adds_to_the_platters)
{
    for (int overlap = 0; overlap <= 1; overlap++) {
        struct rig *rig =
            rig_create("drive: { model: hdd, rpm: 10000, capacity: 2GiB, sectors_per_track: 600, "
                       "seek: { average: 5ms }, buffer: 0, bandwidth: 51.2MB/s, overlap: %s }",
                       overlap ? "true" : "false");

        /* The bus is as fast as the platters. Sector 100 is 99 sectors after the first read. */
        rig_time_ns(rig, IO_READ, 0, SECTOR_BYTES);
        assert_near(rig_time_ns(rig, IO_READ, 100 * SECTOR_BYTES, 200 * SECTOR_BYTES),
                    (overlap ? 299 : 498) * SECTOR_NS, 1e-3);
        rig_destroy(rig);
    }
}

TEST(the_queue_is_served_nearest_first)
{
    struct rig *rig = rig_create(DISK "buffer: 0, ageing: 0 }");

    rig_send(rig, 0, IO_READ, 0, 4 * KiB);

    const struct probe *far = rig_send(rig, 0, IO_READ, 900 * MiB, 4 * KiB);
    const struct probe *late = rig_send(rig, 0, IO_READ, 200 * SECTOR_BYTES, 4 * KiB);
    const struct probe *early = rig_send(rig, 0, IO_READ, 100 * SECTOR_BYTES, 4 * KiB);

    rig_finish(rig);
    assert_near(late->ended_ns - early->ended_ns, 100 * SECTOR_NS, 1e-4);
    assert_true(far->ended_ns > late->ended_ns);
    rig_destroy(rig);
}

TEST(only_a_choice_makes_a_queue_faster)
{
    double alone = 1000 / (5 + 3 + 0.08);

    assert_near(iops("queue_depth: 1", "clients: 32"), alone, PERCENT(3));
    assert_near(iops("plan_ahead: 6", "clients: 8"), alone, PERCENT(3));

    /* An elevator shortens seeks but waits half a turn; positioning shortens both. */
    assert_between(iops("order: elevator", "clients: 32"), 1.4 * alone, 1000 / (1 + 3.0));
    assert_at_least(iops("", "clients: 32"), 1000 / (1 + 3.0));
}

TEST(ageing_bounds_the_wait_beside_a_stream)
{
    const char *format =
        "duration: 5s\nwarmup: 1s\ndatastores: { lun: { " DISK "ageing: %g } } }\n"
        "vms: { a: { size: 1GiB, workload: { clients: 4, size: 64KiB, random: 0%% } },"
        "       b: { size: 1GiB, workload: { clients: 1 } } }";
    json_t *aged = simulated(format, 0.1);

    assert_true(figure(simulated(format, 0.0), "vms.b.all.ops") == 0);

    /* Its credit passes the longest positioning time after 16 ms / 0.1, and so do the stream's. */
    assert_at_least(figure(aged, "vms.b.all.ops"), 20);
    assert_at_most(figure(aged, "vms.b.all.latency_ms.max"), 160 + 2 * 16);
}

TEST(every_command_ends_once_whatever_the_settings)
{
    static const char *const switches[] = { "false", "true" };
    struct rng rng = rng_from(5);

    for (unsigned round = 0; round < 64; round++) {
        struct rig *rig = rig_create(
            "drive: { model: hdd, rpm: 7200, capacity: 2GiB, seek: { average: 5ms }, "
            "write_cache: %s, whole_track: %s, order: %s, buffer: %uKiB, plan_ahead: %u }",
            switches[round & 1], switches[round >> 1 & 1], round & 4 ? "elevator" : "positioning",
            (round >> 3 & 3) * 300, round >> 5);
        const struct probe *probes[200];

        for (size_t i = 0; i < ARRAY_SIZE(probes); i++) {
            enum io_op op = rng_chance(&rng, 0.9) ? rng_below(&rng, 2) : rng_below(&rng, 4);
            uint64_t bytes = op == IO_FLUSH ? 0 : SECTOR_BYTES << rng_below(&rng, 11);
            uint64_t back = rng_below(&rng, 2048) * SECTOR_BYTES;

            probes[i] = rig_send(rig, 1, op, op == IO_FLUSH ? 0 : GiB - bytes - back, bytes);
            rig_wait(rig, (int64_t)rng_exponential(&rng, 10e6));
        }
        rig_finish(rig);
        for (size_t i = 0; i < ARRAY_SIZE(probes); i++)
            assert_int_equal(probes[i]->ends, 1);
        rig_destroy(rig);
    }
}

TEST(a_guessed_transfer_rate_is_that_of_real_drives_and_a_given_one_holds)
{
    static const char form[] =
        "duration: 2s\ndatastores: { lun: { drive: { %s, bandwidth: 2GB/s } } }\n"
        "vms: { a: { size: 9GiB, workload: { clients: 2, size: 512KiB, random: 0%% } } }";
    json_t *large =
        simulated(form, "model: hdd, rpm: 7200, capacity: 16TB, seek: { average: 8.5ms }");
    json_t *given = simulated(form, "profile: cheetah-15k5, transfer_rate: 50MB/s");

    assert_between(figure(large, "vms.a.all.bytes") / 2, 180e6, 270e6);
    assert_between(figure(given, "vms.a.all.bytes") / 2, 40e6, 50e6);
}

TESTS(CASE(a_guessed_transfer_rate_is_that_of_real_drives_and_a_given_one_holds),
      CASE(a_lone_random_read_costs_the_average_seek_and_half_a_turn),
      CASE(a_sector_comes_round_once_a_turn),
      CASE(a_stream_pays_each_head_switch_and_step_but_loses_no_turn),
      CASE(outer_zones_stream_faster_by_their_track_size),
      CASE(read_ahead_fills_a_segment_while_the_host_thinks),
      CASE(a_whole_track_buffer_holds_what_lies_before_the_read),
      CASE(the_write_cache_answers_until_it_is_full_and_a_flush_waits_for_the_platters),
      CASE(overheads_and_retries_add_what_they_say),
      CASE(a_write_waits_for_its_data_to_cross_a_slow_bus),
      CASE(without_overlap_the_bus_adds_to_the_platters), CASE(the_queue_is_served_nearest_first),
      CASE(only_a_choice_makes_a_queue_faster), CASE(ageing_bounds_the_wait_beside_a_stream),
      CASE(every_command_ends_once_whatever_the_settings))
