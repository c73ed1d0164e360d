/* A mount's life: starting, stopping, dying, and who may use it. */
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "emul/core/rng.h"
#include "fs/host.h"
#include "fs/process.h"
#include "tests/support/mounts.h"

#define AS_NOBODY "setpriv --reuid=65534 --regid=65534 --clear-groups "

/* Against a delay of a minute or more, this shows that nothing waited for the model. */
#define PROMPTLY_NS (10 * NS_PER_S)

TEST(a_bad_call_mounts_nothing)
{
    need_fuse();
    write_fixed_scenario("5", "1GiB");
    shell_fails(2, "s.yaml:1:", "diskbed mount s.yaml mnt");
    write_fixed_scenario("1ms", "1GiB");
    shell_fails(2, "side by side", "diskbed mount s.yaml mnt --store mnt/data");
    shell_fails(2, "within the mount", "diskbed mount s.yaml mnt --trace-out mnt/t");
    shell_fails(2, "not empty", "diskbed mount s.yaml .");
    shell_fails(2, "no diskbed mount", "diskbed umount mnt");
    shell_fails(2, "no diskbed mount", "diskbed stats mnt");
    assert_false(is_mounted());
}

TEST(a_busy_mount_stays_until_forced)
{
    mount_fixed("1ms", "1GiB", "");
    shell_fails(1, "mounted already", "diskbed mount s.yaml mnt");
    shell_fails(1, "add --force", "exec 3<mnt/a/disk; diskbed umount mnt");
    assert_true(is_mounted());
    shell_ok("exec 3<mnt/a/disk; diskbed umount --force mnt");
    assert_false(is_mounted());
}

TEST(a_store_is_guarded)
{
    mount_fixed("10us", "8MiB", "--store data");
    shell_ok("echo kept | dd of=mnt/a/disk conv=notrunc,fsync");
    shell_fails(1, "in use by another mount", "diskbed mount s.yaml other --store data");
    shell_ok("diskbed umount mnt");
    shell_fails(2, "smaller than the stored image",
                "diskbed mount s.yaml mnt --store data --set vms.b.size=4MiB");
    mount_fixed("10us", "16MiB", "--store data");
    assert_string_equal(shell_ok("head -n1 mnt/a/disk; stat -c %%s data/a/disk"),
                        "kept\n16777216\n");
}

TEST(a_full_backing_disk_gives_enospc)
{
    need_root();
    shell_ok("mkdir small; mount -t tmpfs -o size=1m none small");
    mount_fixed("10us", "1GiB", "--store small/data");
    shell_fails(1, "No space left", "dd if=/dev/urandom of=mnt/a/disk bs=100k count=20");
    shell_fails(1, "No space left", "dd if=/dev/urandom of=mnt/a/files/f bs=100k count=20");
    shell_ok("fallocate -p -l 1G mnt/a/disk; echo fits >mnt/a/files/f; diskbed umount mnt");
}

TEST(a_signal_ends_the_mount_with_requests_in_flight)
{
    static const int signals[] = { SIGINT, SIGTERM };

    for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
        mount_fixed("60s", "8MiB", "--store data");
        shell_ok("(echo signal %zu | dd of=mnt/a/disk conv=notrunc status=none; echo $? >status; "
                 "sleep 1) 3<mnt/b/disk &",
                 i);
        await_figure("vms.a.outstanding.max", 1);

        pid_t daemon = daemon_pid();

        kill(daemon, signals[i]);
        assert_true(process_await_exit(daemon, PROMPTLY_NS));
        assert_false(is_mounted());
        assert_string_equal(shell_ok("head -n1 data/a/disk"), keep(xasprintf("signal %zu\n", i)));
    }
}

/* Only a daemon in the foreground leaves through exit, where LeakSanitizer looks. */
TEST(a_daemon_frees_all_that_killed_clients_left)
{
    need_fuse();
    write_fixed_scenario("60s", "8MiB");
    shell_ok(
        "diskbed mount s.yaml mnt --foreground --json --trace-out t >ready & daemon=$!\n"
        "until test -s ready; do sleep 0.01; done\n"
        "exec 3<mnt/.diskbed/stats 4<mnt/a/files\n"
        "timeout -s KILL 0.2 cat mnt/a/disk || timeout -s KILL 0.2 touch mnt/a/files/f || true\n"
        "kill $daemon; wait $daemon");
    assert_false(is_mounted());
}

static void ignore(UNUSED int number)
{
}

static pid_t start_reader(void)
{
    pid_t pid = fork();
    char byte;

    if (pid == 0) {
        sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = ignore }, NULL);
        _exit(read(open("mnt/a/disk", O_RDONLY), &byte, 1) != 1);
    }
    await_figure("vms.a.outstanding.max", 1);
    return pid;
}

TEST(a_killed_client_leaves_at_once_and_a_signalled_one_waits)
{
    int status;

    mount_fixed("60s", "8MiB", "");

    pid_t reader = start_reader();

    kill(reader, SIGUSR1);
    host_sleep(200 * NS_PER_MS);
    assert_false(process_has_ended(reader, &status));
    kill(reader, SIGTERM);
    assert_true(process_await_exit(reader, PROMPTLY_NS));
    assert_int_equal(process_wait(reader), 128 + SIGTERM);
    shell_ok("diskbed umount mnt");
}

/* Each write is numbered. It goes on until the daemon is gone, and counts those acknowledged. */
static unsigned write_until_killed(pid_t daemon, int64_t delay_ns, uint64_t round)
{
    int fd = open(round % 2 ? "mnt/a/disk" : "mnt/a/files/f", O_WRONLY | O_CREAT, 0644);
    pid_t killer = fork();
    uint64_t block[512];
    unsigned count = 0;

    if (killer == 0) {
        host_sleep(delay_ns);
        _exit(kill(daemon, SIGKILL));
    }
    for (;; count++) {
        block[0] = block[511] = round << 32 | count;
        if (write(fd, block, sizeof(block)) != sizeof(block))
            break;
    }
    close(fd);
    waitpid(killer, NULL, 0);
    return count;
}

TEST(what_was_acknowledged_survives_kill_9)
{
    struct rng rng = rng_from(1);
    unsigned total = 0;

    for (uint64_t round = 0; round < 50; round++) {
        mount_fixed("50us", "1GiB", "--store data"); /* which clears the dead mount */

        unsigned count =
            write_until_killed(daemon_pid(), (int64_t)rng_below(&rng, 30 * NS_PER_MS), round);
        int fd = open(round % 2 ? "data/a/disk" : "data/a/files/f", O_RDONLY);
        uint64_t block[512];

        for (unsigned i = 0; i < count; i++)
            check(read(fd, block, sizeof(block)) == sizeof(block) &&
                      block[0] == (round << 32 | i) && block[511] == block[0],
                  "round %d lost block %u", (int)round, i);
        close(fd);
        total += count;
    }
    assert_at_least(total, 50);
    shell_fails(1, "has died", "diskbed stats mnt");
    shell_ok("diskbed umount mnt");
    assert_false(is_mounted());
}

TEST(others_get_in_only_when_allowed_and_never_steer)
{
    need_root();
    shell_ok("chmod 755 .");
    mount_fixed("10us", "8MiB", "");
    shell_fails(1, "Permission denied", AS_NOBODY "head -c1 mnt/a/disk");
    shell_ok("diskbed umount mnt");
    mount_fixed("10us", "8MiB", "--allow-other --store data");
    shell_ok(AS_NOBODY "head -c1 mnt/a/disk mnt/.diskbed/stats");
    shell_fails(1, "Permission denied", AS_NOBODY "tee mnt/a/disk");
    shell_fails(1, "Permission denied", AS_NOBODY "tee mnt/.diskbed/control");
    shell_fails(1, "Permission denied", AS_NOBODY "touch mnt/a/files/f");
    assert_string_equal(shell_ok("chmod 777 mnt/a/files;" AS_NOBODY
                                 "touch mnt/a/files/f; stat -c %%u {mnt,data}/a/files/f"),
                        "65534\n65534\n");
}

/* In a mount namespace of its own, where /dev/fuse has Debian's usual mode whatever the host's. */
TEST(an_ordinary_user_needs_no_root)
{
    need_mount_namespace();
    need_fuse();
    write_fixed_scenario("10us", "8MiB");
    put_file(
        "user.sh",
        "./diskbed mount s.yaml mnt --store data\n"
        "trap './diskbed umount mnt' EXIT\n"
        "echo disk | dd of=mnt/a/disk conv=notrunc status=none; head -n1 mnt/a/disk\n"
        "(umask 777; echo file >mnt/a/files/f); chmod 400 mnt/a/files/f; cat mnt/a/files/f\n"
        "mkdir -p mnt/a/files/d/e; (cd mnt/a/files/d/e; echo below >f; ln f ../../g; chmod 0 ..; : "
        ">h); ln mnt/a/files/g mnt/a/files/h\n"
        "chmod 300 mnt/a/files; ./diskbed umount mnt; ./diskbed mount s.yaml mnt --store data\n"
        "stat -c %%a mnt/a/files data/a/files/d; chmod 100 mnt/a/files/d; cat mnt/a/files/d/e/f\n");
    assert_string_equal(
        shell_ok("chown 65534 .; cp $(command -v diskbed) .; mkdir dev; unshare -m sh -ec '"
                 "mount -t tmpfs none dev; mknod -m 666 dev/fuse c 10 229; mount --bind dev/fuse "
                 "/dev/fuse;" AS_NOBODY "sh -e user.sh; ! grep $PWD/mnt /proc/mounts'"),
        "disk\nfile\n300\n0\nbelow\n");
    shell_fails(1, "modprobe fuse",
                "unshare -m sh -ec 'mount -t tmpfs none /dev; diskbed mount s.yaml mnt'");
}

TEST(exec_passes_on_the_status_and_cleans_up)
{
    need_fuse();
    write_fixed_scenario("60s", "8MiB");
    shell_ok("mkdir tmp");

    struct outcome outcome =
        shell("TMPDIR=tmp diskbed exec s.yaml -- sh -c 'ls $DISKBED_MOUNT; exit 7'");

    assert_int_equal(outcome.status, 7);
    assert_string_equal(outcome.out, "a\nb\n");
    shell_fails(127, "not found", "TMPDIR=tmp diskbed exec s.yaml -- no-such-program");
    assert_int_equal(shell("TMPDIR=tmp diskbed exec s.yaml -- sh -c 'touch started; exec cat "
                           "$DISKBED_DISK >/dev/null' &\n"
                           "until test -e started; do sleep 0.01; done; kill $!; wait $!")
                         .status,
                     128 + SIGTERM);
    assert_string_equal(shell_ok("ls tmp; ! grep $PWD /proc/mounts"), "");
}

TESTS(CASE(a_bad_call_mounts_nothing), CASE(a_busy_mount_stays_until_forced),
      CASE(a_store_is_guarded), CASE(a_full_backing_disk_gives_enospc),
      CASE(a_signal_ends_the_mount_with_requests_in_flight),
      CASE(a_killed_client_leaves_at_once_and_a_signalled_one_waits),
      CASE(a_daemon_frees_all_that_killed_clients_left),
      CASE(what_was_acknowledged_survives_kill_9),
      CASE(others_get_in_only_when_allowed_and_never_steer), CASE(an_ordinary_user_needs_no_root),
      CASE(exec_passes_on_the_status_and_cleans_up))
