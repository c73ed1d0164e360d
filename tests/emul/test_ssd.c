/* The SSD against its bottlenecks, and garbage collection against theory. */
#include "tests/support/model.h"

/* 4 dies read a page of 4 KiB in 100 µs, and write one in 1 ms. Nothing else takes time. */
#define FLASH                                                                                      \
    "model: ssd, capacity: 2GiB, channels: 2, dies: 2, page: 4KiB, read: 100us, program: 1ms, "    \
    "erase: 0s, overhead: 0s, latency: 1us, buffer: 64KiB, bandwidth: 1000GB/s, "                  \
    "channel_bandwidth: 1000GB/s"

static json_t *run_flash(const char *keys, const char *workload, double seconds)
{
    put_file("flash.yaml", "{ " FLASH " }");
    return simulated("duration: %gs\nwarmup: %gs\n"
                     "datastores: { lun: { drive: { profile: flash.yaml, %s } } }\n"
                     "vms: { a: { size: 2GiB, workload: { %s } } }",
                     seconds, seconds / 10, keys, workload);
}

static double iops(const char *keys, const char *workload)
{
    return figure(run_flash(keys, workload, 0.5), "vms.a.all.iops");
}

TEST(reads_run_at_the_narrowest_of_dies_channels_interface_and_controller)
{
    const char *stream = "clients: 32, random: 0%";

    assert_near(iops("", "clients: 1"), 1e6 / 101, PERCENT(0.5));
    assert_near(iops("", stream), 4 * 1e4, PERCENT(0.5));
    assert_near(iops("", "size: 16KiB"), 1e6 / 101, PERCENT(0.5));
    assert_near(iops("channel_bandwidth: 40.96MB/s", stream), 2 * 1e4, PERCENT(0.5));
    assert_near(iops("bandwidth: 40.96MB/s", stream), 1e4, PERCENT(0.5));
    assert_near(iops("overhead: 200us", stream), 5000, PERCENT(0.5));
}

TEST(the_buffer_takes_a_burst_and_then_writes_run_at_the_dies_pace)
{
    struct rig *rig = rig_create("drive: { " FLASH " }");

    assert_at_most(rig_time_ns(rig, IO_WRITE, 0, 64 * KiB), 2 * NS_PER_US);
    assert_near(rig_time_ns(rig, IO_WRITE, MiB, 4 * KiB), NS_PER_MS, PERCENT(1));

    /* 13 pages are left for 4 dies. */
    assert_near(rig_time_ns(rig, IO_FLUSH, 0, 0), 4 * NS_PER_MS, PERCENT(1));
    rig_destroy(rig);
    assert_near(iops("", "read: 0%"), 4000, PERCENT(1));
}

TEST(a_flush_writes_part_of_a_page_unless_the_buffer_is_safe)
{
    for (int safe = 0; safe <= 1; safe++) {
        struct rig *rig = rig_create("drive: { model: ssd, power_safe: %s }", safe ? "yes" : "no");

        rig_time_ns(rig, IO_WRITE, 0, SECTOR_BYTES);
        rig_wait(rig, NS_PER_S);
        assert_int_equal(rig_time_ns(rig, IO_FLUSH, 0, 0) < 700 * NS_PER_US, safe);
        rig_destroy(rig);
    }
}

TEST(a_read_waits_for_the_program_under_way_but_not_for_the_buffer)
{
    struct rig *rig = rig_create("drive: { " FLASH " }");

    rig_time_ns(rig, IO_WRITE, 0, 64 * KiB);
    assert_near(rig_time_ns(rig, IO_READ, MiB, 4 * KiB), 1100 * NS_PER_US, PERCENT(1));
    rig_destroy(rig);
}

/* Under uniform writes a collected block's valid share v solves v = exp(-(1 + spare)(1 - v))
 * (Desnoyers, SYSTOR 2012). That is for the oldest block; the emptiest is a little better. */
static double amplification_for(double spare)
{
    double valid = 0;

    for (int i = 0; i < 1000; i++)
        valid = exp(-(1 + spare) * (1 - valid));
    return 1 / (1 - valid);
}

TEST(garbage_collection_amplifies_sustained_random_writes_as_theory_says)
{
    static const double spares[] = { 0.1, 0.28, 1 };

    for (size_t i = 0; i < ARRAY_SIZE(spares); i++) {
        json_t *result = run_flash(
            keep(xasprintf("condition: steady, spare: %g%%", spares[i] * 100)), "read: 0%", 20);
        double amplification = drives_total(result, "write_amplification");

        assert_near(amplification, amplification_for(spares[i]), PERCENT(6));
        assert_near(figure(result, "vms.a.all.iops"), 4000 / (1 + 1.1 * (amplification - 1)),
                    PERCENT(1));
    }
}

TEST(a_filled_drive_slows_down_once_random_writes_have_used_its_spare_flash)
{
    const char *keys = "spare: 5%, erase: 512ms"; /* 1 ms for each page */

    /* 5% of 2 GiB last 6.5 s. */
    assert_near(figure(run_flash(keys, "read: 0%", 5), "vms.a.all.iops"), 4000, PERCENT(1));
    assert_at_most(figure(run_flash(keys, "read: 0%", 80), "vms.a.all.iops"), 4000 / 10.0);

    /* Sequential writes leave whole blocks empty, which need erasing but no moves. */
    assert_near(figure(run_flash(keys, "read: 0%, random: 0%", 80), "vms.a.all.iops"), 2000,
                PERCENT(3));
}

TEST(discarded_pages_are_not_moved)
{
    struct rig *rig = rig_create("drive: { " FLASH ", condition: steady }");

    rig_send(rig, 0, IO_DISCARD, 0, GiB);
    rig_send(rig, 1, IO_DISCARD, 0, GiB);
    rig_time_ns(rig, IO_WRITE, 0, 4 * MiB);
    stack_reset(rig->stack);
    rig_time_ns(rig, IO_WRITE, 0, 32 * MiB);
    assert_near(drives_total(rig_result(rig), "write_amplification"), 1, PERCENT(1));
    rig_destroy(rig);
}

TEST(coalescing_holds_answers_back_only_under_a_queue)
{
    assert_near(iops("coalesce: 100us", "clients: 3, random: 0%"), 3e6 / 101, PERCENT(1));
    assert_near(iops("coalesce: 100us", "clients: 4, random: 0%"), 4e6 / 201, PERCENT(1));
}

TESTS(CASE(reads_run_at_the_narrowest_of_dies_channels_interface_and_controller),
      CASE(the_buffer_takes_a_burst_and_then_writes_run_at_the_dies_pace),
      CASE(a_flush_writes_part_of_a_page_unless_the_buffer_is_safe),
      CASE(a_read_waits_for_the_program_under_way_but_not_for_the_buffer),
      CASE(garbage_collection_amplifies_sustained_random_writes_as_theory_says),
      CASE(a_filled_drive_slows_down_once_random_writes_have_used_its_spare_flash),
      CASE(discarded_pages_are_not_moved), CASE(coalescing_holds_answers_back_only_under_a_queue))
