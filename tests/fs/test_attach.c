/* A disk as a loop device with ext4 on it. */
#include <signal.h>
#include <unistd.h>

#include "fs/process.h"
#include "tests/support/mounts.h"

static void mount_with_ext4(const char *options)
{
    need_root();
    need_program("mkfs.ext4");
    if (access("/dev/loop-control", W_OK) != 0)
        skip();
    mount_fixed("20us", "256MiB", options);
    assert_contains(shell_ok("diskbed attach mnt a --mkfs ext4 --at guest"), "/dev/loop");
    shell_ok("seq 100000 >numbers; cp numbers guest/");
}

static void assert_nothing_left(void)
{
    assert_string_equal(shell_ok("{ cat /proc/mounts; losetup -a; } | grep -F $PWD/ || true"), "");
}

static void assert_image_is_whole(void)
{
    assert_nothing_left();
    shell_ok("e2fsck -fn data/a/disk; debugfs -R 'cat numbers' data/a/disk | cmp - numbers");
}

TEST(umount_releases_in_order_and_leaves_a_clean_image)
{
    mount_with_ext4("--store data");
    assert_string_equal(shell_ok("losetup -n -O DIO -j mnt/a/disk | tr -d ' '"), "1\n");
    shell_fails(1, "close what is open", "exec 3<guest/numbers; diskbed umount mnt");
    shell_ok("diskbed umount mnt");
    assert_image_is_whole();
    mount_fixed("20us", "256MiB", "--store data");
    shell_fails(1, "holds data", "diskbed attach mnt a --mkfs ext4");
}

TEST(data_is_formatted_only_by_force)
{
    mount_with_ext4("");
    shell_fails(1, "already", "diskbed attach mnt a");
    shell_ok("diskbed detach mnt a");
    shell_fails(2, "not attached", "diskbed detach mnt a");
    shell_fails(1, "add --force", "diskbed attach mnt a --mkfs ext4 --at guest");
    shell_fails(1, "add --mkfs ext4", "diskbed attach mnt b --at guest");
    shell_fails(2, "has no VM", "diskbed attach mnt ../a");
    shell_ok("diskbed attach mnt a --at guest; cmp numbers guest/numbers; diskbed detach mnt a");
    shell_ok("diskbed attach mnt a --at guest --mkfs ext4 --force; test ! -e guest/numbers; "
             "diskbed umount mnt");
    assert_nothing_left();
}

TEST(a_daemon_that_is_stopped_saves_the_guest_first)
{
    mount_with_ext4("--store data");

    pid_t daemon = daemon_pid();

    kill(daemon, SIGTERM);
    assert_true(process_await_exit(daemon, 10 * NS_PER_S));
    assert_image_is_whole();
}

TEST(umount_clears_up_after_a_daemon_that_was_killed)
{
    mount_with_ext4("");

    pid_t daemon = daemon_pid();

    kill(daemon, SIGKILL);
    assert_true(process_await_exit(daemon, 10 * NS_PER_S));
    shell_ok("diskbed umount mnt");
    assert_nothing_left();
}

TEST(unmounting_says_that_it_waits_for_a_stall)
{
    static const char *const commands[] = { "detach mnt a", "umount mnt" };

    mount_with_ext4("--store data");
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        shell_ok("losetup -j mnt/a/disk | grep -q . || diskbed attach mnt a --at guest\n"
                 "cp numbers guest/; diskbed ctl mnt stall lun 1h; diskbed %s 2>said%zu &\n"
                 "until grep -qs 'lun is stalled' said%zu; do kill -0 $!; sleep 0.01; done\n"
                 "diskbed ctl mnt resume lun; wait $!",
                 commands[i], i, i);
    assert_image_is_whole();
}

TESTS(CASE(unmounting_says_that_it_waits_for_a_stall),
      CASE(umount_releases_in_order_and_leaves_a_clean_image),
      CASE(data_is_formatted_only_by_force), CASE(a_daemon_that_is_stopped_saves_the_guest_first),
      CASE(umount_clears_up_after_a_daemon_that_was_killed))
