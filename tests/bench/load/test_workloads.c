/* Each workload sends the requests that it describes, under both clocks. */
#include "bench/formats/trace/trace.h"
#include "tests/support/shell.h"

#define DATASTORE(latency)                                                                         \
    "datastores: { lun: { drive: { model: fixed, latency: " latency " } } }\n"

/* Of one VM's trace in the folder "traces". */
struct requests {
    struct trace_record *items;
    size_t count;
    double bytes, writes, followers; /* followers start where the last of their direction ended */
    uint64_t lowest, highest_end;
};

static struct requests requests_of(const char *vm)
{
    struct error error;
    struct trace *trace = trace_open(keep(xasprintf("traces/%s.csv", vm)), NULL, &error);
    struct requests requests = { .lowest = UINT64_MAX };
    uint64_t ends[2] = { UINT64_MAX, UINT64_MAX };

    assert_ok(trace, error);
    requests.items = keep(trace_load(trace, 1000000, &requests.count, &error));
    trace_close(trace);
    assert_ok(requests.items, error);
    for (const struct trace_record *at = requests.items; at < requests.items + requests.count;
         at++) {
        requests.bytes += (double)at->bytes;
        requests.writes += at->op == IO_WRITE;
        requests.followers += at->offset == ends[at->op];
        ends[at->op] = at->offset + at->bytes;
        requests.lowest = MIN(requests.lowest, at->offset);
        requests.highest_end = MAX(requests.highest_end, at->offset + at->bytes);
    }
    return requests;
}

static double count_of_size(const struct requests *requests, uint64_t bytes)
{
    double count = 0;

    for (size_t i = 0; i < requests->count; i++)
        count += requests->items[i].bytes == bytes;
    return count;
}

/* How often the most frequent of the first `blocks` blocks from the lowest is asked for. */
static double most_visits(const struct requests *requests, size_t blocks)
{
    unsigned *visits = keep(xcalloc(blocks, sizeof(*visits)));
    unsigned most = 0;

    for (size_t i = 0; i < requests->count; i++) {
        size_t block = (requests->items[i].offset - requests->lowest) / (4 * KiB);

        check(block < blocks, "a request lies outside the span");
        visits[block]++;
        most = MAX(most, visits[block]);
    }
    return most;
}

/* Within four standard deviations of the binomial mean. */
#define assert_share(count, total, share)                                                          \
    assert_near(count, (double)(total) * (share),                                                  \
                4 * sqrt((1 - (share)) / (share) / (double)(total)))

/* Each run of `length` requests stays within one file and one direction. Gives how many files are
 * used, of at most 64. */
static double check_runs(const struct requests *requests, size_t length, uint64_t base,
                         uint64_t file_bytes)
{
    uint64_t used = 0;

    for (size_t i = 0; i < requests->count; i++) {
        const struct trace_record *first = &requests->items[i - i % length];
        const struct trace_record *own = &requests->items[i];

        assert_int_equal((own->offset + own->bytes - 1 - base) / file_bytes,
                         (first->offset - base) / file_bytes);
        assert_int_equal(own->op, first->op);
        used |= UINT64_C(1) << (own->offset - base) / file_bytes;
    }
    return __builtin_popcountll(used);
}

static void check_fio_patterns(void)
{
    struct requests mix = requests_of("mix");
    struct requests stream = requests_of("stream");
    struct requests half = requests_of("half");

    assert_between(mix.bytes, 16 * MiB - 16 * KiB, 16 * MiB + 4 * 16 * KiB);
    assert_share(count_of_size(&mix, 16 * KiB), mix.count, 0.3);
    assert_near(count_of_size(&mix, 4 * KiB) + count_of_size(&mix, 16 * KiB), (double)mix.count, 0);
    assert_share(mix.writes, mix.count, 0.25);
    assert_between(mix.lowest, 100 * MiB, 101 * MiB);
    assert_between(mix.highest_end, 199 * MiB, 200 * MiB);

    /* Twice over its span: only the two starts follow nothing. */
    assert_int_equal(stream.count, 512);
    assert_near(stream.followers, 510, 0);
    assert_int_equal(stream.highest_end, MiB);
    assert_share(half.followers, half.count, 0.6);
}

static void check_own_patterns(void)
{
    struct requests odd = requests_of("odd");
    struct requests files = requests_of("files");
    struct requests zipf = requests_of("zipf");
    struct requests burst = requests_of("burst");
    double harmonic = 0;

    assert_share(count_of_size(&odd, 6 * KiB), odd.count, 0.5);
    assert_int_equal(files.count, 2048);
    assert_at_least(check_runs(&files, 256, 0, 16 * MiB), 4);
    assert_at_most(files.followers, 10);
    for (int rank = 1; rank <= 256; rank++)
        harmonic += pow(rank, -1.2);
    assert_share(most_visits(&zipf, 256), zipf.count, 1 / harmonic);

    /* A request and its pause take 2.1 ms, so a burst holds 10, and the 40th is in the fourth. */
    assert_int_equal(burst.count, 40);
    assert_at_least((double)burst.items[39].time_ns, 2.5 * 60 * NS_PER_MS);
}

static json_t *check_synthetic(const char *command)
{
    put_file(
        "s.yaml",
        DATASTORE(
            "100us") "compensate: false\nvms:\n"
                     "  mix: { size: 1GiB, workload: { clients: 4, size: { 4KiB: 70%%, 16KiB: 30%% "
                     "}, read: 75%%,"
                     "         offset: 100MiB, span: 100MiB, data: 16MiB } }\n"
                     "  stream: { size: 1GiB, workload: { random: 0%%, span: 1MiB, data: 2MiB } }\n"
                     "  half: { size: 1GiB, workload: { random: 40%%, read: 50%%, data: 4MiB } }\n"
                     "  odd: { size: 1GiB, workload: { size: { 4KiB: 50%%, 6KiB: 50%% }, data: "
                     "2MiB } }\n"
                     "  files: { size: 1GiB, workload: { files: { size: 16MiB }, read: 50%%, data: "
                     "8MiB } }\n"
                     "  zipf: { size: 1GiB, workload: { clients: 4, zipf: 1.2, span: 1MiB, data: "
                     "8MiB } }\n"
                     "  burst: { size: 1GiB, workload: { think: 2ms, burst: { on: 20ms, off: 40ms "
                     "}, data: 160KiB } }\n");

    json_t *result = shell_json("diskbed %s s.yaml --trace-out traces --json", command);

    check_fio_patterns();
    check_own_patterns();
    return result;
}

TEST(synthetic_patterns_in_virtual_time)
{
    check_synthetic("simulate");

    struct requests burst = requests_of("burst");

    for (size_t i = 0; i < burst.count; i++)
        assert_int_equal(burst.items[i].time_ns,
                         i / 10 * 60 * NS_PER_MS + i % 10 * 2100 * NS_PER_US);
}

TEST(synthetic_patterns_on_a_mount)
{
    need_fuse();
    need_program("fio");

    json_t *result = check_synthetic("run");

    assert_string_equal(json_string_value(json_at(result, "vms.mix.client.tool")), "fio");
    assert_string_equal(json_string_value(json_at(result, "vms.half.client.tool")), "fio");
    assert_near(figure(result, "vms.mix.client.all.ops"), figure(result, "vms.mix.all.ops"), 0);
}

static void put_jobs(void)
{
    put_file("jobs/common.inc", "blocksize = ${BLOCK}k ; a comment\n");
    put_file("jobs/stages.fio", "[global]\ninclude common.inc\nfilename=data\n"
                                "[fill]\nrw=write\nsize=(2*512k)\nfsync=64\n"
                                "[check]\nwait_for_previous\nreadwrite=randread\nloops=2\n");
    put_file("jobs/clones.fio",
             "[clones]\nkb_base=1000\nnumjobs=3\nrw=rw\nrwmixread=10\nrwmixwrite=0\n"
             "bs=4k\nio_size=400k\noffset=10%%\noffset_increment=100m\n");
    put_file("jobs/split.fio",
             "[split]\nioengine=libaio\niodepth=4\nrw=randrw\nrwmixread=80\nnrfiles=4\n"
             "size=64m\nnumber_ios=1500\nnorandommap\nbssplit=4k/50:8k/:18k/,32k/100\n");
    put_file("jobs/paced.fio", "[paced]\nsize=40*$pagesize\nbs=$pagesize\nrate_iops=200\n");
    put_file("s.yaml",
             DATASTORE("100us") "vms:\n"
                                "  stages: { size: 1GiB, workload: { fio: jobs/stages.fio } }\n"
                                "  clones: { size: 1000MiB, workload: { fio: jobs/clones.fio } }\n"
                                "  split: { size: 1GiB, workload: { fio: jobs/split.fio } }\n"
                                "  paced: { size: 1GiB, workload: { fio: jobs/paced.fio } }\n");
}

static json_t *check_jobs(const char *command)
{
    put_jobs();

    json_t *result = shell_json("BLOCK=4 diskbed %s s.yaml --trace-out traces --json", command);
    struct requests stages = requests_of("stages");
    struct requests clones = requests_of("clones");
    struct requests split = requests_of("split");
    struct requests paced = requests_of("paced");

    /* All writes come first. Each pass then reads every block once. */
    assert_int_equal(stages.count, 3 * 256);
    for (size_t i = 0; i < stages.count; i++)
        assert_int_equal(stages.items[i].op, i < 256 ? IO_WRITE : IO_READ);
    assert_int_equal(stages.lowest, GiB / 64);
    assert_near(most_visits(&stages, 256), 3, 0);
    assert_at_most(stages.followers, 255 + 20);
    assert_between(figure(result, "vms.stages.flushes"), 3, 4);

    /* 10% is rounded up to whole blocks of 4000 bytes. */
    assert_near(count_of_size(&clones, 4000), 300, 0);
    assert_int_equal(clones.lowest, 104860000);
    assert_int_equal(clones.highest_end, 104860000 + 200000000 + 400000);

    assert_near((double)split.count, 1500, PERCENT(8));
    assert_share(split.writes, split.count, 0.2);
    assert_near(count_of_size(&split, 32 * KiB), split.writes, 0);
    assert_share(count_of_size(&split, 16 * KiB), split.count, 0.2);
    assert_near((double)(split.highest_end - split.lowest), 64 * MiB, PERCENT(3));
    assert_at_most(figure(result, "vms.split.outstanding.max"), 4);

    assert_int_equal(paced.count, 40);
    assert_at_least((double)paced.items[39].time_ns, 25 * 5 * NS_PER_MS);
    return result;
}

TEST(fio_jobs_in_virtual_time)
{
    assert_int_equal(json_array_size(json_at(check_jobs("simulate"), "warnings")), 0);
    assert_int_equal(requests_of("paced").items[39].time_ns, 39 * 5 * NS_PER_MS);
}

TEST(fio_jobs_on_a_mount)
{
    need_fuse();
    need_program("fio");

    json_t *result = check_jobs("run --out raw");

    assert_near(figure(result, "vms.stages.client.read.ops"), 512, 0);
    assert_near(figure(result, "vms.stages.client.write.bytes"), MiB, 0);
    assert_int_equal(json_array_size(json_at(result, "vms.stages.client.jobs")), 2);
    shell_ok("test -s raw/fio-stages/fio.json && test -s raw/fio-stages/job.fio");
}

TEST(a_job_runs_for_its_own_time_or_for_the_duration)
{
    put_file("j.fio",
             "[long]\ntime_based\nruntime=3\nramp_time=1\n"
             "[short]\nrw=write\ntime_based\nruntime=500ms\nstartdelay=1\nthinktime=9ms\n");
    put_file("s.yaml", DATASTORE("1ms") "vms: { a: { size: 1GiB, workload: { fio: j.fio } } }");

    json_t *own = shell_json("diskbed simulate s.yaml --json");
    json_t *stretched =
        shell_json("diskbed simulate s.yaml --set duration=7s --set warmup=1s --json");

    assert_near(figure(own, "vms.a.read.ops"), 4000, 0);
    assert_near(figure(own, "vms.a.write.ops"), 50, 0);
    assert_near(figure(stretched, "vms.a.read.ops"), 7000, 0);
    assert_near(figure(stretched, "vms.a.write.ops"), 50, 0);
}

/* 26 million arrivals a second would take minutes, if each were drawn while it cannot be sent. */
TEST(a_rate_beyond_the_drive_keeps_every_client_busy)
{
    put_file("j.fio",
             "[j]\nioengine=libaio\niodepth=3\nrw=randread\nrate=100g\ntime_based\nruntime=100\n");
    put_file("s.yaml", DATASTORE("10ms") "vms: { a: { size: 1GiB, workload: { fio: j.fio } } }");
    assert_near(figure(shell_json("diskbed simulate s.yaml --json"), "vms.a.all.ops"), 30000, 0);
}

TEST(users_jobs_keep_their_depth_and_mix)
{
    put_file("s.yaml",
             "duration: 1s\n" DATASTORE("1ms") "vms:\n"
                                               "  a: { size: 5GiB, workload: { fio: %s } }\n  b: { "
                                               "size: 5GiB, workload: { fio: %s } }\n",
             reference_file("jobs/arau-50rw32k.fio"), reference_file("jobs/benson-mixed.fio"));

    json_t *result = shell_json(
        "diskbed simulate s.yaml --set datastores.lun.vmm.merge=false --trace-out traces --json");
    struct requests a = requests_of("a");

    assert_near(figure(result, "vms.a.all.bytes"), 16000 * 32 * KiB, PERCENT(1));
    assert_share(a.followers, a.count, 0.15);
    assert_share(figure(result, "vms.b.read.ops"), 16000, 0.7);
}

#define PROFILE(files, group)                                                                      \
    "time = 2\ndirectio = 1\n[filesystem0]\nlocation = set\n" files "\n[end0]\n"                   \
    "[threadgroup0]\nread_blocksize = 4k\nwrite_blocksize = 4k\n" group "\n[end0]\n"

TEST(ffsb_profiles_in_virtual_time)
{
    put_file("runs.ffsb",
             PROFILE("num_files = 8\nmin_filesize = 1m\nmax_filesize = 1m",
                     "num_threads = 1\nread_weight = 3\nwrite_fsync_weight = 1\nread_random = 1\n"
                     "read_size = 32k\nwrite_size = 32k\nop_delay = 2"));
    put_file("sizes.ffsb", PROFILE("num_files = 4000\nsize_weight 1k 3\nsize_weight 9k 1",
                                   "num_threads = 3\nreadall_weight = 1\nstat_weight = 1"));
    put_file("s.yaml",
             DATASTORE("1ms") "vms:\n  runs: { size: 1GiB, workload: { ffsb: runs.ffsb } }\n"
                              "  sizes: { size: 1GiB, workload: { ffsb: sizes.ffsb } }\n");

    struct outcome outcome = shell("diskbed simulate s.yaml --trace-out traces");
    struct requests runs = requests_of("runs");
    struct requests sizes = requests_of("sizes");

    /* An operation is 8 ms of requests and 2 ms of delay; a flush of a drive without a cache is
     * free. */
    assert_near((double)runs.count, 200 * 8, PERCENT(3));
    assert_near(check_runs(&runs, 8, GiB / 64, MiB), 8, 0);
    assert_share(runs.writes / 8, (double)runs.count / 8, 0.25);
    assert_near(runs.followers, runs.writes * 7 / 8, PERCENT(8));

    /* Each file ends in 1 KiB, and one in four has two whole blocks before that. */
    assert_near((double)sizes.count, 3 * 2000, PERCENT(1));
    assert_near(count_of_size(&sizes, 4 * KiB) / count_of_size(&sizes, KiB), 0.5, PERCENT(15));
    assert_contains(outcome.err, "sizes.ffsb:9: stat_weight is not modelled");
}

TEST(a_warm_cache_holds_the_files_of_jobs_and_profiles)
{
    put_file("j.fio", "[j]\nfilename=f\nsize=32m\nrw=randread\nnumjobs=4\n");
    put_file("p.ffsb",
             PROFILE("num_files = 16\nmin_filesize = 1m\nmax_filesize = 1m",
                     "num_threads = 2\nread_weight = 1\nread_random = 1\nread_size = 32k"));
    put_file("s.yaml", "duration: 100ms\ndatastores: { lun: { link: { latency: 1ms }, cache: { "
                       "volatile: 64MiB, warm: true },"
                       " drive: { model: fixed, latency: 5ms } } }\nvms:\n"
                       "  a: { size: 50GiB, workload: { fio: j.fio } }\n  b: { size: 50GiB, "
                       "workload: { ffsb: p.ffsb } }\n");
    assert_near(
        figure(shell_json("diskbed simulate s.yaml --json"), "datastores.lun.cache.read_hit_ratio"),
        1, 0);
}

TEST(a_neighbour_raises_the_tail)
{
    json_t *alone =
        shell_json("diskbed simulate noisy-neighbour --set vms.noisy.workload=null --json");
    json_t *beside = shell_json("diskbed simulate noisy-neighbour --json");

    assert_at_least(figure(beside, "vms.db.all.latency_ms.p99"),
                    3 * figure(alone, "vms.db.all.latency_ms.p99"));
}

TESTS(CASE(synthetic_patterns_in_virtual_time), CASE(synthetic_patterns_on_a_mount),
      CASE(fio_jobs_in_virtual_time), CASE(fio_jobs_on_a_mount),
      CASE(a_job_runs_for_its_own_time_or_for_the_duration),
      CASE(a_rate_beyond_the_drive_keeps_every_client_busy),
      CASE(users_jobs_keep_their_depth_and_mix), CASE(ffsb_profiles_in_virtual_time),
      CASE(a_warm_cache_holds_the_files_of_jobs_and_profiles), CASE(a_neighbour_raises_the_tail))
