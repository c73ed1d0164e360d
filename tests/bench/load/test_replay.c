#include "tests/support/shell.h"

#define HEADER "time_ns,op,offset,bytes,latency_ns\n"

/* One request at a time, each for 10 ms. */
static void put_scenario(const char *keys)
{
    put_file("s.yaml",
             "datastores: { lun: { vmm: { merge: false }, "
             "drive: { model: fixed, latency: 10ms, parallel: 1 } } }\n"
             "vms: { a: { size: 1MiB, workload: { trace: t, %s } } }\n",
             keys);
}

/* One column of what the replay sent, in a line. */
static const char *sent(const char *keys, const char *column)
{
    put_scenario(keys);
    return shell_ok("diskbed simulate s.yaml --trace-out out > /dev/null && "
                    "awk -F, 'NR > 1 { printf \"%%s \", %s }' out/a.csv",
                    column);
}

#define TIMES_MS "$1 / 1e6"

TEST(the_loop_decides_when_requests_are_sent)
{
    /* Two at once for 2 ms. Then one 1 ms after the first answer, and one 4 ms after the last. */
    put_file("t", HEADER "0,read,0,512,2000000\n0,read,0,512,4000000\n"
                         "3000000,read,0,512,2000000\n9000000,read,0,512,1000000\n");
    assert_string_equal(sent("", TIMES_MS), "0 0 3 9 ");
    assert_string_equal(sent("speed: 2", TIMES_MS), "0 0 1.5 4.5 ");
    assert_string_equal(sent("loop: closed", TIMES_MS), "0 0 11 34 ");
    assert_string_equal(sent("loop: closed, speed: 2", TIMES_MS), "0 0 10.5 32 ");
    assert_string_equal(sent("clients: 3", TIMES_MS), "0 0 0 10 ");
}

TEST(traces_without_a_clock_replay_closed)
{
    put_file("t", "R Hit 0 1 500 3000\nW Hit 8 1 900 7000\nR Hit 0 1 100 1\n");
    assert_string_equal(sent("", TIMES_MS), "0 13 30 ");
    assert_string_equal(sent("loop: open", TIMES_MS), "0 3.5 11.4 ");

    put_file("t", "fio version 2 iolog\nf read 0 512\nf write 0 512\nf read 0 512\n");
    assert_string_equal(sent("", TIMES_MS), "0 10 20 ");
    put_scenario("loop: open");
    shell_fails(2, "no times to keep", "diskbed simulate s.yaml");
}

TEST(offsets_past_the_end_need_wrapping)
{
    put_file("t", HEADER "0,read,100,100,\n1,read,1052672,4096,\n2,write,2096640,1024,\n"
                         "3,discard,0,2147483648,\n4,flush,0,0,\n");
    put_scenario("");
    shell_fails(2, "t:3: the request ends at", "diskbed simulate s.yaml");
    shell_fails(2, "wrap: true", "diskbed run s.yaml");
    assert_string_equal(sent("wrap: true", "$3 \"+\" $4"),
                        "0+512 4096+4096 1047552+1024 0+1048576 0+0 ");

    json_t *result = shell_json("diskbed simulate s.yaml --json");

    assert_int_equal(figure(result, "vms.a.discards"), 1);
    assert_int_equal(figure(result, "vms.a.flushes"), 1);
}

TEST(a_workload_picks_device_and_format)
{
    put_file("t", "1000 0 0 1 1\n3000 1 8 1 1\n7000 1 16 1 1\n");
    assert_string_equal(sent("device: 1", TIMES_MS), "0 0.004 ");
    assert_string_equal(sent("device: 1, format: disksim", TIMES_MS), "0 4000 ");
}

TEST(a_mount_gets_the_same_requests)
{
    need_fuse();
    put_file("t", "R Hit 0 8 500 20000\nW Hit 8 16 900 20000\nR Hit 64 8 100 1\n");
    put_scenario("");

    json_t *result = shell_json("diskbed run s.yaml --json");

    assert_int_equal(figure(result, "vms.a.read.ops"), 2);
    assert_int_equal(figure(result, "vms.a.write.bytes"), 8192);
    assert_at_least(figure(result, "duration_s"), 0.06);
}

TESTS(CASE(the_loop_decides_when_requests_are_sent), CASE(traces_without_a_clock_replay_closed),
      CASE(offsets_past_the_end_need_wrapping), CASE(a_workload_picks_device_and_format),
      CASE(a_mount_gets_the_same_requests))
