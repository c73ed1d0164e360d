/* A VM's file tree on a real mount. */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "emul/core/rng.h"
#include "tests/support/mounts.h"

enum { STEPS = 3000, OPEN_SLOTS = 4, DATA_BYTES = 20000 };

/* One of two trees that get the same operations. */
struct side {
    int root;
    int files[OPEN_SLOTS];
};

static const char *random_path(struct rng *rng)
{
    static const char *const paths[] = { "a",   "b",   "c",     "d",   "d/a",
                                         "d/b", "d/d", "d/d/a", "a/a", "b/d" };

    return paths[rng_below(rng, ARRAY_SIZE(paths))];
}

static long change_names(const struct side *side, struct rng *rng)
{
    static const unsigned rename_flags[] = { 0, 0, RENAME_NOREPLACE, RENAME_EXCHANGE };
    const char *path = random_path(rng);
    const char *other = random_path(rng);

    switch (rng_below(rng, 8)) {
    case 0:
        return mkdirat(side->root, path, 0750);
    case 1:
        return unlinkat(side->root, path, AT_REMOVEDIR);
    case 2:
    case 3:
        return unlinkat(side->root, path, 0);
    case 4:
        return renameat2(side->root, path, side->root, other, rename_flags[rng_below(rng, 4)]);
    case 5:
        return linkat(side->root, path, side->root, other, 0);
    case 6:
        return rng_chance(rng, 0.3) ? symlinkat(other, side->root, path) : 0;
    default:
        return fchmodat(side->root, path, 0700 | rng_below(rng, 0100), 0);
    }
}

static long digest_file(int fd, off_t offset, size_t bytes)
{
    char data[DATA_BYTES];
    struct stat status;
    ssize_t count = fstat(fd, &status) == 0 ? pread(fd, data, bytes, offset) : -1;

    if (count < 0)
        return -1;

    uint64_t digest = status.st_size + 31 * (status.st_mode + 31 * status.st_nlink);

    while (count > 0)
        digest = 31 * digest + (unsigned char)data[--count];
    return (long)(digest >> 1);
}

static long use_file(struct side *side, struct rng *rng)
{
    static const int open_flags[] = { O_CREAT, O_CREAT | O_EXCL, O_CREAT | O_TRUNC,
                                      O_CREAT | O_APPEND, 0 };
    static const int modes[] = { 0, FALLOC_FL_KEEP_SIZE,
                                 FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE };
    int *fd = &side->files[rng_below(rng, OPEN_SLOTS)];
    off_t offset = (off_t)rng_below(rng, 3 * DATA_BYTES);
    size_t bytes = 1 + rng_below(rng, DATA_BYTES);
    char data[DATA_BYTES];

    switch (*fd < 0 ? 0 : rng_below(rng, 9)) {
    case 0:
        if (*fd >= 0)
            close(*fd);
        *fd = openat(side->root, random_path(rng), O_RDWR | open_flags[offset % 5], 0640);
        return MIN(*fd, 0);
    case 1:
    case 2:
        memset(data, (int)rng_next(rng), bytes);
        return pwrite(*fd, data, bytes, offset);
    case 3:
        return ftruncate(*fd, offset);
    case 4:
        return fallocate(*fd, modes[rng_below(rng, 3)], offset, (off_t)bytes);
    case 5:
        return rng_chance(rng, 0.1) ? fsync(*fd) : 0;
    default:
        return digest_file(*fd, offset, bytes);
    }
}

static long take_step(struct side *side, unsigned seed)
{
    struct rng rng = rng_from(seed);
    long result = rng_chance(&rng, 0.4) ? change_names(side, &rng) : use_file(side, &rng);

    return result < 0 ? -errno : result;
}

static const char *describe_tree(const char *path)
{
    return shell_ok("cd %s; find . -mindepth 1 \\( -type d -printf '%%p %%m\\n' -o -printf '%%p "
                    "%%y %%m %%n %%s %%l\\n' \\) | sort;"
                    "find . -type f -exec md5sum {} + | sort",
                    path);
}

static void play_against_the_host(const char *options, unsigned seed)
{
    struct side sides[2];

    mount_fixed("1us", "64MiB", options);
    shell_ok("rm -rf host; mkdir host");
    for (int i = 0; i < 2; i++)
        sides[i] =
            (struct side){ open(i ? "mnt/a/files" : "host", O_DIRECTORY), { -1, -1, -1, -1 } };
    for (unsigned step = seed; step < seed + STEPS; step++) {
        long expected = take_step(&sides[0], step);
        long found = take_step(&sides[1], step);

        check(found == expected, "step %u gave %ld, and on the host %ld", step, found, expected);
    }
    for (int i = 0; i < 2; i++) {
        close(sides[i].root);
        for (int slot = 0; slot < OPEN_SLOTS; slot++)
            close(sides[i].files[slot]);
    }
    assert_string_equal(describe_tree("mnt/a/files"), describe_tree("host"));
    shell_ok("diskbed umount mnt");
}

TEST(random_operations_give_what_the_host_gives)
{
    play_against_the_host("", 0);
    play_against_the_host("--store data", STEPS);
    assert_string_equal(describe_tree("data/a/files"), describe_tree("host"));
    mount_fixed("1us", "64MiB", "--store data");
    assert_string_equal(describe_tree("mnt/a/files"), describe_tree("host"));
}

TEST(times_locks_and_long_listings_work)
{
    mount_fixed("1us", "64MiB", "--store data");
    assert_string_equal(shell_ok("cd mnt/a/files; touch -d @1000.5 f; mkfifo p; stat -c %%.1Y f "
                                 "../../../data/a/files/f"),
                        "1000.5\n1000.5\n");
    assert_string_equal(shell_ok("cd mnt/a/files; flock f flock -n f true || echo held"), "held\n");
    assert_string_equal(shell_ok("cd mnt/b/files; seq -f 'a-rather-long-name-%%g' 2000 | xargs "
                                 "touch; ls | sort -u | wc -l"),
                        "2000\n");
    shell_ok("mv mnt/a/files/f mnt/b/files/; test -e data/b/files/f");
    shell_fails(1, "too long", "touch mnt/a/files/$(printf 'x%%.0s' {1..256})");
}

static double free_bytes(void)
{
    struct statvfs status;

    assert_int_equal(statvfs("mnt/a/files", &status), 0);
    return (double)(status.f_bavail * status.f_frsize);
}

TEST(a_full_disk_gives_enospc_until_a_file_is_gone)
{
    mount_fixed("1us", "8MiB", "");

    double empty_bytes = free_bytes();

    assert_between(empty_bytes, 0.95 * 8 * MiB, 8 * MiB);
    shell_fails(1, "No space left", "dd if=/dev/zero of=mnt/a/files/f bs=100k count=90");
    assert_near(free_bytes(), 0, 0);
    assert_near(atof(shell_ok("stat -c %%s mnt/a/files/f")), empty_bytes, 0);
    shell_fails(1, "No space left",
                "exec 3<mnt/a/files/f; rm mnt/a/files/f; fallocate -l 4k mnt/a/files/g");
    shell_ok(
        "until fallocate -l 7M mnt/a/files/g; do sleep 0.01; done; fallocate -l 7M mnt/b/files/g");
}

TEST(files_written_side_by_side_stay_sequential)
{
    mount_fixed("1us", "1GiB", "--store none --trace-out traces");
    shell_ok(
        "cd mnt/a/files; for f in 1 2 3 4; do dd if=/dev/urandom of=$f bs=64k count=256 "
        "status=none & done; wait;"
        "dd if=2 bs=64k status=none | cmp -n 16M - /dev/zero; test $(stat -c %%s 2) = 16777216");
    shell_ok("diskbed umount mnt");

    /* Reserves triple a file, so one of 16 MiB lies in a handful of pieces. */
    assert_between(atof(shell_ok("awk -F, '$2 == \"read\" { jumps += $3 != end; end = $3 + $4 } "
                                 "END { print jumps }' traces/a.csv")),
                   1, 6);
    assert_at_most(
        atof(shell_ok("awk -F, 'NR > 1 && $3 > top { top = $3 } END { print top }' traces/a.csv")),
        16 * MiB + 2 * 64 * MiB);
}

TEST(each_metadata_change_costs_a_journal_write)
{
    mount_fixed("1ms", "1GiB", "");
    shell_ok("cd mnt/a/files; mkdir d; : >d/f; chmod 600 d/f; mv d/f g; ln g h; rm g h; rmdir d; "
             "ls -lR");
    assert_near(figure(mount_result(), "vms.a.write.ops"), 8, 0);
    assert_near(figure(mount_result(), "vms.a.write.bytes"), 8 * 4096, 0);
}

TEST(programs_that_map_files_work)
{
    need_program("sqlite3");
    need_program("git");
    mount_fixed("10us", "1GiB", "");
    assert_string_equal(
        shell_ok("cd mnt/a/files; sqlite3 db 'pragma journal_mode=wal; create table t(k, v);'\n"
                 "for i in 1 2 3; do sqlite3 -cmd '.timeout 60000' db 'pragma mmap_size=1000000;"
                 "  insert into t select value, randomblob(500) from generate_series(1, 2000)' "
                 ">/dev/null & done; wait\n"
                 "sqlite3 db 'pragma integrity_check; select count(*) from t'"),
        "wal\nok\n6000\n");
    shell_ok("cd mnt/b/files; git init -q; for i in 1 2 3; do seq $i 9999 >f$i; git add .;"
             "git -c user.name=test -c user.email=test@example.org commit -qm $i; done; git gc -q; "
             "git fsck --strict");
    assert_string_equal(shell_ok("cp /bin/echo mnt/a/files/; mnt/a/files/echo runs"), "runs\n");
}

TEST(no_link_leads_the_daemon_out_of_its_store)
{
    put_file("outside/f", "untouched");
    mount_fixed("1us", "64MiB", "--store data");
    shell_ok("mkdir mnt/a/files/d; echo x >mnt/a/files/d/f; echo x >mnt/a/files/g;"
             "rm -r data/a/files/{d,g}; ln -s $PWD/outside data/a/files/d; ln -s $PWD/outside/f "
             "data/a/files/g");
    shell(
        "set +e; cd mnt/a/files; echo y >d/f; echo y >d/new; echo y >g; chmod 0 g d/f; rm -f d/f");
    shell_ok("diskbed umount mnt; rm -r data/b; ln -s $PWD/outside data/b");
    shell_fails(1, "choose another store", "diskbed mount s.yaml mnt --store data");
    assert_string_equal(shell_ok("ls outside; cat outside/f; test $(stat -c %%a outside/f) != 0"),
                        "f\nuntouched");
}

TEST(flushes_are_timed_and_traced_and_the_journal_is_no_part_of_a_job)
{
    mount_fixed("2ms", "1GiB", "--trace-out t --set 'vms.a.job={data: 16KiB, deadline: 1h}'");
    shell_ok("cd mnt/a/files; touch {1..8}; sync 1 2");

    json_t *result = shell_json("diskbed umount mnt --json");

    assert_false(json_is_true(json_at(result, "vms.a.job.met")));
    assert_near(figure(result, "vms.a.flushes"), 2, 0);
    assert_near(figure(result, "vms.a.flush_latency_ms.mean"), 2, 0);
    assert_string_equal(shell_ok("grep -c ,flush,0,0,2000000, t/a.csv"), "2\n");
}

TESTS(CASE(flushes_are_timed_and_traced_and_the_journal_is_no_part_of_a_job),
      CASE(random_operations_give_what_the_host_gives), CASE(times_locks_and_long_listings_work),
      CASE(a_full_disk_gives_enospc_until_a_file_is_gone),
      CASE(files_written_side_by_side_stay_sequential),
      CASE(each_metadata_change_costs_a_journal_write), CASE(programs_that_map_files_work),
      CASE(no_link_leads_the_daemon_out_of_its_store))
