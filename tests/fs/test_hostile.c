/* Bad moments, great numbers, and the corners in which FUSE does less than a program expects. */
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fs/host.h"
#include "fs/process.h"
#include "tests/support/mounts.h"

enum { VMS = 256, DEPTH = 16, REQUESTS = VMS * DEPTH, WORDS = SECTOR_BYTES / sizeof(uint64_t) };

/* One request for each of the first sectors of each VM's disk. */
struct flood {
    aio_context_t context;
    int disks[VMS];
    struct iocb requests[REQUESTS];
    uint64_t sectors[REQUESTS][WORDS];
};

static struct flood *mount_for_flood(const char *options)
{
    struct flood *flood = keep(xcalloc(1, sizeof(*flood)));

    need_fuse();
    put_file("s.yaml", "datastores: { lun: { raid: { drives: 7 }, vmm: { depth: 256 },\n"
                       "  cache: { volatile: 1MiB, nonvolatile: 1MiB },\n"
                       "  drive: { model: fixed, latency: 1ms, distribution: exponential } } }\n");
    shell_ok("{ echo vms:; seq -f '  vm%%g: { size: 1GiB }' 0 %d; } >>s.yaml\n"
             "diskbed mount s.yaml mnt %s",
             VMS - 1, options);
    if (figure(mount_result(), "daemon.background_limit") < REQUESTS ||
        syscall(SYS_io_setup, REQUESTS, &flood->context) != 0)
        skip();
    for (unsigned vm = 0; vm < VMS; vm++)
        flood->disks[vm] = open(keep(xasprintf("mnt/vm%u/disk", vm)), O_RDWR | O_CLOEXEC);
    return flood;
}

static uint64_t stamp(uint64_t round, unsigned request)
{
    return (round + 1) << 32 | request;
}

static void send_all(struct flood *flood, int opcode, unsigned round)
{
    for (unsigned i = 0; i < REQUESTS; i++) {
        struct iocb *request = &flood->requests[i];

        flood->sectors[i][WORDS - 1] = opcode == IOCB_CMD_PWRITE ? stamp(round, i) : 0;
        *request = (struct iocb){ .aio_lio_opcode = opcode,
                                  .aio_fildes = flood->disks[i % VMS],
                                  .aio_buf = (uintptr_t)flood->sectors[i],
                                  .aio_nbytes = SECTOR_BYTES,
                                  .aio_offset = (int64_t)(i / VMS * SECTOR_BYTES) };
        check(syscall(SYS_io_submit, flood->context, 1, &request) == 1, "io_submit: %m");
    }
}

static void await_all(const struct flood *flood)
{
    struct io_event *events = keep(xcalloc(REQUESTS, sizeof(*events)));

    assert_int_equal(syscall(SYS_io_getevents, flood->context, REQUESTS, REQUESTS, events,
                             &(struct timespec){ .tv_sec = 100 }),
                     REQUESTS);
    for (unsigned i = 0; i < REQUESTS; i++)
        assert_int_equal(events[i].res, SECTOR_BYTES);
}

/* The kernel keeps their order, so all have arrived when the last VM has its share. */
static void send_into_stall(struct flood *flood, unsigned round)
{
    shell_ok("diskbed ctl mnt stall lun 1h");
    send_all(flood, IOCB_CMD_PWRITE, round);
    await_figure(keep(xasprintf("vms.vm%d.outstanding.now", VMS - 1)), DEPTH);
}

static void end_flood(struct flood *flood)
{
    syscall(SYS_io_destroy, flood->context);
    for (unsigned vm = 0; vm < VMS; vm++)
        close(flood->disks[vm]);
}

static double resident_kib(pid_t pid)
{
    return strtod(shell_ok("sed -n 's/^RssAnon://p' /proc/%d/status", pid), NULL);
}

/* The short form of bench/speed/soak. The stall makes the first round the fullest. */
TEST(thousands_of_requests_verify_in_flat_memory)
{
    enum { ROUNDS = 8 };
    struct flood *flood = mount_for_flood("");
    pid_t daemon = daemon_pid();
    double early_kib = 0;

    for (unsigned round = 0; round < ROUNDS; round++) {
        if (round == 0) {
            send_into_stall(flood, round);
            shell_ok("diskbed ctl mnt resume lun");
        } else {
            send_all(flood, IOCB_CMD_PWRITE, round);
        }
        await_all(flood);
        send_all(flood, IOCB_CMD_PREAD, round);
        await_all(flood);
        for (unsigned i = 0; i < REQUESTS; i++)
            assert_int_equal(flood->sectors[i][WORDS - 1], stamp(round, i));
        if (round == 1)
            early_kib = resident_kib(daemon);
    }
#ifndef __SANITIZE_ADDRESS__ /* which holds freed memory back */
    /* Histograms and buffers still fill up: less than a read's buffer for one request in 16. */
    assert_at_most(resident_kib(daemon) - early_kib, (ROUNDS - 2) * 2 * REQUESTS * 4 / 16.0);
#endif
    assert_at_least(early_kib, 1);
    end_flood(flood);
}

TEST(a_signal_during_a_stall_answers_and_stores_every_write)
{
    struct flood *flood = mount_for_flood("--store data");
    pid_t daemon = daemon_pid();

    send_into_stall(flood, 0);
    kill(daemon, SIGTERM);
    await_all(flood);
    assert_true(process_await_exit(daemon, 10 * NS_PER_S));
    assert_false(is_mounted());
    end_flood(flood);
    for (unsigned vm = 0; vm < VMS; vm++) {
        int fd = open(keep(xasprintf("data/vm%u/disk", vm)), O_RDONLY | O_CLOEXEC);

        assert_int_equal(read(fd, flood->sectors, DEPTH * SECTOR_BYTES), DEPTH * SECTOR_BYTES);
        close(fd);
        for (unsigned i = 0; i < DEPTH; i++)
            assert_int_equal(flood->sectors[i][WORDS - 1], stamp(0, i * VMS + vm));
    }
}

TEST(a_synchronous_write_is_followed_by_a_flush)
{
    for (int no_uring = 0; no_uring < 2; no_uring++) {
        need_fuse();
        write_fixed_scenario("1ms", "8MiB");
        shell_ok("DISKBED_NO_URING=%d diskbed mount s.yaml mnt --store data%d\n"
                 "echo plain | dd of=mnt/a/disk conv=notrunc\n"
                 "printf 123456 | dd of=mnt/a/disk ibs=6 obs=2 oflag=dsync conv=notrunc\n"
                 "echo grown | dd of=mnt/b/files/f oflag=sync conv=excl",
                 no_uring, no_uring);
        assert_near(figure(mount_result(), "vms.a.flushes"), 3, 0);
        assert_near(figure(mount_result(), "vms.b.flushes"), 1, 0);

        /* The file's creation, its data and its growth. */
        assert_near(figure(mount_result(), "vms.b.write.ops"), 3, 0);
        assert_string_equal(
            shell_ok("diskbed umount mnt; cd data%d; head -c6 a/disk; cat b/files/f", no_uring),
            "123456grown\n");
    }
}

TEST(a_failed_journal_write_leaves_the_kernel_and_the_tree_agreed)
{
    mount_fixed("10us", "8MiB", "--store data");
    assert_string_equal(
        shell_ok("cd mnt/a/files; echo old >f; echo moved >g; diskbed ctl ../.. eio a\n"
                 "rm f || true; mv g h || true; diskbed ctl ../.. heal a\n"
                 "echo new >f; test ! -e g; ls; cat ../../../data/a/files/{f,h}"),
        "f\nh\nnew\nmoved\n");
    assert_near(figure(mount_result(), "vms.a.errors"), 2, 0);
}

TEST(the_kernels_clamp_is_known_to_root_of_a_user_namespace)
{
    need_fuse();
    write_fixed_scenario("10us", "8MiB");
    if (shell("unshare -rm diskbed exec s.yaml -- true").status != 0)
        skip();
    assert_near(
        figure(shell_json("unshare -rm diskbed exec s.yaml -- sh -c "
                          "'cat $DISKBED_MOUNT/.diskbed/stats'"),
               "daemon.background_limit"),
        fmin(strtod(shell_ok("cat /sys/module/fuse/parameters/max_user_bgreq"), NULL), 65535), 0);
}

/* The daemon calls itself process 1, for whose end `umount` must not wait. */
TEST(a_daemon_in_another_pid_namespace_is_unmounted)
{
    need_root();
    need_fuse();
    write_fixed_scenario("10us", "8MiB");
    shell_ok("unshare -pf --mount-proc=/proc true || exit 0\n"
             "ASAN_OPTIONS=detect_leaks=0 unshare -pf diskbed mount s.yaml mnt --foreground --json "
             ">ready &\n"
             "until test -s ready; do sleep 0.01; done; diskbed umount mnt; wait $!");
    assert_false(is_mounted());
}

TEST(a_mount_needs_no_standard_streams)
{
    need_fuse();
    write_fixed_scenario("10us", "8MiB");
    shell("diskbed mount s.yaml mnt <&- >&- 2>&-");
    shell_ok("head -c1 mnt/a/disk; diskbed umount mnt");
}

/* Each of them measures on a mount, for far longer than the test lasts. */
static const char *const long_commands[] = {
    "run hdd --set duration=1h",
    "sweep hdd --set duration=1h --vary clients=1,2 -o table.csv",
    "validate basil --quick",
};

/* Whatever the command started has its TMPDIR in its environment. */
#define FIND_CHILDREN "grep -lsFz TMPDIR=$PWD/tmp /proc/[0-9]*/environ"

static void assert_nothing_left(void)
{
    assert_string_equal(shell_ok("ls -A tmp; ls -A | grep -E 'csv|part' || true\n"
                                 "grep -F $PWD/tmp /proc/mounts || " FIND_CHILDREN " || true"),
                        "");
}

/* Runs `deed` once the command's benchmark has sent a request, and gives the command's outcome. */
static struct outcome disturbed(const char *command, const char *deed)
{
    return shell("mkdir -p tmp; TMPDIR=$PWD/tmp diskbed %s & command=$!\n"
                 "until grep -qs '\"ops\": [1-9]' tmp/*/mnt/.diskbed/stats; do\n"
                 "  kill -0 $command; sleep 0.05\ndone\n"
                 "%s; wait $command",
                 command, deed);
}

TEST(an_interrupted_measurement_leaves_nothing_behind)
{
    need_fuse();
    need_program("fio");
    for (size_t i = 0; i < ARRAY_SIZE(long_commands); i++) {
        struct outcome outcome = disturbed(long_commands[i], "kill -INT $command");

        assert_int_not_equal(outcome.status, 0);
        assert_contains(outcome.err, "SIGINT");
        assert_nothing_left();
    }
}

TEST(a_missing_or_dying_benchmark_leaves_nothing_behind)
{
    need_fuse();
    put_file("dying/fio", "#!/bin/sh\nkill -KILL $$\n");
    shell_ok("mkdir tmp bin; chmod +x dying/fio; ln -s $(command -v diskbed fusermount3) bin");
    for (size_t i = 0; i < ARRAY_SIZE(long_commands); i++) {
        shell_fails(1, "fio is not on PATH", "TMPDIR=$PWD/tmp PATH=$PWD/bin diskbed %s",
                    long_commands[i]);
        shell_fails(1, "status 137", "TMPDIR=$PWD/tmp PATH=$PWD/dying:$PWD/bin diskbed %s",
                    long_commands[i]);
        assert_nothing_left();
    }
}

TEST(a_run_and_its_daemon_clear_up_after_each_other)
{
    need_fuse();
    need_program("fio");
    assert_int_equal(
        disturbed(long_commands[0], "kill -KILL $(jq .daemon.pid tmp/*/mnt/.diskbed/stats)").status,
        1);
    assert_nothing_left();
    disturbed(long_commands[0], "kill -KILL $command");
    shell_ok("while test -n \"$(" FIND_CHILDREN
             ")\"; do sleep 0.05; done; ! grep -F $PWD /proc/mounts");
}

TESTS(CASE(thousands_of_requests_verify_in_flat_memory),
      CASE(a_signal_during_a_stall_answers_and_stores_every_write),
      CASE(a_synchronous_write_is_followed_by_a_flush),
      CASE(a_failed_journal_write_leaves_the_kernel_and_the_tree_agreed),
      CASE(the_kernels_clamp_is_known_to_root_of_a_user_namespace),
      CASE(a_daemon_in_another_pid_namespace_is_unmounted), CASE(a_mount_needs_no_standard_streams),
      CASE(an_interrupted_measurement_leaves_nothing_behind),
      CASE(a_missing_or_dying_benchmark_leaves_nothing_behind),
      CASE(a_run_and_its_daemon_clear_up_after_each_other))
