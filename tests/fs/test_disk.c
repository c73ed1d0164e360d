/* A VM's disk on a real mount: its data, its concurrency, and lower bounds on its time. */
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "emul/core/rng.h"
#include "fs/host.h"
#include "tests/support/mounts.h"

#define FIO                                                                                        \
    "fio --name=job --thread --filename=mnt/a/disk --direct=1 --output-format=json "               \
    "--group_reporting "

static void verify_with_fio(const char *engine)
{
    json_t *report = shell_json(
        FIO "--ioengine=%s --iodepth=%d --rw=randwrite --size=48M --verify=crc32c "
            "--bssplit=512/30:1536/10:4k/30:60k/20:1M/7:4M/3 --norandommap --serialize_overlap=1",
        engine, same_text(engine, "psync") ? 1 : 16);

    assert_at_least(figure(json_array_get(json_at(report, "jobs"), 0), "read.io_bytes"), MiB);
}

TEST(fio_verifies_with_each_engine_and_store)
{
    static const char *const stores[] = { "", "--store data" };

    for (size_t i = 0; i < ARRAY_SIZE(stores); i++) {
        mount_fixed("100us", "1GiB", stores[i]);
        verify_with_fio("psync");
        verify_with_fio("libaio");
        if (same_text(json_string_value(json_at(mount_result(), "daemon.loop")), "io_uring"))
            verify_with_fio("io_uring");
        assert_at_least(figure(mount_result(), "datastores.lun.splits"), 1);
        shell_ok("diskbed umount mnt");
    }
}

static void change_at_random(int fd, char *truth, size_t size, struct rng *rng)
{
    static const int zeroings[] = { FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                                    FALLOC_FL_ZERO_RANGE };
    size_t offset = rng_below(rng, size);
    size_t longest = rng_chance(rng, 0.1) ? size : 9000;
    size_t bytes = 1 + rng_below(rng, MIN(size - offset, longest));

    if (rng_chance(rng, 0.6)) {
        for (size_t i = 0; i < bytes; i++)
            truth[offset + i] = (char)rng_next(rng);
        assert_int_equal(pwrite(fd, truth + offset, bytes, offset), bytes);
    } else if (rng_chance(rng, 0.8)) {
        memset(truth + offset, 0, bytes);
        assert_int_equal(fallocate(fd, zeroings[rng_below(rng, 2)], offset, bytes), 0);
    } else {
        assert_int_equal(fallocate(fd, 0, offset, bytes) | fsync(fd), 0);
    }
}

static void check_exact_at_any_alignment(const char *options)
{
    enum { SIZE = 3 << 20 };
    char *truth = keep(xcalloc(SIZE, 1));
    char *found = keep(xcalloc(SIZE, 1));
    struct rng rng = rng_from(1);

    mount_fixed("10us", "3MiB", options);

    int fd = open("mnt/a/disk", O_RDWR);

    for (int step = 0; step < 400; step++) {
        size_t offset = step % 20 ? rng_below(&rng, SIZE - 20000) : 0;
        size_t bytes = step % 20 ? 20000 : SIZE;

        change_at_random(fd, truth, SIZE, &rng);
        assert_int_equal(pread(fd, found, bytes, offset), bytes);
        check(memcmp(found, truth + offset, bytes) == 0, "the data differs after step %d", step);
    }
    close(fd);
    shell_ok("cmp -n 3M mnt/b/disk /dev/zero; diskbed umount mnt");
}

TEST(data_is_exact_at_any_alignment)
{
    check_exact_at_any_alignment("");
    check_exact_at_any_alignment("--store data");
}

TEST(a_disk_keeps_its_size)
{
    char block[1024] = { 1 };

    mount_fixed("10us", "1MiB", "");

    int fd = open("mnt/a/disk", O_RDWR | O_TRUNC);

    assert_int_equal(lseek(fd, 0, SEEK_END), MiB);
    assert_int_equal(pwrite(fd, block, sizeof(block), MiB - 100), 100);
    assert_int_equal(pread(fd, block, sizeof(block), MiB - 100), 100);
    assert_int_equal(pread(fd, block, sizeof(block), MiB), 0);
    assert_true(pwrite(fd, block, 1, MiB) < 0 && errno == ENOSPC);
    assert_true(fallocate(fd, 0, 0, 2 * MiB) < 0 && errno == ENOSPC);
    close(fd);
    shell_fails(1, "not permitted", "rm mnt/a/disk");
    shell_fails(1, "not permitted", "touch mnt/a/other");
    assert_string_equal(shell_ok("stat -c %%s mnt/a/disk; ls -A mnt mnt/a"),
                        "1048576\nmnt:\n.diskbed\na\nb\n\nmnt/a:\ndisk\nfiles\n");
}

TEST(a_huge_disk_costs_only_what_was_written)
{
    struct stat status;

    mount_fixed("10us", "1TiB", "--store memory:1MiB");
    shell_ok("for i in 0 500 1023; do dd if=s.yaml of=mnt/a/disk bs=1G seek=$i conv=notrunc "
             "status=none iflag=count_bytes count=99; done");
    assert_int_equal(stat("mnt/a/disk", &status), 0);
    assert_int_equal(status.st_size, TiB);
    assert_int_equal(status.st_blocks * 512, 3 * 4096);
    shell_fails(1, "No space left", "dd if=/dev/urandom of=mnt/b/disk bs=64k count=17");
    shell_ok(
        "fallocate -p -l 1T mnt/b/disk; dd if=/dev/urandom of=mnt/b/disk bs=64k seek=99 count=15");
}

TEST(the_kernel_holds_no_request_back)
{
    mount_fixed("200ms", "1GiB", "--set datastores.lun.vmm.depth=64");
    shell_ok(FIO "--ioengine=libaio --iodepth=64 --rw=randread --io_size=512k");
    assert_near(figure(mount_result(), "vms.a.outstanding.max"), 64, 0);
    if (!json_is_true(json_at(mount_result(), "daemon.parallel_writes")))
        skip();
    shell_ok("echo reset >mnt/.diskbed/control;" FIO
             "--ioengine=psync --numjobs=32 --rw=randwrite --io_size=20k");
    assert_near(figure(mount_result(), "vms.a.outstanding.max"), 32, 0);
    assert_near(figure(mount_result(), "vms.a.all.ops"), 32 * 5, 0);
}

static int64_t time_rereads_ns(int count)
{
    char block[4096];
    int fd = open("mnt/a/disk", O_RDONLY);
    int64_t start_ns = host_now_ns();

    for (int i = 0; i < count; i++)
        assert_int_equal(pread(fd, block, sizeof(block), 0), sizeof(block));

    int64_t elapsed_ns = host_now_ns() - start_ns;

    close(fd);
    return elapsed_ns;
}

TEST(every_read_is_delayed_and_traced)
{
    mount_fixed("5ms", "1GiB", "--set compensate=false --trace-out traces");
    assert_at_least((double)time_rereads_ns(20), 20 * 5e6);

    json_t *result = shell_json("diskbed umount mnt --json");

    assert_near(figure(result, "vms.a.read.ops"), 20, 0);
    assert_near(figure(result, "vms.a.read.latency_ms.max"), 5, 0);
    assert_near(figure(result, "timing.compensation_us"), 0, 0);
    assert_true(starts_with(shell_ok("cat traces/a.csv"), "time_ns,op,offset,bytes,latency_ns"));
    assert_string_equal(shell_ok("grep -c ',read,0,4096,5000000,' traces/a.csv"), "20\n");
}

TEST(time_scale_slows_the_mount_and_not_the_result)
{
    mount_fixed("1ms", "1GiB", "--set time_scale=10");

    double taken_off_ns = figure(mount_result(), "timing.compensation_us") * 1000 * 10;

    assert_at_least((double)time_rereads_ns(10), 10 * (10e6 - taken_off_ns));
    assert_near(figure(mount_result(), "vms.a.read.latency_ms.mean"), 1, 0);
}

TEST(a_latency_under_the_floor_is_not_passed_off_as_good)
{
    mount_fixed("100ns", "1GiB", "");
    time_rereads_ns(100);
    assert_true(json_is_false(json_at(mount_result(), "timing.reliable")));

    struct outcome outcome = shell("diskbed stats mnt");

    assert_contains(outcome.out, "NOT RELIABLE");
    assert_contains(outcome.err, "faster than this host's floor");
}

/* The filter stays on this process, so this test comes last. */
TEST(without_io_uring_it_polls)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    need_root();
    assert_int_equal(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
                           &(struct sock_fprog){ ARRAY_SIZE(filter), filter }),
                     0);
    check_exact_at_any_alignment("--store data");
    mount_fixed("100us", "1GiB", "");
    assert_string_equal(json_string_value(json_at(mount_result(), "daemon.loop")), "poll");
    verify_with_fio("libaio");
}

TESTS(CASE(fio_verifies_with_each_engine_and_store), CASE(data_is_exact_at_any_alignment),
      CASE(a_disk_keeps_its_size), CASE(a_huge_disk_costs_only_what_was_written),
      CASE(the_kernel_holds_no_request_back), CASE(every_read_is_delayed_and_traced),
      CASE(time_scale_slows_the_mount_and_not_the_result),
      CASE(a_latency_under_the_floor_is_not_passed_off_as_good), CASE(without_io_uring_it_polls))
