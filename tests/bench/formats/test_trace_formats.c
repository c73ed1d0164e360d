#include <byteswap.h>
#include <linux/blktrace_api.h>
#include <stdio.h>
#include <sys/resource.h>

#include "emul/core/rng.h"
#include "tests/support/shell.h"

#define HEADER "time_ns,op,offset,bytes,latency_ns\n"

static const char *as_csv(const char *arguments)
{
    return shell_ok("diskbed trace convert %s --to csv", arguments) + strlen(HEADER);
}

static json_t *stats_of(const char *arguments)
{
    return shell_json("diskbed trace stats %s --json", arguments);
}

/* A read of 4 KiB at 1 MiB, and 2 ms later a write of 1 KiB at 512 bytes. */
#define UNTIMED "0,read,1048576,4096,\n0,write,512,1024,\n"
#define ISSUES "0,read,1048576,4096,\n2000000,write,512,1024,\n"
#define PAIRED "0,read,1048576,4096,1500000\n2000000,write,512,1024,250000\n"

static const struct sample {
    const char *format, *text, *expected;
} samples[] = {
    { "csv", HEADER "7,read,1048576,4096,1500000\n2000007,write,512,1024,250000\n", PAIRED },
    { "csv", "My trace\r\nOp;Bytes;Offset;Time (ns)\r\nR;4096;1048576;0\r\nW;1024;512;2000000",
      ISSUES },
    { "msr",
      "128166372010810581,web,0,Read,1048576,4096,15000\n"
      "128166372010830581,web,0,Write,512,1024,2500\n",
      PAIRED },
    { "spc", "0,2048,4096,r,1.5\n0,1,1024,W,1.502000,more\n", ISSUES },
    { "disksim", "10.5 0 2048 8 1\n12.500000 0 1 2 0\n", ISSUES },
    { "disksim", "10 0 2048 8 1\n12 0 1 2 a\n", ISSUES },
    { "disksim-ns", "1000 0 2048 8 1\n2001000 0 1 2 0\n", ISSUES },
    { "disksim-validation", "R Hit 2048 8 1500.0 500.0\nW Doub 1 2 250 9\n", PAIRED },
    { "fio", "fio version 2 iolog\nf add\nf open\nf read 1048576 4096\nf write 512 1024\nf close",
      UNTIMED },
    { "fio", "fio version 2 iolog\nf read 1048576 4096\nf wait 2000 0\nf write 512 1024\n",
      ISSUES },
    { "fio", "fio version 3 iolog\n1 f add\n5 f read 1048576 4096\n2005 f write 512 1024\n",
      ISSUES },
    { "blkparse",
      "8,0 0 1 0.999000000 7 Q   R 2048 + 8 [a b]\n8,0 0 2 1.000000000 7 D  RS 2048 + 8 [a b]\n"
      "8,0 0 0 1.000000001 0 m   N cfq7 insert\n8,0 0 3 1.001500000 0 C  RS 2048 + 8 [0]\n"
      "8,0 1 1 1.002000000 7 D FWF 1 + 2 [a b]\n8,0 1 2 1.002250000 0 C FWF 1 + 2 [0]\n",
      PAIRED },
};

TEST(each_format_is_told_and_read_plain_or_gzipped)
{
    for (const struct sample *sample = samples; sample < samples + ARRAY_SIZE(samples); sample++) {
        put_file("trace", "%s", sample->text);
        shell_ok("gzip -c trace > packed");
        assert_string_equal(json_string_value(json_at(stats_of("trace"), "trace_format")),
                            sample->format);
        assert_string_equal(as_csv("trace"), sample->expected);
        assert_string_equal(as_csv("packed"), sample->expected);
    }
}

TEST(completions_find_their_issues)
{
    put_file("t", "8,0 0 1 0.000 1 C R 99 + 8 [0]\n" /* issued before the trace began */
                  "8,0 0 2 0.001 1 D R 8 + 8 [a]\n"  /* is requeued */
                  "8,0 0 3 0.002 1 D W 8 + 8 [a]\n"  /* the same place, the other direction */
                  "8,0 0 4 0.003 1 R R 8 + 8 [0]\n"
                  "8,0 0 5 0.004 1 D R 8 + 8 [a]\n"
                  "8,0 0 6 0.005 1 D R 8 + 8 [a]\n" /* the same again, and never ends */
                  "8,0 0 7 0.006 1 C W 8 + 8 [0]\n"
                  "8,0 0 8 0.007 1 D FN [a]\n"
                  "8,0 0 9 0.008 1 C FN 0 [0]\n"
                  "8,0 0 10 0.009 1 C R 8 + 8 [0]\n"
                  "8,0 0 11 0.010 1 D N 0 (00 ..) [a]\n");
    assert_string_equal(as_csv("t"), "0,read,4096,4096,8000000\n1000000,write,4096,4096,4000000\n"
                                     "4000000,read,4096,4096,\n6000000,flush,0,0,1000000\n");

    const char *warnings = shell("diskbed trace stats t").err;

    assert_contains(warnings, "completions without an issue, left out: 1");
    assert_contains(warnings, "commands without data, left out: 1");
    assert_contains(warnings, "requests without a completion, left out of the latency: 1");

    put_file("mapper", "253,0 0 1 0.001 1 Q R 8 + 8 [a]\n253,0 0 2 0.003 1 C R 8 + 8 [0]\n");
    assert_string_equal(as_csv("mapper"), "0,read,4096,4096,2000000\n");
}

static void put_event(const char *path, bool swapped, uint32_t action, uint64_t time_ns,
                      uint64_t sector)
{
    struct blk_io_trace event = { .magic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION,
                                  .time = time_ns,
                                  .sector = sector,
                                  .bytes = 4096,
                                  .action = action | BLK_TC_ACT(BLK_TC_WRITE) };
    FILE *file = fopen(path, "a");

    if (swapped)
        event = (struct blk_io_trace){ .magic = bswap_32(event.magic),
                                       .time = bswap_64(event.time),
                                       .sector = bswap_64(event.sector),
                                       .bytes = bswap_32(event.bytes),
                                       .action = bswap_32(event.action) };
    check(file, "cannot write %s", path);
    fwrite(&event, sizeof(event), 1, file);
    fclose(file);
}

TEST(a_set_of_cpu_files_is_one_trace)
{
    const char *expected = "0,write,512,4096,30\n10,write,1024,4096,5\n";

    put_file("set/sda.blktrace.0", "%s", "");
    put_event("set/sda.blktrace.1", false, BLK_TA_ISSUE, 100, 1);
    put_event("set/sda.blktrace.1", false, BLK_TA_COMPLETE, 115, 2);
    put_event("set/sda.blktrace.10", true, BLK_TA_ISSUE, 110, 2);
    put_event("set/sda.blktrace.10", true, BLK_TA_COMPLETE, 130, 1);
    shell_ok("gzip -k set/sda.blktrace.1 && gzip set/sda.blktrace.10");
    assert_string_equal(as_csv("set/sda.blktrace.0"), expected);
    assert_string_equal(as_csv("set/sda.blktrace.*"), expected);
    assert_string_equal(as_csv("set/sda"), expected);
    assert_string_equal(as_csv("set"), expected);

    shell_ok("head -c 60 set/sda.blktrace.1 > cut; cat cut set/sda.blktrace.1 > damaged");
    assert_contains(shell("diskbed trace stats cut").err, "cut short");
    shell_fails(2, "is damaged", "diskbed trace stats damaged");
}

TEST(a_device_can_be_picked)
{
    put_file("t", "8,0 0 1 0.1 1 D R 8 + 8 [a]\n8,16 0 1 0.2 1 D W 8 + 1 [a]\n");
    assert_contains(shell("diskbed trace stats t").err, "2 devices are taken as one");
    assert_string_equal(as_csv("t --device 8:16"), "0,write,4096,512,\n");
    shell_fails(2, "use one of: \"8,0\", \"8,16\"", "diskbed trace stats t --device sda");
}

TEST(the_figures_follow_their_definitions)
{
    /* Gaps of 1, 1 and 4 ms: a mean of 2 and a deviation of √2. */
    put_file("t",
             "# made by hand\n" HEADER "0,read,0,4096,3000000\n1000000,read,4096,4096,3000000\n"
             "2000000,write,0,512,1000000\n3000000,discard,0,8192,\n"
             "6000000,read,512,65536,2000000\n");

    json_t *stats = stats_of("t");

    assert_int_equal(figure(stats, "requests"), 4);
    assert_int_equal(figure(stats, "reads"), 3);
    assert_int_equal(figure(stats, "discards"), 1);
    assert_int_equal(figure(stats, "bytes"), 2 * 4096 + 512 + 65536);
    assert_int_equal(figure(stats, "skipped_lines"), 1);
    assert_int_equal(figure(stats, "outstanding.max"), 3);
    assert_near(figure(stats, "outstanding.mean"), 9.0 / 8, 1e-6);
    assert_near(figure(stats, "latency_ms.mean"), 9.0 / 4, 1e-6);
    assert_near(figure(stats, "interarrival_ms.cv"), M_SQRT2 / 2, 1e-6);
    assert_near(figure(stats, "sequential_ratio"), 0.5, 1e-6);
    assert_contains(shell_ok("diskbed trace stats t"), "3 at most");
}

TEST(bad_input_names_its_line)
{
    static const char *const cases[][2] = {
        { "", "t: the file is empty" },
        { "hello\n", "t:1: this is no block trace" },
        { HEADER, "holds no request" },
        { "time_ns,op,bytes\n0,read,1\n", "no column offset" },
        { HEADER "0,read,0,512,1\n1,jump,0,512,1\n", "t:3: the operation \"jump\"" },
        { HEADER "0,read,-512,512,1\n", "t:2: offset" },
        { "1,h,0,Read,0,512,1\n1.28E+17,h,0,Read,0,512,1\n", "t:2: as an MSR" },
        { "1,h,0,Read,0,512,1\nn/a,h,0,Read,0,512,1\n", "t:2: as an MSR" },
        { "0,1,512,r,0.1\n0,99999999999999999999,512,r,0.2\n", "t:2: as an SPC trace, the block" },
        { "0,1,512,r,0.1\n0,1,512,r,9e9\n", "t:2: this lies years after" },
        { "R Hit 1 8 1.0 1.0\nR Hit 1 8 1.0\n", "idle time is missing" },
        { "8,0 0 1 0.1 1 D R 8 + 256 [a]\n8,0 0 2 0.2 1 D R 8 + 2",
          "t:2: as blkparse's text, the line is cut" },
    };

    put_file("kept", "old");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_file("t", "%s", cases[i][0]);
        shell_fails(2, cases[i][1], "diskbed trace convert t --to csv -o kept");
    }
    assert_string_equal(shell_ok("cat kept*"), "old");
    shell_fails(2, "did you mean \"blktrace\"", "diskbed trace convert t --to blktrac");
}

/* Whole microseconds and sectors, with no two requests at one place. */
static void put_random_trace(const char *path, unsigned count, bool with_latencies)
{
    struct rng rng = rng_from(1);
    FILE *file = fopen(path, "w");
    long time_us = 0;

    check(file, "cannot write %s", path);
    fputs(HEADER, file);
    for (unsigned i = 0; i < count; i++, time_us += (long)rng_below(&rng, 100)) {
        fprintf(file, "%ld,%s,%u,%d,", 1000 * time_us, rng_chance(&rng, 0.5) ? "read" : "write",
                i * 2048, 512 << rng_below(&rng, 3));
        fprintf(file, with_latencies ? "%d\n" : "\n", 1 + (int)rng_below(&rng, 5000000));
    }
    fclose(file);
}

TEST(what_is_written_reads_back)
{
    put_random_trace("full.csv", 40000, true);
    put_random_trace("issues.csv", 500, false);
    shell_ok("diskbed trace convert full.csv --to blktrace -o t.blktrace.0 && "
             "diskbed trace convert t --to csv | cmp - full.csv");
    shell_ok("diskbed trace convert issues.csv --to fio | "
             "diskbed trace convert /dev/stdin --to csv | cmp - issues.csv");
}

TEST(blkparse_and_btt_take_what_is_written)
{
    need_program("blkparse");
    need_program("btt");
    put_random_trace("t.csv", 500, true);
    shell_ok(
        "diskbed trace convert t.csv --to blktrace -o t.blktrace.0 && "
        "blkparse -i t -d t.bin > t.txt && diskbed trace convert t.txt --to csv | cmp - t.csv");
    assert_near(1e3 * strtod(shell_ok("btt -i t.bin | awk '/^D2C/ { print $3; exit }'"), NULL),
                figure(stats_of("t.csv"), "latency_ms.mean"), 1e-5);
}

TEST(fio_replays_what_is_written)
{
    need_program("fio");
    put_random_trace("t.csv", 200, false);

    json_t *report = shell_json("diskbed trace convert t.csv --to fio --target scratch -o t.log && "
                                "truncate -s 1M scratch && "
                                "fio --name=replay --read_iolog=t.log --output-format=json");
    const json_t *job = json_array_get(json_at(report, "jobs"), 0);

    assert_int_equal(figure(job, "read.io_bytes"), figure(stats_of("t.csv"), "read_bytes"));
    assert_int_equal(figure(job, "write.total_ios"), figure(stats_of("t.csv"), "writes"));
}

/* The peak of any command so far, after one more that reads this many requests that never end. */
static long peak_kib_after(unsigned requests)
{
    struct rusage usage;
    json_t *stats = shell_json("seq -f '8,0 0 1 %%.0f 1 D R 8 + 8 [a]' %u | "
                               "diskbed trace stats /dev/stdin --json",
                               requests);

    assert_int_equal(figure(stats, "requests"), requests);
    getrusage(RUSAGE_CHILDREN, &usage);
    return usage.ru_maxrss;
}

TEST(memory_does_not_grow_with_the_trace)
{
    long before_kib = peak_kib_after(30000);

    assert_at_most(peak_kib_after(300000), before_kib + 4096);
}

/* The counts are those of the data's own description. */
TEST(public_traces_are_read_in_full)
{
    static const struct {
        const char *name;
        unsigned requests, completed;
    } files[] = {
        { "traces/rsrch_1.csv", 13780, 13780 },
        { "traces/mds_0.head.csv", 1000, 1000 },
        { "traces/wsrch-small.trace", 24783, 0 },
        { "traces/blkparse-nvme.txt", 1694, 1694 },
        { "traces/sample.blktrace.0", 963, 963 },
        { "traces/blkparse-issues-only.txt", 161 + 512, 0 },
        { "drives/hp_c2490a.trace", 5000, 5000 },
        { "drives/cheetah15k5.trace", 5000, 5000 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        json_t *stats = stats_of(reference_file(files[i].name));

        assert_int_equal(figure(stats, "requests"), files[i].requests);
        assert_int_equal(figure(stats, "completed"), files[i].completed);
        assert_int_equal(json_is_null(json_at(stats, "latency_ms")), files[i].completed == 0);
    }
}

TESTS(CASE(memory_does_not_grow_with_the_trace),
      CASE(each_format_is_told_and_read_plain_or_gzipped), CASE(completions_find_their_issues),
      CASE(a_set_of_cpu_files_is_one_trace), CASE(a_device_can_be_picked),
      CASE(the_figures_follow_their_definitions), CASE(bad_input_names_its_line),
      CASE(what_is_written_reads_back), CASE(blkparse_and_btt_take_what_is_written),
      CASE(fio_replays_what_is_written), CASE(public_traces_are_read_in_full))
