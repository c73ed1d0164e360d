/* Users' files for fio, FFSB and Postmark: what is refused, what is touched, and what is reported.
 */
#include "bench/formats/ffsb/report.h"
#include "bench/formats/fio/plan.h"
#include "bench/formats/fio/report.h"
#include "config.h"
#include "tests/support/shell.h"

#define DATASTORE "datastores: { lun: { drive: { model: fixed, latency: 1ms } } }\n"

#define FILESYSTEM                                                                                 \
    "[filesystem]\nlocation = outside\nnum_files = 8\nnum_dirs = 2\nmin_filesize = "               \
    "1m\nmax_filesize = 1m\n[end]\n"
#define GROUP                                                                                      \
    "[threadgroup]\nnum_threads = 2\nread_weight = 1\nread_random = 1\nread_size = "               \
    "64k\nread_blocksize = 4k\n"

static void put_scenario(const char *kind, const char *content)
{
    put_file("w", "%s", content);
    put_file("s.yaml", DATASTORE "vms: { a: { size: 1GiB, workload: { %s: w } } }", kind);
}

static const char *warnings_of(const json_t *result)
{
    return keep(json_dumps(json_at(result, "warnings"), 0));
}

/* A PATH with nothing but diskbed and these programs. */
static const char *path_with(const char *programs)
{
    shell_ok("mkdir -p bin; for p in diskbed fusermount3 %s; do ln -sf \"$(command -v $p || echo "
             "none)\" bin/$p; done",
             programs);
    return "PATH=$PWD/bin";
}

TEST(bad_files_are_refused_before_anything_runs)
{
    static const char *const cases[][3] = {
        { "fio", "[j]\nexec_prerun=touch ran", "w:2: exec_prerun runs a command" },
        { "fio", "[j]\ninclude inner", "inner:1: exec_postrun runs a command" },
        { "fio", "[j]\n${OPTION}=touch ran", "w:2: exec_prerun runs a command" },
        { "fio", "[j]\nbs=${TWO_LINES}", "w:2: the value of bs holds" },
        { "fio", "[j]\nioengine=exec\nprogram=touch", "w:2: the engine \"exec\"" },
        { "fio", "[j]\nioengine=external:./engine.so", "w:2: the engine" },
        { "fio", "[j]\nbuffer_pattern='inner'", "w:2: the value of buffer_pattern holds" },
        { "fio", "[j]\nopendir=.", "w:2: opendir" },
        { "fio", "[j]\nidepth=4", "did you mean \"iodepth\"?" },
        { "fio", "[j]\ninclude w", "w:1: an included file cannot start a section" },
        { "fio", "[j]\ninclude self", "self:1: includes nest" },
        { "fio", "[j]\ninclude none", "w:2: " },
        { "fio", "[j]\nread_iolog=none", "w:2: " },
        { "fio", "bs=4k", "w:1: this stands outside any section" },
        { "fio", "[global]\nbs=4k", "there is no job" },
        { "fio", "[j]\nsize=1.5g", "w:2: size cannot be \"1.5g\"" },
        { "fio", "[j]\nsize=2g", "raise the VM's size" },
        { "fio", "[j]\noffset=99999999p", "w:2: offset cannot be" },
        { "ffsb", "callout = touch ran", "w:1: callout runs a command" },
        { "ffsb", "time = 1\n" FILESYSTEM GROUP "read_size = 2m", "w:9: read_size is 2MiB" },
        { "ffsb", "time = 1\n" FILESYSTEM GROUP "read_wieght = 1",
          "did you mean \"read_weight\"?" },
        { "ffsb", "time = 1\n" FILESYSTEM GROUP "bindfs = other", "bindfs names no filesystem" },
        { "ffsb", "[filesystem]\nmin_filesize = 1t", "w:2: min_filesize cannot be" },
        { "ffsb", FILESYSTEM GROUP, "the profile has no time" },
        { "postmark", "set number 10\n!touch ran", "w:2: \"!\" runs a command" },
        { "postmark", "", "w:1: there is no setting" },
        { "postmark", "load w", "let none load itself" },
        { "postmark", "set transactions 5", "w:1: set transactions cannot be" },
        { "postmark", "set number 1000000\nrun", "w:2: the files may grow" },
    };

    put_file("inner", "exec_postrun=touch ran\n");
    put_file("self", "include self\n");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_scenario(cases[i][0], cases[i][1]);
        shell_fails(
            2, cases[i][2],
            "OPTION=exec_prerun TWO_LINES=$'4k\\nexec_prerun=touch ran' diskbed run s.yaml");
    }
}

TEST(simulate_names_what_it_leaves_out)
{
    put_scenario("fio", "[j]\nsize=64k\nverify=md5\nsync=0\nrandom_distribution=pareto:0.5\n");

    const char *warnings = warnings_of(shell_json("diskbed simulate s.yaml --json"));

    assert_contains(warnings, "w:3: verify is not modelled");
    assert_contains(warnings, "w:5: random_distribution is not modelled");
    assert_null(strstr(warnings, "sync"));
    put_scenario("postmark", "run");
    shell_fails(2, "postmark cannot be simulated", "diskbed simulate s.yaml");
}

/* The plan alone: no tool sees these names. */
TEST(devices_become_the_disk_and_files_get_plain_names)
{
    struct scenario scenario = { 0 };
    struct vm_config vm = { .name = "a", .size_bytes = GiB };
    struct fio_plan plan;
    struct error error;

    put_file(
        "j.fio",
        "[global]\nsize=1m\n[a]\nfilename=/dev/no-such-disk\n[/dev/no-such-disk]\n"
        "[c]\ndirectory=../..\nfilename=x\\:y:../z\n[../d]\nnumjobs=2\n[e]\nfilename=../../../z\n");
    assert_ok(fio_plan_init(&plan, "j.fio", &scenario, &vm, &error), error);
    assert_int_equal(plan.jobs[0].file_count + plan.jobs[1].file_count, 0);
    assert_int_equal(plan.jobs[2].file_count, 2);
    assert_int_equal(plan.jobs[4].files[0], plan.jobs[2].files[1]);
    assert_int_equal(plan.file_count, 4);
    for (size_t i = 0; i < plan.file_count; i++)
        assert_null(strpbrk(plan.files[i].name, "/:\\"));
    fio_plan_destroy(&plan);
}

TEST(nothing_outside_the_mount_is_touched)
{
    need_fuse();
    need_program("fio");

    const char *here = keep(realpath(".", NULL));
    const char *listing = "find outside -printf '%p %s %T@\\n' | sort; cat outside/file";

    put_file("outside/file", "precious\n");
    put_file("named.inc", "filename=%s/outside/file\n", here);
    put_file("log",
             "fio version 2 iolog\n%1$s/outside/file add\n%1$s/outside/file open\n"
             "%1$s/outside/file write 0 4096\n%1$s/outside/file close\n",
             here);
    put_scenario(
        "fio",
        keep(xasprintf(
            "[global]\nrw=write\nnumber_ios=1\nunlink=1\n[whole]\nfilename=%1$s/outside/file\n"
            "[included]\nsize=4k\ninclude "
            "named.inc\nwrite_lat_log=%1$s/outside/lat\nwrite_iolog=%1$s/outside/file\n"
            "[folder]\nsize=4k\ndirectory=%1$s/outside\nmem=mmap:%1$s/outside/file\nverify=md5\n"
            "[format]\nsize=4k\nfilename_format=%1$s/outside/$jobnum\n[../../../..%1$s/outside/"
            "job]\nsize=4k\n"
            "[replay]\nread_iolog=log\nreplay_redirect=%1$s/outside/file\n",
            here)));

    const char *before = shell_ok("%s", listing);
    json_t *result = shell_json("diskbed run s.yaml --out raw --json");

    assert_string_equal(shell_ok("%s", listing), before);
    assert_near(figure(result, "vms.a.client.write.ops"), 6, 0);
    assert_at_least(figure(result, "vms.a.write.ops"), 6);
    assert_contains(warnings_of(result), "mem is left out");
    shell_ok("ls raw/fio-a/lat*_clat.*.log");

    shell_ok("mkdir -p store/a/files/fio; ln -s %s/outside/file store/a/files/fio/data", here);
    put_scenario("fio", "[j]\nrw=write\nsize=4k\nfilename=data\n");
    shell_fails(1, "holds a symbolic link", "diskbed run s.yaml --store store");
    assert_string_equal(shell_ok("%s", listing), before);
}

TEST(the_duration_cuts_stages_off_and_time_scale_is_taken_back)
{
    need_fuse();
    need_program("fio");
    put_scenario(
        "fio",
        "[global]\nsize=900m\nthinktime=4ms\n[first]\n[never]\nstonewall\nrw=write\nsize=1m\n");

    json_t *result =
        shell_json("diskbed run s.yaml --set duration=100ms --set time_scale=3 --out raw --json");
    struct error error;
    const json_t *raw = json_array_get(
        json_at(keep_json(fio_report_load("raw/fio-a/fio.json", &error)), "jobs"), 0);

    /* A request and its pause take 5 ms. */
    assert_near(figure(result, "duration_s"), 0.1, 0);
    assert_between(figure(result, "vms.a.read.ops"), 1, 21);
    assert_near(figure(result, "vms.a.write.ops"), 0, 0);
    assert_at_most(figure(result, "vms.a.client.all.iops"), 220);
    assert_near(figure(result, "vms.a.client.all.latency_ms.mean"),
                figure(raw, "read.lat_ns.mean") / 3e6, 1e-6);
}

TEST(fio_keeps_its_pauses_after_the_warm_up_and_outlasts_errors)
{
    need_fuse();
    need_program("fio");
    put_file("j.fio", "[j]\ntime_based\nthinktime=9ms\n");
    put_file("s.yaml", "warmup: 400ms\nduration: 300ms\n" DATASTORE "vms:\n"
                       "  a: { size: 1GiB, workload: { fio: j.fio } }\n  b: { size: 1GiB, "
                       "workload: { think: 9ms } }\n"
                       "events: [ { at: 0ms, do: eio a 20%% }, { at: 0ms, do: eio b 20%% } ]");

    json_t *result = shell_json("diskbed run s.yaml --json");

    /* Each request that succeeds is followed by a pause, so at most 31 do. */
    assert_between(figure(result, "vms.a.all.ops"), 1, 31);
    assert_between(figure(result, "vms.b.all.ops"), 1, 31);
    assert_at_least(figure(result, "vms.a.errors") + figure(result, "vms.b.errors"), 1);
}

/* Each job has one request out, of 5 ms, and they never overlap: 200 IOPS is the most. */
TEST(jobs_that_start_apart_are_timed_from_first_to_last)
{
    static const struct {
        const char *options;
        double least_s;
    } cases[] = { { "wait_for=a", 0.16 }, { "startdelay=300ms", 0.38 } };

    need_fuse();
    need_program("fio");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_scenario("fio",
                     keep(xasprintf("[global]\nsize=64k\ngroup_reporting\n[a]\n[b]\nrw=write\n%s\n",
                                    cases[i].options)));

        json_t *result =
            shell_json("diskbed run s.yaml --set datastores.lun.drive.latency=5ms --json");

        assert_near(figure(result, "vms.a.client.all.ops"), 32, 0);
        assert_at_least(figure(result, "vms.a.client.duration_s"), 0.95 * cases[i].least_s);
        assert_at_most(figure(result, "vms.a.client.all.iops"), 210);
    }
}

TEST(both_clocks_start_with_the_first_job)
{
    put_scenario("fio", "[j]\nsize=10m\nstartdelay=200ms\nruntime=10\ntime_based\n");
    put_file("later", "[j]\nsize=10m\nstartdelay=300ms\nruntime=10\ntime_based\n");
    put_file("stages", "[a]\nsize=400k\n[b]\nstonewall\nsize=400k\nstartdelay=150ms\n");

    json_t *pair = shell_json("diskbed simulate s.yaml --set duration=400ms --json "
                              "--set 'vms.b={ size: 1GiB, workload: { fio: later } }'");
    json_t *beside = shell_json("diskbed simulate s.yaml --set duration=400ms --json "
                                "--set 'vms.b={ size: 1GiB, workload: { clients: 1 } }'");
    json_t *staged = shell_json("diskbed simulate s.yaml --set vms.a.workload.fio=stages --json");

    assert_near(figure(pair, "vms.a.all.ops"), 400, 1);
    assert_near(figure(pair, "vms.b.all.ops"), 300, 1);
    assert_near(figure(beside, "vms.a.all.ops"), 200, 1);
    assert_near(figure(staged, "duration_s"), 0.25, PERCENT(1));
    need_fuse();
    need_program("fio");
    assert_at_least(figure(shell_json("diskbed run s.yaml --set duration=400ms --json"),
                           "vms.a.client.duration_s"),
                    0.39);
}

TEST(a_job_that_verifies_gets_its_data_back)
{
    put_scenario("fio", "[j]\nrw=write\nsize=64k\nverify_pattern=0xab\n");
    assert_contains(shell("diskbed simulate s.yaml").err, "w:4: verify_pattern is not modelled");
    need_fuse();
    need_program("fio");
    shell_fails(2, "verifies its data", "diskbed run s.yaml --store none");
    assert_near(figure(shell_json("diskbed run s.yaml --json"), "vms.a.read.ops"), 16, 0);
}

TEST(ffsbs_report_is_read)
{
    struct error error;

    put_file(
        "report",
        "Benchmark took 2.00 sec\n\nTotal Results\n"
        "  read :  4\t 2.00\t100.000%%\t100.000%%\t 8KB/sec\n-\n2.00 Transactions per Second\n"
        "Read Throughput: 8KB/sec\n[   open]\t0.1\t0.1\t0.1\t1\n[   read]\t2.0\t5.0\t8.0\t4\n   -\n"
        "====\n[   open]\tTotal calls: 1\n\n0.1\n====\n[   read]\tTotal calls: "
        "4\n\n2.0\n4.0\n6.0\n8.0\n"
        "====\n[  write]\tTotal calls: 0\n\n0.5%% User   Time\n");

    json_t *client = keep_json(ffsb_report_load("report", 2, &error));

    assert_ok(client, error);
    assert_near(figure(client, "read.iops"), 4, 0);
    assert_near(figure(client, "read.bytes"), 16 * KiB, 0);
    assert_near(figure(client, "all.latency_ms.mean"), 2.5, 0);
    assert_near(figure(client, "read.latency_ms.p99"), 4, PERCENT(1));
    assert_near(figure(client, "report.transactions.read"), 4, 0);
    put_file("report", "FFSB version 6.0-RC2 started\n");
    assert_null(ffsb_report_load("report", 1, &error));
}

TEST(a_public_ffsb_report_is_read)
{
    struct error error;
    json_t *client = keep_json(ffsb_report_load(reference_file("jobs/ffsb-output.txt"), 1, &error));

    assert_ok(client, error);
    assert_near(figure(client, "read.ops"), 24133, 0);
    assert_near(figure(client, "read.bytes"), 24133 * 4096.0, PERCENT(0.2));
    assert_near(figure(client, "write.latency_ms.mean"), 0.018288, 1e-6);
    assert_near(figure(client, "write.latency_ms.max"), 780.151978, 1e-6);
    assert_near(figure(client, "report.transactions_per_s"), 16274.98, 0);
    assert_null(json_at(client, "read.latency_ms.p50"));
}

TEST(ffsb_runs_on_a_tree)
{
    need_fuse();
    need_program("ffsb");
    put_file("outside/data/file", "precious\n");
    put_scenario("ffsb", "time = 1\ndirectio = 1\n" FILESYSTEM GROUP "[end]\n");

    json_t *result =
        shell_json("diskbed run s.yaml --set datastores.lun.drive.latency=10ms --json");

    /* The layout is no part of the result. */
    assert_near(figure(result, "vms.a.write.ops"), 0, 0);
    assert_near(figure(result, "vms.a.client.read.ops"), figure(result, "vms.a.read.ops"), 0);
    assert_at_least(figure(result, "vms.a.client.read.latency_ms.mean"), 0.95 * 10);
    assert_string_equal(shell_ok("cat outside/data/file"), "precious\n");
}

TEST(fio_stands_in_for_a_missing_ffsb)
{
    need_fuse();
    need_program("fio");
    put_file("w", "time = 60\n[filesystem]\nnum_files = 11520\nmin_filesize = 16m\nmax_filesize = "
                  "16m\n[end]\n" GROUP
                  "[end]\n[threadgroup]\nnum_threads = 1\nwrite_weight = 1\ndelete_weight = 1\n"
                  "write_size = 1m\nwrite_blocksize = 16k\n[end]\n");
    put_file("s.yaml",
             "duration: 200ms\n" DATASTORE "vms:\n  a: { size: 200GiB, workload: { ffsb: w } }\n"
             "  b: { size: 1GiB, workload: { ffsb: " SOURCE_DIR
             "/scenarios/jobs/kraft-ffsb-2r.ffsb } }\n");

    json_t *result = shell_json(
        "%s diskbed run s.yaml --set datastores.lun.drive.latency=5ms --json", path_with("fio"));

    assert_contains(warnings_of(result), "no ffsb is on PATH");
    assert_contains(warnings_of(result), "delete_weight is not modelled");
    assert_string_equal(json_string_value(json_at(result, "vms.a.client.tool")), "fio");
    assert_near(figure(result, "vms.a.client.read.bytes") / figure(result, "vms.a.client.read.ops"),
                4 * KiB, 0);
    assert_near(figure(result, "vms.a.client.write.bytes") /
                    figure(result, "vms.a.client.write.ops"),
                16 * KiB, 0);
    assert_near(figure(result, "vms.b.client.all.bytes") / figure(result, "vms.b.client.all.ops"),
                32 * KiB, 0);
    assert_at_most(figure(result, "vms.a.outstanding.max"), 3);
}

TEST(postmark_runs_in_three_vms_at_once)
{
    need_fuse();
    need_program("postmark");
    put_file("outside/1", "precious\n");
    put_file("sizes", "set size 500 4000\n");
    put_file("w", "# mail\nset location outside\nload sizes\nset number 40\nset transactions 50\n"
                  "set report terse\nrun outside/1\nquit\n");
    put_file("s.yaml",
             DATASTORE "vms: { a: &vm { size: 1GiB, workload: { postmark: w } }, b: *vm, c: *vm }");

    json_t *result = shell_json("diskbed run s.yaml --json");
    const char *name;
    const json_t *vm;

    assert_near(figure(result, "datastores.lun.issue_queue.max"), 3, 0);
    json_object_foreach (json_at(result, "vms"), name, vm) {
        const json_t *report = json_at(vm, "client.report");

        /* Each transaction reads or appends. The first precedes the start, and a file is one read.
         */
        assert_near(figure(report, "transactions"), 50, 0);
        assert_between(figure(report, "files.read") + figure(report, "files.appended"), 45, 50);
        assert_between(figure(report, "files.read") - figure(vm, "read.ops"), 0, 1);
        assert_between(figure(report, "read_bytes") - figure(vm, "read.bytes"), -10, 4010);
        assert_at_most(figure(vm, "client.write.bytes"),
                       figure(report, "written_bytes") - 40 * 500);
        assert_between(figure(report, "transactions_per_s"), 1, 550);
    }
    assert_string_equal(shell_ok("ls outside; cat outside/1"), "1\nprecious\n");
}

TEST(postmark_fills_the_duration_beside_other_tools)
{
    need_fuse();
    need_program("postmark");
    need_program("fio");
    put_file("w", "set number 10\nset transactions 10\nset size 500\nset bias create -1\n");
    put_file("s.yaml",
             "duration: 300ms\n" DATASTORE "vms:\n  a: { size: 1GiB, workload: { postmark: w } }\n"
             "  b: { size: 1GiB, workload: { clients: 1 } }\n"
             "  c: { size: 1GiB, workload: { postmark: " SOURCE_DIR
             "/scenarios/jobs/kraft-pm-2.postmark } }\n");

    json_t *result = shell_json("diskbed run s.yaml --json");

    assert_near(figure(result, "duration_s"), 0.3, 0);
    assert_at_least(figure(result, "vms.a.all.ops"), 1);
    assert_at_least(figure(result, "vms.b.all.ops"), 1);
    assert_at_least(figure(result, "vms.c.client.all.ops"), 1);
    assert_contains(warnings_of(result), "Postmark in c finished no run");
}

static void assert_nothing_left(void)
{
    assert_string_equal(shell_ok("ls -A tmp; grep -F $PWD/tmp /proc/mounts || true"), "");
    assert_string_equal(
        shell_ok("{ ls -l /proc/[0-9]*/cwd 2>&1 || true; } | grep -F $PWD/tmp || true"), "");
}

TEST(a_failed_or_interrupted_run_leaves_nothing_behind)
{
    need_fuse();
    need_program("postmark");
    put_file("w", "set number 10\nset transactions 100000\nset bias create -1\n");
    put_file("j.fio", "[j]\n");
    put_file("s.yaml", DATASTORE "vms:\n  a: { size: 1GiB, workload: { postmark: w } }\n"
                                 "  b: { size: 1GiB, workload: { fio: j.fio } }\n");
    shell_ok("mkdir tmp");
    shell_fails(1, "fio is not on PATH", "TMPDIR=$PWD/tmp %s diskbed run s.yaml",
                path_with("postmark"));
    put_file("bin/fio", "#!/bin/sh\necho broken\nexit 3\n");
    shell_fails(1, "ended with status 3:\nbroken",
                "chmod +x bin/fio; TMPDIR=$PWD/tmp PATH=$PWD/bin diskbed run s.yaml");
    assert_nothing_left();

    struct outcome outcome =
        shell("TMPDIR=$PWD/tmp diskbed run s.yaml --set vms.b.workload=null &\n"
              "until grep -qs Performing tmp/*/postmark-a/output.txt; do sleep 0.02; done\n"
              "kill $!; wait $!");

    assert_contains(outcome.err, "SIGTERM");
    assert_nothing_left();
}

TESTS(CASE(bad_files_are_refused_before_anything_runs), CASE(simulate_names_what_it_leaves_out),
      CASE(devices_become_the_disk_and_files_get_plain_names),
      CASE(nothing_outside_the_mount_is_touched),
      CASE(the_duration_cuts_stages_off_and_time_scale_is_taken_back),
      CASE(fio_keeps_its_pauses_after_the_warm_up_and_outlasts_errors),
      CASE(jobs_that_start_apart_are_timed_from_first_to_last),
      CASE(both_clocks_start_with_the_first_job), CASE(a_job_that_verifies_gets_its_data_back),
      CASE(ffsbs_report_is_read), CASE(a_public_ffsb_report_is_read), CASE(ffsb_runs_on_a_tree),
      CASE(fio_stands_in_for_a_missing_ffsb), CASE(postmark_runs_in_three_vms_at_once),
      CASE(postmark_fills_the_duration_beside_other_tools),
      CASE(a_failed_or_interrupted_run_leaves_nothing_behind))
