#include "config.h"
#include "models/measurements.h"
#include "tests/support/shell.h"

#define SWEEP "diskbed sweep s.yaml --virtual "
#define SAMPLE "--sample 7 --vary clients=1..64 --vary size=4KiB..64KiB --vary read=0%%..100%% "

static void put_scenario(void)
{
    put_file("s.yaml",
             "duration: 300ms\nwarmup: 100ms\n"
             "datastores: { lun: { drive: { model: fixed, latency: 1ms, parallel: 1 } } }\n"
             "vms: { a: { size: 1GiB, workload: { clients: 1 } }, idle: { size: 1GiB } }\n");
}

static struct measurements read_table(const char *path, size_t count)
{
    struct measurements table;
    struct error error = { 0 };

    assert_ok(measurements_read(&table, path, &error), error);
    assert_int_equal(table.count, count);
    return table;
}

TEST(the_cross_product_is_measured_in_order)
{
    put_scenario();
    shell_ok(SWEEP "--vary datastores.lun.drive.latency=1ms,2ms --vary clients=1..4:x2 "
                   "--vary 'size={ 4KiB: 50%%, 12KiB: 50%% }' -o t.csv");
    assert_contains(shell_ok("head -1 t.csv"),
                    "run,vm,clients,size_bytes,read_pct,random_pct,span_bytes,iops,latency_ms,");
    assert_contains(shell_ok("tail -1 t.csv"), ",2ms\n");

    struct measurements table = read_table("t.csv", 6);

    for (unsigned i = 0; i < 6; i++) {
        unsigned clients = 1 << i % 3;

        assert_near(table.rows[i].demand.clients, clients, 0);
        assert_near(table.rows[i].demand.size_bytes, 8192, 0);
        assert_near(table.rows[i].latency_ms, clients * (i < 3 ? 1 : 2), PERCENT(1));
    }
    measurements_destroy(&table);
}

TEST(shards_of_a_sample_join_to_the_same_bytes)
{
    put_scenario();
    shell_ok(SWEEP SAMPLE "-o whole.csv");
    shell_ok("for i in 1 2 3; do " SWEEP SAMPLE "--shard $i/3 -o $i.csv; done; "
             "diskbed sweep --join 3.csv 1.csv 2.csv -o joined.csv && cmp whole.csv joined.csv");
    shell_fails(2, "finish shard 2", "diskbed sweep --join 1.csv 3.csv -o joined.csv");
    shell_fails(2, "give each shard once", "diskbed sweep --join 1.csv 1.csv -o joined.csv");
    shell_ok(SWEEP SAMPLE "--seed 2 -o other.csv && ! cmp -s whole.csv other.csv");

    struct measurements table = read_table("joined.csv", 7);

    for (size_t i = 0; i < table.count; i++) {
        assert_between(table.rows[i].demand.clients, 1, 64);
        assert_between(table.rows[i].demand.size_bytes, 4 * KiB, 64 * KiB);
    }
    measurements_destroy(&table);
}

/* A file where run 3 wants its folder of traces stops the sweep there. */
TEST(an_interrupted_sweep_goes_on_where_it_stopped)
{
    static const char sweep[] = SWEEP "--vary clients=1..4 --trace-out traces -o t.csv";

    put_scenario();
    put_file("t.csv", "an earlier table\n");
    put_file("traces/3", "in the way");
    assert_int_not_equal(shell("%s", sweep).status, 0);
    assert_string_equal(shell_ok("cat t.csv"), "an earlier table\n");
    shell_fails(2, "another sweep", "%s --set seed=2", sweep);
    shell_ok("rm traces/3; printf '{\"run\":3,\"rows\":\"3,a' >>t.csv.partial");
    assert_between(figure(shell_json("%s --json", sweep), "resumed"), 2, 3);
    shell_ok("test ! -e t.csv.partial && mv t.csv resumed.csv && %s && cmp t.csv resumed.csv",
             sweep);
}

TEST(the_slurm_script_joins_once_all_tasks_have_ended)
{
    put_scenario();
    shell_ok("export SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_COUNT=3 SLURM_ARRAY_TASK_MIN=0 "
             "SLURM_ARRAY_TASK_MAX=2; for task in 2 0 1; do test ! -e t.csv || exit 1; "
             "SLURM_ARRAY_TASK_ID=$task '" SOURCE_DIR
             "/tools/slurm-sweep' t.csv s.yaml --virtual " SAMPLE "|| exit 1; done");
    shell_ok(SWEEP SAMPLE "-o whole.csv && cmp t.csv whole.csv");
    assert_string_equal(shell_ok("ls -d t.csv*"), "t.csv\n");
}

TEST(a_job_file_is_described_by_its_requests)
{
    put_scenario();
    put_file("r.fio", "[j]\nrw=randwrite\nbs=8k\nsize=64m\nioengine=libaio\ndirect=1\niodepth=4\n");
    put_file("s.fio", "[j]\nrw=read\nbs=8k\nsize=64m\nioengine=libaio\ndirect=1\niodepth=1\n");
    shell_ok(SWEEP "--set 'vms.a.workload={ fio: r.fio }' --vary fio=r.fio,s.fio -o t.csv");

    struct measurements table = read_table("t.csv", 2);

    assert_near(table.rows[0].demand.clients, 4, 0);
    assert_near(table.rows[0].demand.size_bytes, 8192, 0);
    assert_near(table.rows[0].demand.span_bytes, 64 * MiB, PERCENT(5));
    assert_near(table.rows[0].demand.read_share, 0, 0);
    assert_near(table.rows[0].demand.random_share, 1, PERCENT(1));
    assert_near(table.rows[1].demand.read_share, 1, 0);
    assert_at_most(table.rows[1].demand.random_share, 0.01);
    measurements_destroy(&table);
}

static struct demand demand_of_job(const char *job, const char *flags)
{
    put_scenario();
    put_file("j.fio", "[j]\nbs=4k\ndirect=1\ntime_based\nruntime=9\n%s\n", job);
    shell_ok("diskbed sweep s.yaml --set 'vms.a.workload={ fio: j.fio }' %s -o t.csv", flags);

    struct measurements table = read_table("t.csv", 1);
    struct demand demand = table.rows->demand;

    measurements_destroy(&table);
    return demand;
}

#define RANDOM_WITH_FLUSHES "rw=randwrite\nfilename=/dev/x\noffset=256m\nsize=256m\nfsync=1"

TEST(flushes_are_no_data)
{
    struct demand demand = demand_of_job(RANDOM_WITH_FLUSHES, "--virtual --set duration=5s");

    assert_near(demand.random_share, 1, 0);
    assert_near(demand.span_bytes, 256 * MiB, PERCENT(1));
}

TEST(flushes_are_no_data_on_a_mount)
{
    need_fuse();
    need_program("fio");
    assert_near(demand_of_job(RANDOM_WITH_FLUSHES, "--set duration=1s").random_share, 1, 0);
}

TEST(interleaved_streams_are_sequential)
{
    assert_near(
        demand_of_job("rw=read\nsize=8m\nnumjobs=100", "--virtual --set duration=60s").random_share,
        0, 0);
}

TEST(runs_with_failed_requests_are_marked_and_named_once)
{
    put_scenario();

    json_t *summary = shell_json(SWEEP "--vary 'events=[],[{ at: 200ms, do: eio a 10%% }]' "
                                       "--vary clients=1..12 -o t.csv --json");
    const char *warning = json_string_value(json_array_get(json_at(summary, "warnings"), 0));
    struct measurements table = read_table("t.csv", 24);

    for (size_t i = 0; i < table.count; i++)
        assert_int_equal(table.rows[i].is_unreliable, i >= 12);
    measurements_destroy(&table);
    assert_contains(warning, "run 13: ");
    assert_contains(warning, "(and 11 more like it)");
    assert_contains(shell("diskbed calibrate queueing t.csv -o m.json").err,
                    "12 of 24 rows are marked as not reliable, first in run 13");
    shell_fails(2, "u.csv:2: reliable cannot be \"maybe\"",
                "sed s/true/maybe/ t.csv >u.csv; diskbed calibrate queueing u.csv -o m.json");
}

/* No host answers in a microsecond. The daemon's own median would be that microsecond. */
TEST(a_run_that_the_host_distorts_is_marked_and_has_the_benchmarks_percentiles)
{
    need_fuse();
    need_program("fio");
    put_scenario();
    put_file("j.fio", "[j]\ntime_based\nruntime=1\n");
    shell_ok("diskbed sweep s.yaml --set 'vms.a.workload={ fio: j.fio }' "
             "--vary datastores.lun.drive.latency=1us -o t.csv");

    struct measurements table = read_table("t.csv", 1);

    assert_true(table.rows->is_unreliable);
    assert_at_least(table.rows->p50_ms, 0.002);
    measurements_destroy(&table);
}

TEST(a_mount_is_swept_under_fio)
{
    need_fuse();
    need_program("fio");
    put_scenario();
    shell_ok("diskbed sweep s.yaml --vary clients=1,8 -o t.csv");

    struct measurements table = read_table("t.csv", 2);

    assert_at_least(table.rows[0].latency_ms, 0.8);
    assert_between(table.rows[1].iops, 1, 1100);
    measurements_destroy(&table);
}

TEST(fio_reports_become_a_table_without_the_failed_ones)
{
    shell_ok("cp -r '%s' reports && chmod u+w reports && cp '%s' reports",
             reference_file("sweeps/raptor-2018"), reference_file("fio-output/error-only.json"));
    assert_contains(shell("diskbed sweep --import reports -o t.csv").err,
                    "left out reports/error-only");

    struct measurements table = read_table("t.csv", 14);

    assert_near(table.rows[5].demand.clients, 32, 0);
    assert_near(table.rows[5].iops, 181, PERCENT(1));
    assert_near(table.rows[7].demand.read_share, 0, 0);
    measurements_destroy(&table);
}

/* A job with one request out, which took 10 ms. */
static const char *reported_job(const char *name, const char *rw, unsigned option_kib,
                                unsigned sent_kib)
{
    return keep(xasprintf(
        "{ \"jobname\": \"%s\", \"job options\": { \"rw\": \"%s\", \"bs\": \"%uk\" }, \"%s\": "
        "{ \"iops\": 100, \"bw\": %u, \"lat_ns\": { \"mean\": 1e7 } } }",
        name, rw, option_kib, strstr(rw, "read") ? "read" : "write", 100 * sent_kib));
}

TEST(unlike_jobs_are_never_blended_in_silence)
{
    put_scenario();
    put_file("unlike.json", "{ \"jobs\": [ %s, %s, %s ] }", reported_job("r", "randread", 4, 4),
             reported_job("w", "write", 1024, 1024), reported_job("r2", "randread", 4, 4));
    put_file("summed.json", "{ \"jobs\": [ %s ] }", reported_job("r", "randread", 4, 514));
    shell_fails(2, "\"r\" and \"w\" ran side by side",
                "diskbed fit s.yaml --fio unlike.json -o fitted.yaml");
    assert_contains(shell("diskbed sweep --import unlike.json summed.json -o t.csv").err,
                    "1 rows have requests that their job's options do not send");

    struct measurements table = read_table("t.csv", 3);
    const struct demand *readers = &table.rows[0].demand;
    const struct demand *writer = &table.rows[1].demand;

    assert_int_equal(run_length(&table, 0), 2);
    assert_true(readers->clients == 2 && readers->size_bytes == 4 * KiB);
    assert_true(writer->clients == 1 && writer->size_bytes == MiB && writer->read_share == 0);
    measurements_destroy(&table);
}

/* Whatever its manual says, fio takes only the full suffix "iB" for a power of 1000. */
TEST(a_reported_size_is_read_as_fio_reads_it)
{
    static const struct {
        const char *size;
        double bytes;
    } cases[] = { { "1g", GiB }, { "1Gi", GiB }, { "1GiB", 1e9 }, { "(2*512m)", GiB } };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_file("r.json", "{ \"global options\": { \"size\": \"%s\" }, \"jobs\": [ %s ] }",
                 cases[i].size, reported_job("r", "randread", 4, 4));
        shell_ok("diskbed sweep --import r.json -o t.csv");

        struct measurements table = read_table("t.csv", 1);

        assert_near(table.rows[0].demand.span_bytes, cases[i].bytes, 0);
        measurements_destroy(&table);
    }
}

TEST(a_bad_design_is_refused_before_anything_runs)
{
    static const char *const cases[][2] = {
        { "--vary clients", "write KEY=A,B" },
        { "--vary clients=1,,2", "a value is empty" },
        { "--vary clients=1,0", "run 2: " },
        { "--vary clients=9..1", "runs backwards" },
        { "--vary clients=1..9:0", "step is too small" },
        { "--vary size=4KiB..64KiB", "no step" },
        { "--vary clients=1 --vary clients=2", "varied twice" },
        { "--vary clients=1..1000 --vary seed=1..1000", "add --sample" },
        { "--vary vms.b.weight=1,2", "vms has no \"b\"" },
        { "--shard 0/2", "from 1 to N" },
        { "--sample 3", "needs ranges" },
        { "--import", "remove --virtual" },
    };

    put_scenario();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        shell_fails(2, cases[i][1], SWEEP "%s -o t.csv", cases[i][0]);
    assert_string_equal(shell_ok("ls | grep -c '^t.csv' || true"), "0\n");
}

TESTS(CASE(the_cross_product_is_measured_in_order), CASE(shards_of_a_sample_join_to_the_same_bytes),
      CASE(an_interrupted_sweep_goes_on_where_it_stopped),
      CASE(the_slurm_script_joins_once_all_tasks_have_ended),
      CASE(a_job_file_is_described_by_its_requests), CASE(flushes_are_no_data),
      CASE(flushes_are_no_data_on_a_mount), CASE(interleaved_streams_are_sequential),
      CASE(runs_with_failed_requests_are_marked_and_named_once),
      CASE(a_run_that_the_host_distorts_is_marked_and_has_the_benchmarks_percentiles),
      CASE(a_mount_is_swept_under_fio), CASE(fio_reports_become_a_table_without_the_failed_ones),
      CASE(unlike_jobs_are_never_blended_in_silence), CASE(a_reported_size_is_read_as_fio_reads_it),
      CASE(a_bad_design_is_refused_before_anything_runs))
