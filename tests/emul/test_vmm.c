/* Splitting, merging, the schedulers and the link. */
#include "emul/steer/action.h"
#include "emul/vmm/cfq.h"
#include "tests/support/model.h"

#define ONE_AT_A_TIME "drive: { model: fixed, latency: 1ms }, vmm: { depth: 1%s }"

TEST(a_split_request_ends_with_its_last_piece)
{
    struct rig *rig = rig_create("vmm: { depth: 2 }, drive: { model: fixed, latency: 1ms }");

    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 512 * KiB), NS_PER_MS);
    assert_near(figure(rig_result(rig), "datastores.lun.splits"), 0, 0);
    /* Five pieces, two at a time. */
    assert_int_equal(rig_time_ns(rig, IO_WRITE, 512, 2 * MiB + 512), 3 * NS_PER_MS);

    json_t *result = rig_result(rig);

    assert_near(figure(result, "datastores.lun.splits"), 1, 0);
    assert_near(drives_total(result, "writes"), 5, 0);
    assert_near(drives_total(result, "written_bytes"), 2 * MiB + 512, 0);
    assert_near(figure(result, "vms.a.write.ops"), 1, 0);
    rig_destroy(rig);
}

/* How many commands reach the drive when these 4 KiB blocks are read behind one that is in service.
 * A negative block is written instead. */
static double commands_for(const char *vmm, const int *blocks, size_t count)
{
    struct rig *rig = rig_create(ONE_AT_A_TIME, vmm);

    rig_send(rig, 1, IO_FLUSH, 0, 0);
    for (size_t i = 0; i < count; i++)
        rig_send(rig, 0, blocks[i] < 0 ? IO_WRITE : IO_READ, abs(blocks[i]) * 4 * KiB, 4 * KiB);
    rig_finish(rig);

    json_t *result = rig_result(rig);
    double commands = drives_total(result, "reads") + drives_total(result, "writes");

    assert_near(figure(result, "vms.a.all.ops"), count, 0);
    assert_near(figure(result, "datastores.lun.merges"), (double)count - commands, 0);
    assert_near(drives_total(result, "read_bytes") + drives_total(result, "written_bytes"),
                count * 4 * KiB, 0);
    rig_destroy(rig);
    return commands;
}

#define COMMANDS(vmm, ...)                                                                         \
    commands_for(vmm, (int[]){ __VA_ARGS__ }, ARRAY_SIZE(((int[]){ __VA_ARGS__ })))

TEST(neighbours_that_wait_merge)
{
    assert_near(COMMANDS("", 1, 2, 3), 1, 0);
    assert_near(COMMANDS("", 3, 2, 1), 1, 0);
    assert_near(COMMANDS("", 1, 3, 2), 1, 0);
    assert_near(COMMANDS("", 1, 50, 2, 51), 2, 0);
    assert_near(COMMANDS("", 1, 3), 2, 0);
    assert_near(COMMANDS("", 1, 1), 2, 0);
    assert_near(COMMANDS("", 1, -2), 2, 0);
    assert_near(COMMANDS(", split: 8KiB", 1, 2, 3, 4, 5), 3, 0);
    assert_near(COMMANDS(", merge: false", 1, 2, 3), 3, 0);
}

TEST(a_long_queue_merges_whatever_the_order)
{
    int blocks[120];

    for (int i = 0; i < 120; i++)
        blocks[i] = i * 49 % 120;
    assert_near(commands_for("", blocks, 120), 1, 0);
    assert_near(commands_for(", scheduler: fifo", blocks, 120), 1, 0);
}

TEST(disks_that_touch_do_not_merge)
{
    struct rig *rig = rig_create(ONE_AT_A_TIME, "");

    for (uint64_t i = 0; i < 40; i++)
        rig_send(rig, i % 2, IO_READ, MiB * (i + 1), 4 * KiB);
    rig_send(rig, 0, IO_READ, GiB - 4 * KiB, 4 * KiB);
    rig_send(rig, 1, IO_READ, 0, 4 * KiB);
    rig_finish(rig);
    assert_near(drives_total(rig_result(rig), "reads"), 42, 0);
    rig_destroy(rig);
}

static json_t *three_vms(const char *scheduler, const char *size_of_c)
{
    return simulated("duration: 5s\nwarmup: 1s\ndatastores:\n"
                     "  lun: { vmm: { scheduler: %s }, drive: { model: fixed, latency: 1ms, "
                     "distribution: exponential } }\n"
                     "vms:\n  a: { size: 1TiB, weight: 1, workload: { clients: 64 } }\n"
                     "  b: { size: 1TiB, weight: 2, workload: { clients: 64 } }\n"
                     "  c: { size: 1TiB, weight: 4, workload: { clients: 64, size: %s } }",
                     scheduler, size_of_c);
}

TEST(backlogged_vms_get_their_weights)
{
    json_t *result = three_vms("sfq", "4KiB");

    assert_near(figure(result, "vms.a.all.iops"), 32000.0 * 1 / 7, PERCENT(2));
    assert_near(figure(result, "vms.b.all.iops"), 32000.0 * 2 / 7, PERCENT(2));
    assert_near(figure(result, "vms.c.all.iops"), 32000.0 * 4 / 7, PERCENT(2));
    assert_near(figure(result, "datastores.lun.issue_queue.max"), 32, 0);
    assert_near(figure(result, "datastores.lun.issue_queue.mean"), 32, 1e-9);
}

TEST(a_large_request_costs_more)
{
    json_t *result = three_vms("sfq", "480KiB");

    /* (64 + 480) / (64 + 4) is 8, against four times the weight. */
    assert_near(figure(result, "vms.c.all.iops") / figure(result, "vms.a.all.iops"), 0.5,
                PERCENT(2));
}

TEST(fifo_ignores_weights)
{
    json_t *result = three_vms("fifo", "4KiB");

    assert_near(figure(result, "vms.a.all.iops"), 32000.0 / 3, PERCENT(2));
    assert_near(figure(result, "vms.c.all.iops"), 32000.0 / 3, PERCENT(2));
}

TEST(fifo_serves_in_the_order_of_arrival)
{
    struct rig *rig = rig_create(ONE_AT_A_TIME, ", scheduler: fifo");
    const struct probe *probes[8];

    for (unsigned i = 0; i < ARRAY_SIZE(probes); i++)
        probes[i] = rig_send(rig, i >= 5, IO_READ, i * MiB, 4 * KiB);
    rig_finish(rig);
    for (unsigned i = 0; i < ARRAY_SIZE(probes); i++)
        assert_int_equal(probes[i]->ended_ns, (i + 1) * NS_PER_MS);
    rig_destroy(rig);
}

TEST(an_idle_vm_saves_no_credit)
{
    struct rig *rig = rig_create(ONE_AT_A_TIME, "");

    for (uint64_t i = 0; i < 200; i++)
        rig_send(rig, 0, IO_READ, i * MiB, 4 * KiB);
    rig_wait(rig, 100 * NS_PER_MS);
    stack_reset(rig->stack);
    for (uint64_t i = 0; i < 100; i++)
        rig_send(rig, 1, IO_READ, i * MiB, 4 * KiB);
    rig_wait(rig, 40 * NS_PER_MS);
    assert_between(figure(rig_result(rig), "vms.a.all.ops"), 19, 21);
    assert_between(figure(rig_result(rig), "vms.b.all.ops"), 19, 21);
    rig_destroy(rig);
}

TEST(the_keys_of_other_schedulers_are_checked_and_do_nothing)
{
    struct rig *rig = rig_create(ONE_AT_A_TIME, ", scheduler: sfq, slice: 1s, slice_idle: 1s");
    struct error error;

    assert_ok(action_run(rig->stack, "set datastores.lun.vmm.slice=2s", &error), error);
    assert_false(action_run(rig->stack, "set datastores.lun.vmm.slice=61s", &error));
    assert_contains(error.message, "out of range");
    rig_send(rig, 1, IO_READ, 0, 4 * KiB);
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), 2 * NS_PER_MS);

    struct vmm_config config = rig->scenario->datastores.items[0].vmm;

    vmm_config_switch(&config, &cfq_scheduler);
    assert_int_equal(cfq_settings_of(&config).slice_ns, NS_PER_S);
    assert_int_equal(cfq_settings_of(&config).interval_ns, 3 * NS_PER_S);
    rig_destroy(rig);
}

TEST(the_link_adds_its_latency_once_and_shares_its_bandwidth)
{
    for (int duplex = 0; duplex <= 1; duplex++) {
        struct rig *rig = rig_create(
            "link: { latency: 101ns, bandwidth: 8Mbit/s, duplex: %s }, drive: { model: fixed }",
            duplex ? "true" : "false");

        assert_int_equal(rig_time_ns(rig, IO_READ, 0, 1000), NS_PER_MS + 101);
        assert_int_equal(rig_time_ns(rig, IO_WRITE, 0, 1000), NS_PER_MS + 101);
        assert_int_equal(rig_time_ns(rig, IO_FLUSH, 0, 0), 101);
        rig_send(rig, 1, IO_READ, 0, 1000);
        assert_int_equal(rig_time_ns(rig, IO_READ, 0, 1000), 2 * NS_PER_MS + 101);
        rig_send(rig, 1, IO_WRITE, 0, 1000);
        assert_between(rig_time_ns(rig, IO_READ, 0, 1000) - (duplex ? 1 : 2) * NS_PER_MS, 0, 101);
        rig_destroy(rig);
    }
}

TEST(the_controller_makes_hits_queue)
{
    json_t *result = simulated(
        "duration: 1s\ndatastores:\n  lun:\n    controller: { per_request: 100us, bandwidth: "
        "40.96MB/s, parallel: 2 }\n"
        "    cache: { volatile: 1GiB, warm: true }\n    drive: { model: fixed, latency: 1s }\n"
        "vms: { a: { size: 64MiB, workload: { clients: 16 } } }");

    assert_near(figure(result, "datastores.lun.cache.read_hit_ratio"), 1, 0);
    assert_near(figure(result, "vms.a.all.iops"), 2 / 200e-6, PERCENT(0.1));
}

TESTS(CASE(a_split_request_ends_with_its_last_piece), CASE(neighbours_that_wait_merge),
      CASE(a_long_queue_merges_whatever_the_order), CASE(disks_that_touch_do_not_merge),
      CASE(backlogged_vms_get_their_weights), CASE(a_large_request_costs_more),
      CASE(fifo_ignores_weights), CASE(fifo_serves_in_the_order_of_arrival),
      CASE(an_idle_vm_saves_no_credit),
      CASE(the_keys_of_other_schedulers_are_checked_and_do_nothing),
      CASE(the_link_adds_its_latency_once_and_shares_its_bandwidth),
      CASE(the_controller_makes_hits_queue))
