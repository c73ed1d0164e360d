/* Corners of a filesystem's behaviour that programs rely on. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fs/host.h"
#include "fs/process.h"
#include "tests/support/mounts.h"

static const char *const stores[] = { "", "--store data" };

TEST(a_removed_file_can_be_opened_while_the_kernel_knows_it)
{
    for (size_t i = 0; i < ARRAY_SIZE(stores); i++) {
        mount_fixed("10us", "8MiB", stores[i]);
        shell_ok("cd mnt/a/files; echo removed >f; echo replaced >g; echo new >h");

        int removed = open("mnt/a/files/f", O_PATH);
        int replaced = open("mnt/a/files/g", O_PATH);

        assert_string_equal(shell_ok("cd mnt/a/files; rm f; mv h g; cat /dev/fd/{%d,%d,%d} g",
                                     removed, replaced, removed),
                            "removed\nreplaced\nremoved\nnew\n");
        close(removed);
        close(replaced);
        shell_ok("diskbed umount mnt");
    }
}

static void submit_write(aio_context_t context, int fd, const void *data, size_t bytes,
                         off_t offset)
{
    struct iocb request = { .aio_lio_opcode = IOCB_CMD_PWRITE,
                            .aio_fildes = fd,
                            .aio_buf = (uintptr_t)data,
                            .aio_nbytes = bytes,
                            .aio_offset = offset };

    assert_int_equal(syscall(SYS_io_submit, context, 1, (struct iocb *[]){ &request }), 1);
}

TEST(a_late_write_does_not_undo_a_truncation)
{
    struct iocb request = { .aio_lio_opcode = IOCB_CMD_PWRITE,
                            .aio_buf = (uintptr_t) "late",
                            .aio_nbytes = 4 };
    aio_context_t context = 0;
    struct io_event event;

    mount_fixed("10us", "8MiB", "");
    shell_ok("echo early >mnt/a/files/f; diskbed ctl mnt set datastores.lun.drive.latency=500ms");
    request.aio_fildes = open("mnt/a/files/f", O_WRONLY | O_CLOEXEC);
    assert_int_equal(syscall(SYS_io_setup, 1, &context), 0);
    assert_int_equal(syscall(SYS_io_submit, context, 1, (struct iocb *[]){ &request }), 1);
    assert_int_equal(ftruncate((int)request.aio_fildes, 0), 0);
    assert_int_equal(syscall(SYS_io_getevents, context, 1, 1, &event, NULL), 1);
    syscall(SYS_io_destroy, context);
    close((int)request.aio_fildes);
    assert_string_equal(shell_ok("wc -c <mnt/a/files/f"), "0\n");
}

TEST(times_and_truncation_come_after_the_writes_before_it)
{
    enum { WRITES = 16, BYTES = 256 << 10 };
    char *data = memset(keep(aligned_alloc(4096, BYTES)), 'x', BYTES);
    struct io_event events[WRITES];
    aio_context_t context = 0;

    mount_fixed("10us", "64MiB", "--store data");
    assert_int_equal(syscall(SYS_io_setup, WRITES, &context), 0);

    int fd = open("mnt/a/files/f", O_RDWR | O_CREAT | O_DIRECT | O_CLOEXEC, 0644);

    assert_int_equal(ftruncate(fd, WRITES * BYTES), 0);
    for (int i = 0; i < WRITES; i++)
        submit_write(context, fd, data, BYTES, i * BYTES);
    assert_int_equal(futimens(fd, (struct timespec[]){ { 1000 }, { 1000 } }), 0);
    assert_int_equal(syscall(SYS_io_getevents, context, WRITES, WRITES, events, NULL), WRITES);
    assert_string_equal(shell_ok("stat -c %%Y data/a/files/f"), "1000\n");
    for (int i = 0; i < WRITES; i++)
        submit_write(context, fd, data, BYTES, i * BYTES);
    assert_int_equal(ftruncate(fd, 0), 0);
    assert_int_equal(syscall(SYS_io_getevents, context, WRITES, WRITES, events, NULL), WRITES);
    syscall(SYS_io_destroy, context);
    close(fd);
    shell_ok("test ! -s data/a/files/f; truncate -s 4M mnt/a/files/f; cmp -n 4M mnt/a/files/f "
             "/dev/zero");
}

TEST(a_mapping_that_is_read_during_an_append_has_it_afterwards)
{
    aio_context_t context = 0;
    struct io_event event;
    struct error error;

    mount_fixed("100ms", "8MiB", "");
    shell_ok("printf old >mnt/a/files/f");
    assert_int_equal(syscall(SYS_io_setup, 1, &context), 0);

    int fd = open("mnt/a/files/f", O_RDWR | O_DIRECT | O_CLOEXEC);
    const char *mapped = mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, 0);
    pid_t reader = process_fork(SIGKILL, &error);

    if (reader == 0) {
        host_sleep(30 * NS_PER_MS);
        _exit(mapped[0] != 'o');
    }
    submit_write(context, fd, "new", 3, 3);
    assert_int_equal(syscall(SYS_io_getevents, context, 1, 1, &event, NULL), 1);
    assert_int_equal(process_wait(reader), 0);
    assert_string_equal(mapped, "oldnew");
    munmap((void *)mapped, 4096);
    syscall(SYS_io_destroy, context);
    close(fd);
}

TEST(a_write_that_the_store_refuses_leaves_no_trace)
{
    mount_fixed("10us", "64MiB", "--store memory:1MiB");
    shell_fails(1, "No space left", "dd if=/dev/urandom of=mnt/a/files/f bs=300k count=9");
    assert_string_equal(shell_ok("stat --cached=never -c '%%s %%b' mnt/a/files/f"),
                        "1048576 2048\n");
}

TEST(a_position_in_a_listing_outlasts_changes_and_a_rewind)
{
    enum { NAMES = 600 };
    long positions[NAMES + 2];
    char *names[NAMES + 2];

    mount_fixed("1us", "64MiB", "");
    shell_ok("cd mnt/a/files; seq -f 'a-name-%%g' %d | xargs touch", NAMES);

    DIR *folder = opendir("mnt/a/files");

    check(folder, "opendir: %m");
    for (int i = 0; i < NAMES + 2; i++) {
        positions[i] = telldir(folder);
        names[i] = keep(xstrdup(readdir(folder)->d_name));
    }
    shell_ok("cd mnt/a/files; rm %s %s; touch new; mv new %s", names[2], names[300], names[400]);
    rewinddir(folder);
    assert_non_null(readdir(folder));
    for (int i = NAMES + 1; i >= 0; i--) {
        seekdir(folder, positions[i]);
        assert_string_equal(readdir(folder)->d_name, names[i == 2 || i == 300 ? i + 1 : i]);
    }
    closedir(folder);
}

TEST(a_listing_ends_though_each_name_is_renamed)
{
    int count = 0;

    mount_fixed("1us", "64MiB", "");
    shell_ok("cd mnt/a/files; seq 3000 | xargs touch");

    DIR *folder = opendir("mnt/a/files");

    check(folder, "opendir: %m");
    for (const struct dirent *entry; count < 9999 && (entry = readdir(folder));)
        count += renameat(dirfd(folder), entry->d_name, dirfd(folder),
                          keep(xasprintf("%s~", entry->d_name))) == 0;
    closedir(folder);
    assert_int_equal(count, 3000);
}

/* The store has room for 4 MiB. */
static void check_that_fallocate_takes_room(void)
{
    shell_fails(1, "No space left", "fallocate -l 5M mnt/a/files/f");
    shell_fails(1, "No space left", "fallocate -l 5M mnt/a/disk");
    assert_string_equal(shell_ok("stat -c '%%s %%b' mnt/a/files/f"), "0 0\n");
    shell_ok("fallocate -n -l 2M mnt/a/files/f; truncate -s 1 mnt/a/files/f; fallocate -z -o 2M -l "
             "1M mnt/a/files/f;"
             "cmp -n 3M mnt/a/files/f /dev/zero");
    shell_fails(1, "No space left", "dd if=/dev/urandom of=mnt/b/files/g bs=64k count=32");
    shell_ok("dd if=/dev/urandom of=mnt/a/files/f bs=64k count=48 conv=notrunc");

    int fd = open("mnt/b/files/g", O_WRONLY | O_CLOEXEC);

    assert_int_equal(unlink("mnt/a/files/f"), 0);
    assert_int_equal(fallocate(fd, 0, 0, 3 * MiB), 0);
    close(fd);
    shell_ok("diskbed umount mnt");
}

TEST(fallocate_takes_room_in_the_store)
{
    mount_fixed("10us", "64MiB", "--store memory:4MiB");
    check_that_fallocate_takes_room();
    need_root();
    shell_ok("mkdir small; mount -t tmpfs -o size=4m none small");
    mount_fixed("10us", "64MiB", "--store small/data");
    check_that_fallocate_takes_room();
}

TEST(the_blocks_of_a_removed_file_are_free_at_once)
{
    struct statvfs status;

    mount_fixed("10us", "8MiB", "");
    shell_ok("fallocate -l 7M mnt/a/files/f");

    int known = open("mnt/a/files/f", O_PATH | O_CLOEXEC);

    shell_ok("rm mnt/a/files/f");
    assert_int_equal(statvfs("mnt/a/files", &status), 0);
    assert_int_equal(status.f_bfree, status.f_blocks);
    shell_ok("fallocate -l 7M mnt/a/files/g");
    close(known);
}

TEST(a_write_takes_set_user_id_from_a_program)
{
    need_root();
    shell_ok("chmod 755 .");
    mount_fixed("10us", "8MiB", "--allow-other --store data");
    assert_string_equal(
        shell_ok("touch mnt/a/files/f; chmod 6777 mnt/a/files/f; echo x | setpriv "
                 "--reuid=65534 tee -a mnt/a/files/f; stat -c %%a {mnt,data}/a/files/f"),
        "x\n777\n777\n");
    assert_string_equal(
        shell_ok("cd mnt/a/files; chmod 4755 f; echo y >>f; stat -c %%a f; echo z | "
                 "setpriv --bounding-set -fsetid tee -a f; stat -c %%a f"),
        "4755\nz\n755\n");
}

TEST(reading_changes_no_stored_access_time)
{
    shell_ok("mkdir -p data/a/files/d; cd data/a; echo x | tee disk files/d/f; ln -s f files/d/l;"
             "touch -ahd @1000 disk files files/d files/d/[fl]");
    mount_fixed("10us", "8MiB", "--store data");
    assert_string_equal(
        shell_ok("cat mnt/a/disk mnt/a/files/d/* >/dev/null; diskbed umount mnt;"
                 "stat -c %%X data/a/{disk,files,files/d,files/d/f,files/d/l} | uniq"),
        "1000\n");
}

TESTS(CASE(a_mapping_that_is_read_during_an_append_has_it_afterwards),
      CASE(a_write_that_the_store_refuses_leaves_no_trace),
      CASE(a_removed_file_can_be_opened_while_the_kernel_knows_it),
      CASE(a_late_write_does_not_undo_a_truncation),
      CASE(times_and_truncation_come_after_the_writes_before_it),
      CASE(a_position_in_a_listing_outlasts_changes_and_a_rewind),
      CASE(a_listing_ends_though_each_name_is_renamed), CASE(fallocate_takes_room_in_the_store),
      CASE(the_blocks_of_a_removed_file_are_free_at_once),
      CASE(a_write_takes_set_user_id_from_a_program), CASE(reading_changes_no_stored_access_time))
