/* calibrate and predict, on devices whose answers are known. */
#include "tests/support/shell.h"

#define HEADER "run,vm,clients,size_bytes,read_pct,random_pct,span_bytes,iops,latency_ms"
#define ONE_SERVER "{ model: fixed, latency: 1ms, parallel: 1 }"

static void put_scenario(const char *path, const char *drive, const char *first, const char *second)
{
    put_file(path,
             "duration: 1s\nwarmup: 200ms\ndatastores: { lun: { drive: %s } }\n"
             "vms: { a: { size: 200GiB, %s }, b: { size: 200GiB, %s } }\n",
             drive, first, second);
}

static void calibrate_on(const char *drive, const char *vary, const char *predictor)
{
    put_scenario("one.yaml", drive, "workload: { span: 1GiB }", "");
    shell_ok("diskbed sweep one.yaml --virtual %s -o t.csv && diskbed calibrate %s t.csv -o m.json",
             vary, predictor);
}

/* The question's drive is absurd, since a prediction must not look at it. */
static json_t *ask(const char *first, const char *second, const char *options)
{
    put_scenario("q.yaml", "{ model: fixed, latency: 9s }", first, second);
    return shell_json("diskbed predict m.json q.yaml --json %s", options);
}

static double latency_ms(const char *first, const char *second, const char *options)
{
    return figure(ask(first, second, options), "vms.a.all.latency_ms.mean");
}

static const char *warnings_of(const json_t *document)
{
    return keep(json_dumps(json_at(document, "warnings"), 0));
}

typedef double latency_fn(double clients, double size_kib, double span_gib);

static void put_table(latency_fn *latency_of)
{
    static const double clients[] = { 5, 10, 20, 30, 50, 80, 100 };
    static const double spans_gib[] = { 1, 2, 4, 16, 32, 64 };
    FILE *table = fopen("t.csv", "w");
    unsigned run = 0;

    check(table, "t.csv: %m");
    fputs(HEADER "\n", table);
    for (size_t i = 0; i < ARRAY_SIZE(spans_gib); i++) {
        for (size_t j = 0; j < ARRAY_SIZE(clients); j++) {
            for (int size_kib = 4; size_kib <= 64; size_kib *= 4) {
                /* A ripple stands for noise, without which every term would be significant. */
                double ms =
                    latency_of(clients[j], size_kib, spans_gib[i]) + (++run % 2 ? 1e-3 : -1e-3);

                fprintf(table, "%u,a,%g,%d,100,100,%.0f,%.9g,%.9g\n", run, clients[j],
                        size_kib * 1024, spans_gib[i] * GiB, 1000 * clients[j] / ms, ms);
            }
        }
    }
    fclose(table);
}

TEST(the_surface_finds_both_limits_of_a_fixed_drive)
{
    /* 4 requests of 2 ms at once, and 100 MB/s: 0.5 ms apart, or 0.49 ms per 48 KiB. */
    calibrate_on("{ model: fixed, latency: 2ms, parallel: 4, bandwidth: 100MB/s }",
                 "--vary clients=1..32:x2 --vary size=4KiB,16KiB,128KiB", "queueing");

    json_t *within = ask("workload: { clients: 20, size: 96KiB, span: 1GiB }", "", "");
    json_t *beyond = ask("workload: { clients: 30, span: 512MiB }",
                         "workload: { clients: 30, span: 512MiB }", "");

    assert_near(figure(within, "vms.a.all.iops"), 1e8 / (96 * KiB), PERCENT(3));
    assert_true(json_is_true(json_at(within, "in_range")));
    assert_string_equal(warnings_of(within), "[]");
    assert_near(figure(beyond, "vms.b.all.latency_ms.mean"), 60 * 2.04 / 4, PERCENT(3));
    assert_near(figure(beyond, "vms.b.all.iops"), 4 / 2.04e-3 / 2, PERCENT(3));
    assert_true(json_is_false(json_at(beyond, "in_range")));
    assert_contains(warnings_of(beyond), "client count of 60 is outside the calibrated range");
    assert_contains(warnings_of(ask("workload: { read: 0%, span: 1GiB }", "", "")),
                    "measure read=0% random=100%");
}

TEST(a_device_that_never_saturated_is_said_to_be_in_doubt)
{
    calibrate_on("{ model: fixed, latency: 1ms }", "--vary clients=1,2,4,8", "queueing");

    json_t *answer = ask("workload: { clients: 16, span: 1GiB }", "", "");

    assert_near(figure(answer, "vms.a.all.latency_ms.mean"), 1, PERCENT(1));
    assert_contains(warnings_of(answer), "had not saturated");
}

TEST(rates_and_pauses_follow_queueing_theory)
{
    calibrate_on(ONE_SERVER, "--vary clients=1..16:x2", "queueing");
    /* M/D/1 at 80% load waits two service times. */
    assert_near(latency_ms("workload: { rate: 800/s }", "", ""), 3, PERCENT(3));
    /* Far past saturation the response time law gives 50 * 1 ms - 10 ms. */
    assert_near(latency_ms("workload: { clients: 50, think: 10ms }", "", ""), 40, PERCENT(2));
    assert_near(latency_ms("workload: { clients: 50, think: 10ms }", "", "--solver mva"), 40,
                PERCENT(2));

    json_t *simulated = ask("workload: { clients: 50, think: 10ms }", "", "--solver simulation");

    assert_near(figure(simulated, "vms.a.all.latency_ms.mean"), 40, PERCENT(2));
    assert_between(figure(simulated, "vms.a.all.latency_ms.ci95"), 1e-9, 1);
    ask("workload: { rate: 1/s }", "", "");
    shell_fails(2, "cannot keep up",
                "diskbed predict m.json q.yaml --set vms.a.workload.rate=1100/s");
}

TEST(a_fair_queue_is_learned_from_unlike_vms_or_told)
{
    static const char heavy[] = "weight: 3, workload: { clients: 60 }";
    static const char light[] = "workload: { clients: 60 }";

    calibrate_on(ONE_SERVER, "--vary clients=1..64:x4", "queueing");
    assert_near(figure(ask(heavy, light, ""), "vms.a.all.iops"), 500, PERCENT(1));
    assert_contains(warnings_of(ask(heavy, light, "")), "--fair-depth");
    assert_near(figure(ask(heavy, light, "--fair-depth 32"), "vms.a.all.iops"), 750, PERCENT(1));

    put_scenario("two.yaml", ONE_SERVER, "workload: { clients: 4 }", "workload: { clients: 90 }");
    shell_ok("diskbed sweep two.yaml --virtual --vary vms.a.workload.clients=4,30 -o u.csv && "
             "sed '1d; s/^/u/' u.csv | cut -d, -f1-19 >>t.csv && "
             "diskbed calibrate queueing t.csv -o m.json");
    assert_near(figure(ask(heavy, light, ""), "vms.a.all.iops"), 750, PERCENT(1));
}

/* Equation 1 up to 4 GiB. Above, equation 2 with another slope past 30 clients. */
static double published_form(double t, double s, double f)
{
    return f <= 4 ? 0.002 * t * s + 0.03 * t : 1 + (t <= 30 ? 0.1 : 0.3) * t * log(f) + 0.01 * s;
}

TEST(the_published_method_finds_its_thresholds_and_terms)
{
    put_table(published_form);

    json_t *model = shell_json("diskbed calibrate queueing t.csv -o m.json --json");
    const json_t *cases = json_at(model, "published.random reads.cases");
    const json_t *cached = json_array_get(cases, 0);

    assert_int_equal(json_array_size(cases), 3);
    assert_near(figure(cached, "span_limit_bytes"), 4.0 * GiB, 1e-6);
    assert_near(figure(json_array_get(cases, 1), "client_limit"), 30, 0);
    assert_near(figure(cached, "cache.ts.coefficient"), 0.002, PERCENT(1));
    assert_null(json_at(cached, "cache.s"));
    assert_at_least(figure(cached, "cache.r_squared"), 0.9999);
    assert_near(latency_ms("workload: { clients: 75, size: 8KiB, span: 20GiB }",
                           "workload: { clients: 75, size: 8KiB, span: 20GiB }",
                           "--method published"),
                published_form(150, 8, 40), PERCENT(1));
    shell_fails(
        2, "knows no mixes",
        "diskbed predict m.json q.yaml --method published --set 'vms.*.workload.read=50%%'");
    shell_fails(2, "no fit for random writes",
                "diskbed predict m.json q.yaml --method published --set 'vms.*.workload.read=0%%'");
}

/* A cache of 8 GiB with a demand of 0.02 ms, before drives with one of 0.5 ms. */
static double cached_device(double t, UNUSED double s, double f)
{
    return fmax(0.3, t * fmax(0.02, 0.5 * (1 - 8 / f)));
}

TEST(the_surface_finds_a_cache_between_the_measured_spans)
{
    put_table(cached_device);
    shell_ok("diskbed calibrate queueing t.csv -o m.json");
    assert_near(latency_ms("workload: { clients: 40, span: 7GiB }", "", ""),
                cached_device(40, 4, 7), PERCENT(5));
    assert_near(latency_ms("workload: { clients: 40, span: 10GiB }", "", ""),
                cached_device(40, 4, 10), PERCENT(5));
}

TEST(traces_give_the_published_network_its_raid_station)
{
    /* A quarter of the span fits the cache. */
    put_scenario("one.yaml", "{ model: fixed, latency: 5ms }", "workload: { span: 1GiB }", "");
    shell_ok("diskbed sweep one.yaml --virtual --vary clients=4,8,16 --trace-out traces -o t.csv "
             "--set 'datastores.lun.cache={ volatile: 256MiB, prefetch: false, warm: true }' "
             "--set datastores.lun.link.latency=100us && mkdir moved && mv t.csv traces moved");

    json_t *model = shell_json("diskbed calibrate queueing moved/t.csv -o m.json --json");
    const json_t *fit = json_array_get(json_at(model, "published.random reads.cases"), 0);
    static const char question[] = "workload: { clients: 12, span: 1GiB }";

    assert_near(figure(fit, "miss_share"), 0.75, PERCENT(5));
    assert_near(figure(fit, "raid.1.coefficient"), 5, PERCENT(5));
    assert_near(latency_ms(question, "", "--method published"),
                latency_ms(question, "", "--method published --solver mva"), PERCENT(2));
}

/* Reads and writes each have a link of their own, so one server of fixed speed cannot fit. */
TEST(the_petri_net_learns_whether_reads_and_writes_overlap)
{
    static const char reader[] = "workload: { clients: 8, span: 512MiB }";
    static const char writer[] = "workload: { clients: 16, read: 0%, span: 512MiB }";
    static const char vary[] = "--vary clients=4,12,24,32 --vary read=0%..100%:25%";

    calibrate_on(ONE_SERVER, vary, "qpn");
    assert_near(latency_ms(reader, writer, ""), 24, PERCENT(3));
    assert_near(latency_ms(reader, writer, "--solver simulation"), 24, PERCENT(3));
    assert_near(latency_ms(reader, writer, "--method published"), 24, PERCENT(3));
    assert_near(latency_ms("workload: { clients: 20, read: 70% }", "", ""), 20, PERCENT(3));

    calibrate_on("{ model: fixed, latency: 1us }, link: { bandwidth: 4096000B/s, duplex: true }",
                 vary, "qpn");

    json_t *answer = ask(reader, writer, "");

    assert_near(figure(answer, "vms.a.read.latency_ms.mean"), 8, PERCENT(15));
    assert_near(figure(answer, "vms.b.write.latency_ms.mean"), 16, PERCENT(15));
}

/* The array gave 1224 and 375 IOPS at depth 32, which calibration does not see. */
TEST(a_real_raid_is_extrapolated_from_its_fio_reports)
{
    shell_ok("diskbed sweep --import '%s' -o all.csv && awk -F, '$3 != 32' all.csv >t.csv && "
             "diskbed calibrate queueing t.csv -o m.json",
             reference_file("sweeps/raid5-highpoint"));
    assert_near(figure(ask("workload: { clients: 32 }", "", ""), "vms.a.all.iops"), 1224,
                PERCENT(5));
    assert_near(figure(ask("workload: { clients: 32, read: 0% }", "", ""), "vms.a.all.iops"), 375,
                PERCENT(5));
}

TEST(a_thin_or_faulty_table_is_refused_with_what_it_lacks)
{
    put_file("t.csv", HEADER "\n1,a,4,4096,100,100,1e9,1000,4\n2,a,4,8192,100,100,1e9,1000,4\n");
    shell_fails(2, "random reads are missing at other client counts",
                "diskbed calibrate queueing t.csv -o m.json");
    shell_fails(2, "mixed runs of reads and writes are missing",
                "diskbed calibrate qpn t.csv -o m.json");
    shell_fails(2, "the input itself", "diskbed calibrate qpn t.csv -o ./t.csv");
    put_file("t.csv", HEADER "\n1,a,4,4096,50,100,1e9,1000,4\n2,a,8,4096,50,100,1e9,1000,8\n"
                             "3,a,9,4096,50,100,1e9,1000,9\n");
    shell_fails(2, "measure read=100% size=4KiB", "diskbed calibrate qpn t.csv -o m.json");
    put_file("t.csv", HEADER "\n1,a,4,4096,150,100,1e9,1000,4\n");
    shell_fails(2, "t.csv:2: read_pct: 150 is out of range",
                "diskbed calibrate qpn t.csv -o m.json");
    shell_ok("test ! -e m.json");

    put_file("t.csv", HEADER "\n1,a,1,4096,0,0,0,1000,1000\n2,a,2,4096,0,0,0,1000,2000\n"
                             "3,a,4,4096,0,0,0,1000,4000\n");
    assert_contains(shell("diskbed calibrate queueing t.csv -o m.json").err, "in milliseconds");
}

TEST(runs_with_pauses_calibrate_too_and_a_question_may_be_a_job_file)
{
    calibrate_on(ONE_SERVER, "--vary clients=1,8,16,32 --vary think=5ms", "queueing");
    put_file("j.fio",
             "[j]\nrw=randread\nsize=1g\nioengine=libaio\ndirect=1\niodepth=10\nnumjobs=2\n");
    put_file("q.yaml", "vms: { a: { size: 4GiB, workload: { fio: j.fio } } }\n");
    assert_near(
        figure(shell_json("diskbed predict m.json q.yaml --json"), "vms.a.all.latency_ms.mean"), 20,
        PERCENT(3));
    shell_fails(2, "run 1 has two rows",
                "cat t.csv t.csv >u.csv; diskbed calibrate queueing u.csv -o n.json");
}

TEST(a_damaged_model_is_refused)
{
    calibrate_on(ONE_SERVER, "--vary clients=1,2,4", "queueing");
    shell_fails(
        2, "calibrate it again",
        "sed 's/\"format\": 1/\"format\": 2/' m.json >n.json; diskbed predict n.json one.yaml");
    shell_fails(2, "\"noise\" is missing",
                "sed s/noise/x/ m.json >n.json; diskbed predict n.json one.yaml");
    shell_fails(2, "n.json:", "head -c 300 m.json >n.json; diskbed predict n.json one.yaml");
    shell_fails(2, "did you mean \"published\"",
                "diskbed predict m.json one.yaml --method publishd");
}

/* The drive serves 1,000 requests a second. Latency at a limit follows from Little's law. */
TEST(a_limit_holds_its_vm_and_leaves_the_rest_to_the_others)
{
    static const char limited[] = "limit: { iops: 100 }, workload: { clients: 4, span: 1GiB }";

    calibrate_on(ONE_SERVER, "--vary clients=1..16:x2", "queueing");

    json_t *pair = ask(limited, "workload: { clients: 4, span: 1GiB }", "");
    json_t *both = ask(limited, "limit: { iops: 600 }, workload: { clients: 4, span: 1GiB }", "");

    assert_near(figure(pair, "vms.a.all.iops"), 100, 1e-6);
    assert_near(figure(pair, "vms.a.all.latency_ms.mean"), 40, 1e-6);
    assert_near(figure(pair, "vms.b.all.iops"), 900, PERCENT(3));
    assert_near(figure(both, "vms.b.all.iops"), 600, 1e-6);
    assert_near(latency_ms("limit: { bandwidth: 400KiB/s }, workload: { size: 4KiB }", "", ""), 10,
                1e-6);
    assert_near(latency_ms("limit: { iops: 5000 }, workload: { clients: 4 }", "", ""), 4,
                PERCENT(3));
    assert_near(latency_ms(limited, "", "--method published"), 40, 1e-6);
    assert_contains(warnings_of(ask(limited, "workload: { clients: 4 }", "--method published")),
                    "as if it had none");
    shell_fails(2, "grows without end",
                "diskbed predict m.json one.yaml --set vms.a.limit.iops=50 "
                "--set vms.a.workload.rate=100/s");
    shell_fails(2, "write `diskbed predict m.json hdd`", "diskbed predict hdd m.json");
}

TEST(a_model_that_missed_its_table_says_so_in_each_answer)
{
    calibrate_on(ONE_SERVER, "--vary clients=1..16:x2", "queueing");
    assert_null(strstr(warnings_of(ask("workload: { span: 1GiB }", "", "")), "in calibration"));
    calibrate_on(ONE_SERVER, "--vary clients=1..4:x2 --vary datastores.lun.drive.latency=1ms,9ms",
                 "queueing");
    assert_contains(warnings_of(ask("workload: { span: 1GiB }", "", "")), "% off on");
}

TESTS(CASE(the_surface_finds_both_limits_of_a_fixed_drive),
      CASE(a_device_that_never_saturated_is_said_to_be_in_doubt),
      CASE(rates_and_pauses_follow_queueing_theory),
      CASE(a_fair_queue_is_learned_from_unlike_vms_or_told),
      CASE(the_published_method_finds_its_thresholds_and_terms),
      CASE(the_surface_finds_a_cache_between_the_measured_spans),
      CASE(traces_give_the_published_network_its_raid_station),
      CASE(the_petri_net_learns_whether_reads_and_writes_overlap),
      CASE(a_real_raid_is_extrapolated_from_its_fio_reports),
      CASE(a_thin_or_faulty_table_is_refused_with_what_it_lacks),
      CASE(runs_with_pauses_calibrate_too_and_a_question_may_be_a_job_file),
      CASE(a_limit_holds_its_vm_and_leaves_the_rest_to_the_others),
      CASE(a_model_that_missed_its_table_says_so_in_each_answer), CASE(a_damaged_model_is_refused))
