/* What the kernel does to requests on their way: it is undone or named, and nothing else is. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fs/host.h"
#include "fs/mount/client.h"
#include "fs/process.h"
#include "tests/support/mounts.h"

#define WRITERS                                                                                    \
    "fio --name=job --thread --filename=mnt/a/files/f --size=1M --rw=randwrite --numjobs=4 "       \
    "--io_size=160k "

static const char *warnings(void)
{
    return shell("diskbed stats mnt").err;
}

static void assert_no_warning_of(const char *part)
{
    check(!strstr(warnings(), part), "%s", warnings());
}

TEST(a_mebibyte_from_an_unaligned_buffer_is_one_request)
{
    char *buffer = (char *)keep(aligned_alloc(4096, 5 * MiB)) + 16;

    mount_fixed("100us", "64MiB", "--trace-out t");
    memset(buffer, 'x', 4 * MiB);
    for (int vm = 0; vm < 2; vm++) {
        int fd = open(vm ? "mnt/b/files/f" : "mnt/a/disk", O_RDWR | O_CREAT | O_CLOEXEC, 0644);

        assert_int_equal(write(fd, buffer, MiB), MiB);
        assert_int_equal(write(fd, buffer, 3 * MiB), 3 * MiB);
        assert_int_equal(pread(fd, buffer, MiB, 2 * MiB), MiB);
        assert_int_equal(pread(fd, buffer, MiB + 8192, 0), MiB + 8192);
        close(fd);
    }
    assert_near(figure(mount_result(), "vms.b.write.ops"), 1 + 4, 0); /* with its creation */
    assert_near(figure(mount_result(), "vms.b.write.bytes"), 4096 + 4 * MiB, 0);
    assert_near(figure(mount_result(), "vms.b.read.bytes"), 2 * MiB + 8192, 0);
    assert_string_equal(
        shell_ok("tr -d x <mnt/b/files/f; diskbed umount mnt; tail -n+2 t/a.csv | cut -d, -f2-4"),
        "write,0,1048576\nwrite,1048576,1048576\nwrite,2097152,1048576\nwrite,3145728,1048576\n"
        "read,2097152,1048576\nread,0,1048576\nread,1048576,8192\n");
}

TEST(a_later_call_is_no_rest_of_an_earlier_one)
{
    mount_fixed("100us", "64MiB", "");

    char *buffer = keep(aligned_alloc(4096, MiB));
    int fd = open("mnt/a/disk", O_RDONLY | O_CLOEXEC);

    assert_int_equal(read(fd, buffer, MiB - 512), MiB - 512);
    host_sleep(30 * NS_PER_MS);
    assert_int_equal(read(fd, buffer, 512), 512);
    close(fd);
    assert_near(figure(mount_result(), "vms.a.read.ops"), 2, 0);
}

static void mount_for_writers(void)
{
    mount_fixed("5ms", "64MiB", "");
    if (!json_is_true(json_at(mount_result(), "daemon.direct_mmap")) ||
        access("/proc/self/wchan", R_OK) != 0)
        skip();
    shell_ok("fallocate -l 1M mnt/a/files/f");
}

TEST(writers_that_a_mapping_holds_up_are_named)
{
    mount_for_writers();
    shell_ok(WRITERS "; for i in 1 2 3; do dd if=/dev/zero of=mnt/b/files/log bs=4k count=20 "
                     "oflag=append conv=notrunc & done; wait");
    assert_no_warning_of("unseen");

    int fd = open("mnt/a/files/f", O_RDONLY | O_CLOEXEC);
    void *mapped = mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, 0);

    shell_ok("diskbed ctl mnt reset;" WRITERS "--numjobs=1");
    assert_no_warning_of("unseen");
    shell_ok(WRITERS);
    munmap(mapped, 4096);
    close(fd);
    if (figure(mount_result(), "vms.a.outstanding.max") > 1)
        skip(); /* this kernel lets them run together */
    assert_contains(warnings(), "a mapped file");
    assert_no_warning_of("fsyncs");
}

TEST(fsyncs_that_take_turns_are_named)
{
    mount_for_writers();
    shell_ok("fio --name=job --thread --directory=mnt/b/files --size=80k --rw=write --numjobs=4 "
             "--fsync=1;" WRITERS "--sync=dsync");
    assert_no_warning_of("unseen");
    shell_ok(WRITERS "--fsync=1");
    assert_contains(warnings(), "fsyncs");
    assert_no_warning_of("mapped");
    shell_ok("diskbed ctl mnt reset");
    assert_no_warning_of("unseen");
}

/* It would take an hour otherwise. */
TEST(a_killed_asynchronous_writer_does_not_wait_out_a_stall)
{
    static const char *const engines[] = { "libaio", "io_uring" };

    mount_fixed("1ms", "64MiB", "");
    shell_ok("diskbed ctl mnt stall lun 1h");
    for (int i = 0;
         i < (same_text(json_string_value(json_at(mount_result(), "daemon.loop")), "poll") ? 1 : 2);
         i++)
        shell_ok(
            "fio --name=job --thread --filename=mnt/a/disk --direct=1 --rw=randwrite "
            "--ioengine=%s --iodepth=8 &\n"
            "until jq -e '.vms.a.outstanding.now == %d' mnt/.diskbed/stats; do sleep 0.01; done\n"
            "sleep 0.2; jq -e '.vms.a.outstanding.now == %d' mnt/.diskbed/stats\n"
            "kill -KILL $!; wait $! || true",
            engines[i], 8 * (i + 1), 8 * (i + 1));
    assert_near(figure(mount_result(), "vms.a.all.ops"), 0, 0);
}

TEST(a_killed_program_does_not_wait_to_write_its_mapping_back)
{
    struct error error;

    mount_for_writers();

    pid_t writer = process_fork(SIGKILL, &error);

    if (writer == 0) {
        char *mapped = mmap(NULL, 4096, PROT_WRITE, MAP_SHARED, open("mnt/a/files/f", O_RDWR), 0);

        mapped[0] = 1;
        if (mount_tell("mnt", "stall a 1h", &error))
            raise(SIGKILL);
        _exit(1);
    }
    assert_true(process_await_exit(writer, 10 * NS_PER_S));
    assert_int_equal(process_wait(writer), 128 + SIGKILL);
}

TEST(flushes_that_cost_nothing_are_not_under_the_floor)
{
    need_fuse();
    shell_ok("diskbed mount hdd mnt; fio --name=job --filename=mnt/vm/disk --rw=randwrite "
             "--io_size=160k --fsync=1");
    assert_no_warning_of("floor");
    need_root();
    need_program("mkfs.ext4");
    if (access("/dev/loop-control", W_OK) != 0)
        skip();
    shell_ok("diskbed ctl mnt reset; diskbed attach mnt vm --mkfs ext4 --force");
    assert_no_warning_of("floor");
}

TESTS(CASE(a_later_call_is_no_rest_of_an_earlier_one),
      CASE(a_killed_program_does_not_wait_to_write_its_mapping_back),
      CASE(a_mebibyte_from_an_unaligned_buffer_is_one_request),
      CASE(writers_that_a_mapping_holds_up_are_named), CASE(fsyncs_that_take_turns_are_named),
      CASE(a_killed_asynchronous_writer_does_not_wait_out_a_stall),
      CASE(flushes_that_cost_nothing_are_not_under_the_floor))
