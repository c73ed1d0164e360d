/* `fit` against real devices, and against modelled ones whose parameters are known. */
#include "bench/formats/fio/measured_point.h"
#include "tests/support/shell.h"

#define SHEET "rpm: 7200, capacity: 20GB, seek: { track: 1ms, average: 8ms, full: 16ms }"

static void put_scenario(const char *path, const char *datastore, const char *vm)
{
    put_file(path, "datastores: { lun: { %s } }\nvms: { a: { %s } }\n", datastore, vm);
}

/* As fio 2.2 wrote it, in µs, behind a line of text. */
static void put_old_report(const char *path, unsigned depth, double iops)
{
    put_file(path,
             "note: no clock\n{ \"jobs\": [ { \"jobname\": \"randread\", \"read\": { \"iops\": %f, "
             "\"bw\": %f, \"lat\": { \"mean\": %f } } } ] }\nDisk stats\n",
             iops, 4 * iops, depth * 1e6 / iops);
}

static double demerit_ms(const char *trace, const char *replayed)
{
    return strtod(shell_ok("awk '{ print $5 / 1e3 }' %s | sort -g >measured; "
                           "awk -F, 'NR > 1 { print $5 / 1e6 }' %s | sort -g | paste - measured | "
                           "awk '{ s += ($1 - $2) ^ 2 } END { print sqrt(s / NR) }'",
                           trace, replayed),
                  NULL);
}

TEST(half_a_real_disks_trace_predicts_the_other_half)
{
    static const struct {
        const char *trace, *profile, *size;
        double disksim_ms;
    } disks[] = { { "drives/atlas10k.trace",
                    "model: hdd, rpm: 10025, capacity: 9184760832B, cylinders: 10042, heads: 6, "
                    "sectors_per_track: [334, 229], buffer: 2MiB, write_cache: true, "
                    "seek: { track: 1.25ms, average: 5.6ms, full: 10.83ms }",
                    "9184760832B", 0.268 },
                  { "drives/cheetah15k5.trace", "profile: cheetah-15k5", "146815737344B", 0.297 } };

    for (size_t i = 0; i < ARRAY_SIZE(disks); i++) {
        const char *trace = reference_file(disks[i].trace);

        shell_ok("head -2500 '%s' >first; tail -2500 '%s' >second", trace, trace);
        put_scenario("sheet.yaml", keep(xasprintf("drive: { %s }", disks[i].profile)),
                     keep(xasprintf("size: %s, workload: { trace: second }", disks[i].size)));
        shell_ok("diskbed fit sheet.yaml --trace first --hold-out 0 -o fitted.yaml");
        shell_ok("diskbed simulate fitted.yaml --trace-out out");
        assert_between(demerit_ms("second", "out/a.csv"), 0.01, disks[i].disksim_ms);
    }
}

TEST(three_depths_of_a_real_sweep_predict_the_three_between)
{
    static const struct {
        const char *folder, *drive;
        double limit_pct;
    } devices[] = {
        { "sweeps/raptor-2018",
          "drive: { model: hdd, rpm: 10000, capacity: 74GB, "
          "seek: { average: 4.5ms }, write_cache: true }",
          10 },
        { "sweeps/ssd-intel-s4610", "drive: { model: ssd, buffer: 1MiB }", 20 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(devices); i++) {
        put_scenario("sheet.yaml", devices[i].drive, "size: 1GiB");

        json_t *fit = shell_json("diskbed fit sheet.yaml --fio '%s'/randread-*-1.json --json "
                                 "--hold-out 2,8,16,64 -o fitted.yaml",
                                 reference_file(devices[i].folder));

        assert_int_equal(json_array_size(json_at(fit, "fitted.rows")), 3);
        assert_at_most(figure(fit, "held_out.error_pct"), devices[i].limit_pct);
    }
}

TEST(the_fitted_disk_also_does_what_the_trace_did_not)
{
    const char *workload = "size: 20GB, workload: { clients: 4, read: 60%, random: 70%, "
                           "size: { 4KiB: 60%, 64KiB: 40% }, think: 20ms }";
    const char *probe = "--set 'vms.a.workload={ size: 16KiB }' --set duration=30s --json";

    put_scenario("real.yaml",
                 "drive: { model: hdd, " SHEET ", access_overhead: 2ms, bandwidth: 20MB/s }",
                 workload);
    put_scenario("sheet.yaml", "drive: { model: hdd, " SHEET ", write_cache: true }", workload);
    shell_ok("diskbed simulate real.yaml --set duration=6s --trace-out out");
    assert_contains(
        shell_ok("diskbed fit sheet.yaml --trace out/a.csv --hold-out 10%% -o fit.yaml"),
        "Held out");
    assert_contains(shell_ok("cat fit.yaml"), "write_cache: false");
    assert_near(figure(shell_json("diskbed simulate fit.yaml %s", probe), "vms.a.all.iops"),
                figure(shell_json("diskbed simulate real.yaml %s", probe), "vms.a.all.iops"),
                PERCENT(5));
}

/* Four servers of 2 ms each. */
static void put_four_server_sweep(void)
{
    for (unsigned depth = 1; depth <= 16; depth *= 2)
        put_old_report(keep(xasprintf("depth%u.json", depth)), depth, 500.0 * MIN(depth, 4));
}

TEST(the_rest_of_the_scenario_stays_and_its_paths_still_resolve)
{
    put_four_server_sweep();
    put_file("in/drives/slow.yaml", "{ model: fixed, latency: 7ms }");
    put_file("in/one.csv", "time_ns,op,offset,bytes,latency_ns\n0,read,0,4096,1\n");
    put_file("in/my.yaml",
             "duration: 1s\n"
             "datastores: { lun: { drive: drives/slow.yaml }, "
             "other: { drive: drives/slow.yaml } }\n"
             "vms: { a: { size: 1GiB, datastore: lun, workload: { clients: 12 } },\n"
             "       b: { size: 1GiB, datastore: other, workload: { trace: one.csv } } }");
    shell_ok("mkdir -p out/deep");

    json_t *fit =
        shell_json("diskbed fit in/my.yaml --datastore lun --fio *.json -o out/deep/f.yaml --json");
    json_t *result = shell_json("mkdir moved; mv in out moved; "
                                "diskbed simulate moved/out/deep/f.yaml --json");

    assert_int_equal(json_array_size(json_at(fit, "held_out.rows")), 2);
    assert_int_equal(json_array_size(json_at(fit, "fitted.rows")), 5);
    assert_at_most(figure(fit, "held_out.error_pct"), 3);
    assert_near(figure(result, "vms.a.all.iops"), 2000, PERCENT(3));
    assert_near(figure(result, "vms.b.all.latency_ms.mean"), 7, 1e-6);
}

TEST(bad_input_is_refused_and_leaves_the_output_alone)
{
    static const char *const cases[][2] = {
        { "", "give --trace FILE or --fio JSON" },
        { "--fio depth1.json --hold-out 1", "leaves nothing to fit" },
        { "--fio depth1.json --hold-out 3", "no job ran at depth 3" },
        { "--fio s.yaml", "there is no fio report" },
        { "--fio depth1.json --datastore nul", "is not among the datastores" },
        { "--trace short.csv", "trace for longer" },
        { "--trace far.csv", "far.csv:2: the request ends at" },
    };

    put_four_server_sweep();
    put_scenario("s.yaml", "drive: { model: fixed, capacity: 1GiB }", "size: 1GiB");
    put_file("short.csv", "time_ns,op,offset,bytes,latency_ns\n0,read,0,4096,1\n");
    put_file("far.csv", "time_ns,op,offset,bytes,latency_ns\n0,read,1073741824,4096,1\n");
    put_file("old.yaml", "kept");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        shell_fails(2, cases[i][1], "diskbed fit s.yaml -o old.yaml %s", cases[i][0]);
    assert_string_equal(shell_ok("cat old.yaml*"), "kept");
}

static struct fio_points points_of(const char *name)
{
    struct fio_points points = { 0 };
    struct error error;

    assert_ok(fio_points_load(&points, reference_file(name), &error), error);
    keep(points.items);
    return points;
}

TEST(fio_reports_of_all_ages_give_their_workloads)
{
    struct fio_points old = points_of("fio-output/pkb-sample.json");
    const struct fio_point *mix = points_of("fio-output/mix-3.36.json").items;
    const struct fio_point *raid = points_of("sweeps/raid5-highpoint/randwrite-8-1.json").items;

    assert_int_equal(old.count, 5);
    assert_true(old.items[1].random_share == 0 && old.items[1].size_bytes == 512 * KiB);
    assert_true(old.items[3].random_share == 1 && old.items[3].clients == 1);
    assert_true(old.items[4].clients == 64 && old.items[4].guessed);
    assert_true(mix->size_bytes == 128 * KiB && mix->span_bytes == 100 * MiB);
    assert_near(mix->read_share, 0.5, PERCENT(3));
    assert_true(raid->clients == 8 && raid->read_share == 0 && raid->span_bytes == 50000 * MiB);
    assert_near(raid->iops, 265, PERCENT(0.5));
}

TESTS(CASE(half_a_real_disks_trace_predicts_the_other_half),
      CASE(three_depths_of_a_real_sweep_predict_the_three_between),
      CASE(the_fitted_disk_also_does_what_the_trace_did_not),
      CASE(the_rest_of_the_scenario_stays_and_its_paths_still_resolve),
      CASE(bad_input_is_refused_and_leaves_the_output_alone),
      CASE(fio_reports_of_all_ages_give_their_workloads))
