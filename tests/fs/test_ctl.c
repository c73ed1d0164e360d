/* Steering a real mount under real programs. */
#include "fs/host.h"
#include "tests/support/mounts.h"

#define FIO "fio --direct=1 --ioengine=libaio --output-format=json "

static void mount_array(void)
{
    need_fuse();
    put_file("s.yaml", "datastores:\n"
                       "  lun: { raid: { level: 5, drives: 3, chunk: 64KiB },\n"
                       "         drive: { model: fixed, latency: 1ms } }\n"
                       "  new: { drive: { model: fixed, latency: 1ms } }\n"
                       "vms: { a: { size: 8MiB, datastore: lun } }\n");
    shell_ok("diskbed mount s.yaml mnt");
}

static const char *text_at(const json_t *document, const char *path)
{
    return json_string_value(json_at(document, path));
}

TEST(a_weight_changed_under_fio_moves_the_shares)
{
    need_program("fio");
    mount_fixed("4ms", "1GiB", "--store none --set datastores.*.vmm.depth=1");
    shell_ok(FIO "--rw=randread --iodepth=64 --time_based --runtime=60 --name=a "
                 "--filename=mnt/a/disk --name=b --filename=mnt/b/disk >/dev/null & echo $! >pid");
    await_figure("vms.a.all.ops", 1);
    await_figure("vms.b.all.ops", 1);
    shell_ok("diskbed ctl mnt set vms.a.weight=4; echo reset >mnt/.diskbed/control");
    await_figure("vms.b.all.ops", 30);

    json_t *result = mount_result();

    shell_ok("kill $(cat pid)");
    assert_near(figure(result, "vms.a.all.ops") / figure(result, "vms.b.all.ops"), 4, PERCENT(20));
    shell_fails(2, "cannot change live", "diskbed ctl mnt set vms.a.size=2GiB");
    shell_fails(1, "Invalid argument", "echo nonsense >mnt/.diskbed/control");
}

TEST(a_stall_of_thousands_of_requests_loses_none)
{
    need_program("fio");
    mount_fixed("1ms", "1GiB", "");
    if (figure(mount_result(), "daemon.background_limit") < 2000)
        skip();
    shell_ok("diskbed ctl mnt stall a 1h; (" FIO
             "--name=a --filename=mnt/a/disk --rw=randwrite --size=8000k --iodepth=2000 "
             "--verify=crc32c >/dev/null; echo $? >new; mv new status) &");
    await_figure("vms.a.outstanding.now", 2000);
    shell_ok("diskbed ctl mnt reset");

    json_t *watched = shell_json("diskbed stats mnt --watch --interval 50ms --count 1 --json");
    const json_t *interval = json_array_get(json_at(watched, "intervals"), 0);

    assert_near(figure(interval, "vms.a.outstanding"), 2000, PERCENT(0.1));
    assert_near(figure(interval, "vms.a.write.iops"), 0, 0);
    assert_contains(shell_ok("diskbed stats mnt --watch --interval 10ms --count 1"), "stalled");
    assert_string_equal(
        shell_ok("diskbed ctl mnt resume a; until [ -e status ]; do sleep 0.05; done; cat status"),
        "0\n");
    assert_near(figure(mount_result(), "vms.a.write.ops"), 2000, 0);
}

TEST(events_count_from_the_first_request)
{
    mount_fixed("1ms", "1GiB", "--set 'events=[{ at: 0s, do: stall a 300ms }]'");
    shell_ok("diskbed ctl mnt set vms.a.weight=2; sleep 0.3");

    int64_t start_ns = host_now_ns();

    shell_ok("dd if=mnt/a/disk of=/dev/null count=1");
    assert_at_least((double)(host_now_ns() - start_ns), 300 * NS_PER_MS);
}

TEST(data_verifies_across_a_failure_a_rebuild_and_a_migration)
{
    need_program("fio");
    mount_array();
    shell_ok(FIO "--name=a --filename=mnt/a/disk --rw=randwrite --iodepth=8 --verify=crc32c "
                 "--verify_backlog=64 --rate_iops=2000 >/dev/null & fio=$!\n"
                 "until diskbed stats mnt --json | grep -q '\"ops\": [1-9]'; do sleep 0.02; done\n"
                 "diskbed ctl mnt fail lun 1\n"
                 "diskbed ctl mnt --wait rebuild lun bandwidth=20MB/s\n"
                 "diskbed ctl mnt --wait migrate a new bandwidth=40MB/s\n"
                 "wait $fio");

    json_t *result = mount_result();

    assert_string_equal(text_at(result, "vms.a.datastore"), "new");
    assert_string_equal(text_at(result, "datastores.lun.state"), "healthy");
    assert_near(figure(result, "vms.a.write.ops"), 2048, 0);
}

TEST(copies_take_real_time_on_a_mount_that_nobody_uses)
{
    mount_array();

    int64_t start_ns = host_now_ns();

    shell_ok("diskbed ctl mnt --wait migrate a new bandwidth=35MiB/s");
    assert_at_least((double)(host_now_ns() - start_ns), 200 * NS_PER_MS);
    assert_string_equal(text_at(mount_result(), "vms.a.datastore"), "new");
}

TEST(a_failed_write_leaves_the_old_data)
{
    mount_array();
    shell_ok("echo old | tee mnt/a/files/f | dd of=mnt/a/disk conv=notrunc");
    shell_ok("printf 'fail lun 0\\nfail lun 2\\n' >mnt/.diskbed/control");
    shell_fails(1, "Input/output error", "echo new | dd of=mnt/a/disk conv=notrunc");
    shell_fails(1, "Input/output error", "echo new | dd of=mnt/a/files/f conv=notrunc");
    shell_fails(1, "Input/output error", "head -n1 mnt/a/disk");
    assert_string_equal(shell_ok("diskbed ctl mnt heal lun; head -qn1 mnt/a/disk mnt/a/files/f"),
                        "old\nold\n");
}

TESTS(CASE(a_weight_changed_under_fio_moves_the_shares),
      CASE(a_stall_of_thousands_of_requests_loses_none), CASE(events_count_from_the_first_request),
      CASE(data_verifies_across_a_failure_a_rebuild_and_a_migration),
      CASE(copies_take_real_time_on_a_mount_that_nobody_uses),
      CASE(a_failed_write_leaves_the_old_data))
