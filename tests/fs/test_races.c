/* Several processes race on a few files, and log each access with its start and end on a common
 * counter. A block that is read must come from a write that had begun by then, and that no later
 * write had replaced before the read began. The host's own filesystem is held to the same rule.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "emul/core/rng.h"
#include "fs/process.h"
#include "tests/support/mounts.h"

enum { RACERS = 4, STEPS = 500, BURST = 6, ACCESS_LIMIT = RACERS * STEPS * (BURST + 1) + 64 };
enum { BLOCKS = 64, BLOCK = 4096, WORDS = BLOCK / sizeof(uint64_t) };

/* Only the last is ever removed, so the others always open. */
static const char *const names[] = { "f0", "f1", "f2" };

enum access_kind { READS, WRITES, ZEROES };

/* What lies past the end of a file counts as zeroes. */
struct logged_access {
    enum access_kind kind;
    const char *call;
    unsigned file, first, count;
    uint64_t start, end;
    uint64_t found[BLOCKS];
};

/* Shared by the processes. Files are numbered, since the host reuses inode numbers. */
struct history {
    _Atomic uint64_t clock;
    atomic_uint access_count, file_count;
    struct logged_access accesses[ACCESS_LIMIT];
    _Atomic uint64_t inodes[ACCESS_LIMIT];
};

struct racer {
    struct history *history;
    struct rng rng;
    int folder, direct_flag;
    aio_context_t context;
    uint64_t (*buffers)[BLOCKS][WORDS];
    int fd;
    unsigned file;
};

static void require(bool succeeded, const char *call)
{
    if (!succeeded) {
        fprintf(stderr, "%s: %m\n", call);
        _exit(1);
    }
}

static uint64_t tick(struct history *history)
{
    return atomic_fetch_add(&history->clock, 1) + 1;
}

/* The one word of a block that is followed. */
static size_t word_of(unsigned block)
{
    return block * 37 % WORDS;
}

static uint64_t stamp(const struct history *history, const struct logged_access *access,
                      unsigned block)
{
    return access->kind == ZEROES ? 0 : (uint64_t)(access - history->accesses + 1) << 8 | block;
}

static struct logged_access *begin(struct racer *racer, enum access_kind kind, const char *call,
                                   unsigned first, unsigned count)
{
    struct history *history = racer->history;
    struct logged_access *access = &history->accesses[atomic_fetch_add(&history->access_count, 1)];

    *access = (struct logged_access){ kind, call, racer->file, first, count, tick(history) };
    return access;
}

/* Both small transfers and large ones, which take different ways through the daemon. */
static struct logged_access *begin_anywhere(struct racer *racer, enum access_kind kind,
                                            const char *call)
{
    unsigned count = 1 + rng_below(&racer->rng, rng_chance(&racer->rng, 0.3) ? BLOCKS : 4);

    return begin(racer, kind, call, rng_below(&racer->rng, BLOCKS - count + 1), count);
}

static void *filled(struct racer *racer, const struct logged_access *access, unsigned buffer)
{
    for (unsigned i = 0; i < access->count; i++)
        racer->buffers[buffer][i][word_of(access->first + i)] =
            access->kind == WRITES ? stamp(racer->history, access, access->first + i) : UINT64_MAX;
    return racer->buffers[buffer];
}

static void note_result(struct racer *racer, struct logged_access *access, unsigned buffer,
                        int64_t bytes)
{
    require(access->kind == READS ? bytes >= 0 : bytes == access->count * BLOCK, access->call);
    for (unsigned i = 0; i < bytes / BLOCK; i++)
        access->found[i] = racer->buffers[buffer][i][word_of(access->first + i)];
}

static void transfer(struct racer *racer, struct logged_access *access)
{
    void *data = filled(racer, access, 0);
    size_t bytes = access->count * BLOCK;
    off_t offset = access->first * BLOCK;

    note_result(racer, access, 0,
                access->kind == READS ? pread(racer->fd, data, bytes, offset)
                                      : pwrite(racer->fd, data, bytes, offset));
    access->end = tick(racer->history);
}

static void truncate_somewhere(struct racer *racer)
{
    unsigned first = rng_chance(&racer->rng, 0.3) ? 0 : rng_below(&racer->rng, BLOCKS + 1);
    struct logged_access *access = begin(racer, ZEROES, "ftruncate", first, BLOCKS - first);

    require(ftruncate(racer->fd, first * BLOCK) == 0, access->call);
    access->end = tick(racer->history);
}

static void punch_somewhere(struct racer *racer)
{
    struct logged_access *access = begin_anywhere(racer, ZEROES, "fallocate");

    require(fallocate(racer->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, access->first * BLOCK,
                      access->count * BLOCK) == 0,
            access->call);
    access->end = tick(racer->history);
}

/* Each takes effect in the order of its submission, also against a truncation that follows. On the
 * host they are buffered, and so are done when they have been submitted. */
static void submit_burst(struct racer *racer)
{
    struct logged_access *accesses[BURST];
    struct io_event events[BURST];

    for (unsigned i = 0; i < BURST; i++) {
        bool writes = rng_chance(&racer->rng, 0.7);
        struct logged_access *access = begin_anywhere(racer, writes ? WRITES : READS, "io_submit");
        struct iocb request = { .aio_data = i,
                                .aio_lio_opcode = writes ? IOCB_CMD_PWRITE : IOCB_CMD_PREAD,
                                .aio_fildes = racer->fd,
                                .aio_buf = (uintptr_t)filled(racer, access, i),
                                .aio_nbytes = access->count * BLOCK,
                                .aio_offset = access->first * BLOCK };

        require(syscall(SYS_io_submit, racer->context, 1, &(struct iocb *){ &request }) == 1,
                access->call);
        access->end = tick(racer->history);
        accesses[i] = access;
    }
    if (rng_chance(&racer->rng, 0.5))
        truncate_somewhere(racer);
    require(syscall(SYS_io_getevents, racer->context, BURST, BURST, events, NULL) == BURST,
            "io_getevents");
    for (unsigned i = 0; i < BURST; i++) {
        errno = (int)-events[i].res;
        note_result(racer, accesses[events[i].data], events[i].data, events[i].res);
    }
}

/* The kernel copies the word, so that one past the end gives an error and not SIGBUS. */
static void use_mapping(struct racer *racer)
{
    unsigned block = rng_below(&racer->rng, BLOCKS);
    struct logged_access *access =
        begin(racer, rng_chance(&racer->rng, 0.5) ? READS : WRITES, "mmap", block, 1);
    uint64_t *mapped =
        mmap(NULL, BLOCK, PROT_READ | PROT_WRITE, MAP_SHARED, racer->fd, block * BLOCK);
    uint64_t word = access->kind == READS ? 0 : stamp(racer->history, access, block);
    struct iovec ours = { &word, sizeof(word) };

    require(mapped != MAP_FAILED, access->call);

    struct iovec theirs = { mapped + word_of(block), sizeof(word) };
    ssize_t bytes = (access->kind == READS ? process_vm_readv
                                           : process_vm_writev)(getpid(), &ours, 1, &theirs, 1, 0);

    require(bytes > 0 || errno == EFAULT, "access to a mapping");
    require(msync(mapped, BLOCK, MS_SYNC) == 0 && munmap(mapped, BLOCK) == 0, "msync");
    access->found[0] = word;
    if (bytes < 0)
        access->kind = READS, access->found[0] = 0;
    access->end = tick(racer->history);
}

static uint64_t inode_number(int fd)
{
    struct stat status;

    require(fstat(fd, &status) == 0, "fstat");
    return status.st_ino;
}

static void replace(struct racer *racer, const char *name)
{
    char own[32];

    snprintf(own, sizeof(own), "new%d", getpid());
    racer->fd = openat(racer->folder, own, O_RDWR | O_CREAT | O_EXCL | racer->direct_flag, 0600);
    require(racer->fd >= 0, "creating");
    racer->file = atomic_fetch_add(&racer->history->file_count, 1);
    racer->history->inodes[racer->file] = inode_number(racer->fd);
    transfer(racer, begin(racer, WRITES, "pwrite", 0, BLOCKS));
    close(racer->fd);
    require(renameat(racer->folder, own, racer->folder, name) == 0, "rename");
}

/* Sometimes by way of an O_PATH descriptor, whose file may lose its name meanwhile. */
static bool open_shared(struct racer *racer, unsigned index)
{
    bool indirectly = rng_chance(&racer->rng, 0.3);
    int flags = O_RDWR | racer->direct_flag;
    int fd = openat(racer->folder, names[index], indirectly ? O_PATH : flags);
    char path[32];

    if (fd < 0 && errno == ENOENT && index == ARRAY_SIZE(names) - 1)
        return false;
    require(fd >= 0, "open");
    racer->fd = fd;
    if (indirectly) {
        usleep(rng_below(&racer->rng, 1000));
        snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
        require((racer->fd = open(path, flags)) >= 0, "reopening");
        close(fd);
    }

    uint64_t inode = inode_number(racer->fd);

    racer->file = racer->history->file_count;
    while (racer->history->inodes[--racer->file] != inode)
        require(racer->file > 0, "finding the inode");
    return true;
}

static void take_step(struct racer *racer)
{
    unsigned index = rng_below(&racer->rng, ARRAY_SIZE(names));
    unsigned choice = rng_below(&racer->rng, 20);

    if (choice < 2)
        replace(racer, names[index]);
    else if (choice == 2)
        require(unlinkat(racer->folder, names[ARRAY_SIZE(names) - 1], 0) == 0 || errno == ENOENT,
                "unlink");
    if (choice <= 2 || !open_shared(racer, index))
        return;
    if (choice < 6)
        transfer(racer, begin_anywhere(racer, WRITES, "pwrite"));
    else if (choice < 10)
        submit_burst(racer);
    else if (choice == 10)
        truncate_somewhere(racer);
    else if (choice == 11)
        punch_somewhere(racer);
    else if (choice < 15)
        use_mapping(racer);
    else
        transfer(racer, begin(racer, READS, "pread", 0, BLOCKS));
    close(racer->fd);
}

static void make_files(struct racer *racer)
{
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        replace(racer, names[i]);
}

/* Halfway another VM joins in, and the daemon then reads requests on two threads. */
static void race(struct racer *racer)
{
    int neighbour = open("mnt/b/disk", O_RDONLY);

    for (unsigned step = 0; step < STEPS; step++) {
        take_step(racer);
        if (neighbour >= 0 && step >= STEPS / 2)
            require(read(neighbour, racer->buffers, BLOCK) == BLOCK, "reading the other disk");
    }
}

static void read_files(struct racer *racer)
{
    for (unsigned i = 0; i < ARRAY_SIZE(names); i++) {
        if (open_shared(racer, i))
            transfer(racer, begin(racer, READS, "the last read", 0, BLOCKS));
    }
}

static void run_racers(struct history *history, const char *folder, unsigned count, uint64_t seed,
                       void (*run)(struct racer *racer))
{
    pid_t pids[RACERS];
    struct error error;
    int status = 0;

    for (unsigned i = 0; i < count; i++) {
        assert_ok((pids[i] = process_fork(SIGKILL, &error)) >= 0, error);
        if (pids[i] > 0)
            continue;

        struct racer racer = { history, rng_from(seed * RACERS + i), open(folder, O_PATH),
                               .direct_flag = same_text(folder, "host") ? 0 : O_DIRECT };

        racer.buffers = aligned_alloc(BLOCK, BURST * sizeof(*racer.buffers));
        memset(racer.buffers, 1, BURST * sizeof(*racer.buffers));
        require(syscall(SYS_io_setup, BURST, &racer.context) == 0, "io_setup");
        alarm(120);
        run(&racer);
        _exit(0);
    }
    for (unsigned i = 0; i < count; i++)
        status |= process_wait(pids[i]);
    check(status == 0, "a call failed in %s, with the seed %d", folder, (int)seed);
}

static bool changes(const struct logged_access *access, unsigned file, unsigned block)
{
    return access->kind != READS && access->file == file && block - access->first < access->count;
}

static void check_block(const struct history *history, const struct logged_access *read,
                        unsigned block)
{
    const struct logged_access *end = history->accesses + history->access_count;
    uint64_t found = read->found[block - read->first];
    uint64_t replaced = 0; /* a write that had ended by then is gone */

    for (const struct logged_access *write = history->accesses; write < end; write++) {
        if (changes(write, read->file, block) && write->end < read->start)
            replaced = MAX(replaced, write->start);
    }
    for (const struct logged_access *write = history->accesses; write < end; write++) {
        if (changes(write, read->file, block) && write->start < read->end &&
            write->end > replaced && stamp(history, write, block) == found)
            return;
    }
    check(false, "%s, access %d, found %#llx in block %u of file %u", read->call,
          (int)(read - history->accesses), (unsigned long long)found, block, read->file);
}

/* Once the mount is gone, the store has the files under other inode numbers. */
static void compare_with_store(const char *store)
{
    const char *sums = shell_ok("cd mnt/a/files; md5sum f?");

    assert_string_equal(shell_ok("diskbed umount mnt; cd %s/a/files; md5sum f?", store), sums);
}

static void race_in(const char *folder, uint64_t seed)
{
    struct history *history =
        mmap(NULL, sizeof(*history), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    unsigned blocks_read = 0;

    run_racers(history, folder, 1, seed, make_files);
    run_racers(history, folder, RACERS, seed, race);
    run_racers(history, folder, 1, seed, read_files);
    for (const struct logged_access *read = history->accesses;
         read < history->accesses + history->access_count; read++) {
        for (unsigned i = 0; read->kind == READS && i < read->count; i++, blocks_read++)
            check_block(history, read, read->first + i);
    }
    assert_at_least(blocks_read, RACERS * STEPS);
    munmap(history, sizeof(*history));
}

/* DISKBED_RACE_SEED picks other races. Latencies vary, so that replies overtake each other. */
static void race_on_mounts(const char *store, bool is_folder)
{
    const char *seed = getenv("DISKBED_RACE_SEED");

    need_fuse();
    write_fixed_scenario("100us", "1GiB");
    for (int no_uring = 0; no_uring < 2; no_uring++) {
        shell_ok("rm -rf %s; DISKBED_NO_URING=%d diskbed mount s.yaml mnt --store %s "
                 "--set datastores.lun.drive.distribution=exponential",
                 store, no_uring, store);
        if (!json_is_true(json_at(mount_result(), "daemon.direct_mmap")))
            skip();
        race_in("mnt/a/files", 2 * (seed ? strtoull(seed, NULL, 10) : 0) + no_uring);
        if (is_folder)
            compare_with_store(store);
        else
            shell_ok("diskbed umount mnt");
    }
}

TEST(the_host_keeps_the_rule)
{
    shell_ok("mkdir host");
    race_in("host", 0);
}

TEST(races_in_memory)
{
    race_on_mounts("memory", false);
}

TEST(races_in_a_folder)
{
    race_on_mounts("data", true);
}

TEST(races_in_a_folder_on_tmpfs)
{
    need_root();
    shell_ok("mkdir ram; mount -t tmpfs none ram");
    race_on_mounts("ram/data", true);
}

TESTS(CASE(the_host_keeps_the_rule), CASE(races_in_memory), CASE(races_in_a_folder),
      CASE(races_in_a_folder_on_tmpfs))
