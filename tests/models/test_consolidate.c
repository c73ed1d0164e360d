#include <stdio.h>

#include "emul/core/rng.h"
#include "models/consolidate/consolidate.h"
#include "tests/support/shell.h"

#define MEAN ".all.latency_ms.mean"

/* Poisson arrivals with exponential latencies, or else evenly spaced ones with constant latencies.
 */
struct source {
    size_t count;
    double gap_ms, latency_ms;
    bool random;
    uint64_t bytes;
};

static json_t *predicted(const char *method, struct source source, struct consolidation settings)
{
    struct recorded_vm tenants[3] = { 0 };
    struct rng rng = rng_from(1);
    struct error error;

    for (unsigned vm = 0; vm < settings.count; vm++) {
        struct recording recording = { xstrdup("trace"),
                                       xcalloc(source.count, sizeof(struct recorded)),
                                       source.count };
        double now_ms = 0;

        for (size_t i = 0; i < source.count; i++) {
            double latency_ms = source.latency_ms * (source.random ? rng_exponential(&rng, 1) : 1);

            now_ms += source.gap_ms * (source.random ? rng_exponential(&rng, 1) : 1);
            recording.requests[i] =
                (struct recorded){ llround(now_ms * 1e6), llround(latency_ms * 1e6),
                                   rng_next(&rng) >> 30, source.bytes };
        }
        tenants[vm] = (struct recorded_vm){ xasprintf("%c", 'a' + vm), .weight = 1 };
        assert_ok(tenant_add(&tenants[vm], recording, &error), error);
    }
    settings.tenants = tenants;

    json_t *result = consolidate(&settings, consolidation_method_find(method, &error), &error);

    for (unsigned vm = 0; vm < settings.count; vm++)
        tenant_destroy(&tenants[vm]);
    assert_ok(result, error);
    return keep_json(result);
}

static const char *warnings_of(const json_t *result)
{
    return keep(json_dumps(json_at(result, "warnings"), 0));
}

/* PM-1 of the paper's Table 3. */
TEST(product_form_is_equation_11)
{
    struct source pm_1 = { 1000, 0.72, 8.61, false, 32 * KiB };
    json_t *three = predicted("product-form", pm_1, (struct consolidation){ .count = 3 });
    json_t *two = predicted("product-form", pm_1, (struct consolidation){ .count = 2 });

    assert_near(figure(three, "vms.a" MEAN), 861, 1e-6);
    assert_contains(warnings_of(three), "no answer");
    assert_near(figure(two, "vms.b" MEAN), 8.61 / (1 - 2 * 8.61 / 0.72 / 32), 1e-6);
}

/* By Erlang's C formula, in service times. */
static double mmc_response(unsigned servers, double load)
{
    double blocking = 1;

    for (unsigned i = 1; i <= servers; i++)
        blocking = load * blocking / (i + load * blocking);
    return 1 + blocking / (1 - load / servers * (1 - blocking)) / (servers - load);
}

TEST(kraft_without_merging_is_mm32)
{
    json_t *result = predicted("kraft", (struct source){ 100000, 10 / 14.0, 10, true, 4096 },
                               (struct consolidation){ .count = 2, .omega = 1, .replications = 4 });
    double load = figure(result, "queue_length.expected");
    double mean_ms = figure(result, "vms.a" MEAN);

    assert_near(load, 28, PERCENT(1));
    assert_near(mean_ms, 10 * mmc_response(32, load), PERCENT(2));
    assert_between(figure(result, "vms.a.interval_ms.high"), mean_ms, 1.1 * mean_ms);
}

TEST(kraft_finds_omega_or_says_that_there_is_none)
{
    struct consolidation three = { .count = 3, .replications = 2 };
    json_t *crowded = predicted("kraft", (struct source){ 3000, 1, 12, true, 4096 }, three);

    assert_true(json_is_true(json_at(crowded, "search.found")));
    assert_at_least(figure(crowded, "omega"), 1.1);
    assert_near(figure(crowded, "queue_length.simulated"), figure(crowded, "queue_length.expected"),
                PERCENT(5));

    /* Even 64 pieces to a server leave the one server behind. */
    three.depth = 1;

    json_t *hopeless =
        predicted("kraft", (struct source){ 3000, 1, 100, false, 1280 * KiB }, three);

    assert_near(figure(hopeless, "psi"), 3, 1e-9);
    assert_contains(warnings_of(hopeless), "found no root");
}

/* Two pieces on one server end after one and two service times; merged, both after one. */
TEST(kraft_joins_pieces_by_their_mean)
{
    struct source source = { 500, 100, 10, false, MiB };
    struct consolidation alone = { .count = 1, .depth = 1, .omega = 1, .replications = 2 };

    assert_near(figure(predicted("kraft", source, alone), "vms.a" MEAN), 15, PERCENT(1));
    alone.omega = 2;
    assert_near(figure(predicted("kraft", source, alone), "vms.a" MEAN), 10, PERCENT(1));
}

/* Simulates the VMs a and b each alone, into a.csv and b.csv, and gives their result together. */
static json_t *measure(const char *datastore, const char *duration, const char *a, const char *b)
{
    put_file(
        "s.yaml",
        "duration: %s\nwarmup: 1s\ndatastores: { lun: { %s } }\n"
        "vms: { a: { size: 20GiB, workload: { %s } }, b: { size: 20GiB, workload: { %s } } }\n",
        duration, datastore, a, b);
    shell_ok("diskbed simulate s.yaml --set vms.b.workload=null --trace-out 1 && mv 1/a.csv . && "
             "diskbed simulate s.yaml --set vms.a.workload=null --trace-out 2 && mv 2/b.csv .");
    return shell_json("diskbed simulate s.yaml --set seed=2 --json");
}

static json_t *consolidated(const char *arguments)
{
    return shell_json("diskbed consolidate %s --json", arguments);
}

#define POOL_OF_4 "drive: { model: fixed, latency: 4ms, parallel: 4 }"
#define ONE_SERVER "drive: { model: fixed, latency: 1ms, parallel: 1 }"

/* The datastore gives 1,000 IOPS, so by Little's law n clients wait n ms. */
TEST(closed_loops_share_a_pool_by_littles_law)
{
    measure(POOL_OF_4, "2s", "clients: 8", "clients: 12");

    json_t *result = consolidated("a.csv b.csv");

    assert_int_equal(figure(result, "vms.b.clients"), 12);
    assert_int_equal(figure(result, "vms.a.servers"), 4);
    assert_near(figure(result, "vms.a" MEAN), 20, PERCENT(1));
    assert_near(figure(result, "vms.a.all.latency_ms.p95"), 20, PERCENT(1));
    assert_near(figure(result, "vms.b.all.iops"), 600, PERCENT(2));
    assert_string_equal(warnings_of(result), "[]");

    /* The same file twice is two VMs, and a repeated name is one. */
    assert_near(figure(consolidated("a.csv a.csv"), "vms.a-2" MEAN), 16, PERCENT(1));
    assert_near(figure(consolidated("x=a.csv x=a.csv"), "vms.x" MEAN), 8, PERCENT(1));

    result = consolidated("a.csv b.csv --depth 4 --weight a=3");
    assert_near(figure(result, "vms.a.all.iops"), 750, PERCENT(3));
}

/* M/D/1 at a utilization of 0.6: 1 + 0.6 / (2 × 0.4) service times. */
TEST(open_loops_queue_as_pollaczek_and_khinchine_say)
{
    measure(ONE_SERVER, "40s", "rate: 300/s", "rate: 300/s");

    json_t *result = consolidated("a.csv b.csv");

    assert_string_equal(json_string_value(json_at(result, "vms.a.loop")), "open");
    assert_near(figure(result, "vms.a" MEAN), 1.75, PERCENT(4));
    assert_near(figure(result, "vms.b.all.iops"), 300, PERCENT(3));
    assert_contains(warnings_of(consolidated("a.csv a.csv b.csv b.csv")), "no steady value");
}

TEST(disks_and_arrays_are_predicted_from_their_traces)
{
    static const char *const cases[][4] = {
        { "drive: cheetah-15k5", "15s", "clients: 8", "clients: 8, read: 50%" },
        { "raid: { level: 5, drives: 6 }, drive: cheetah-15k5", "5s", "clients: 16",
          "clients: 8, think: 5ms" },
        { POOL_OF_4, "6s", "clients: 8, burst: { on: 300ms, off: 400ms }", "rate: 200/s" },
    };
    static const char *const paths[] = { "vms.a" MEAN, "vms.b" MEAN, "vms.a.all.iops",
                                         "vms.b.all.iops" };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        json_t *measured = measure(cases[i][0], cases[i][1], cases[i][2], cases[i][3]);
        json_t *result = consolidated("a.csv b.csv");

        for (size_t j = 0; j < ARRAY_SIZE(paths); j++)
            assert_near(figure(result, paths[j]), figure(measured, paths[j]), PERCENT(15));
        assert_near(figure(consolidated("a.csv"), "vms.a" MEAN), figure(result, "vms.a.alone" MEAN),
                    PERCENT(3));
    }
}

#define ONE_DISK "drive: sata-7200"
#define STREAM "random: 0%, size: "

static void assert_intervals_hold(const json_t *result, const json_t *measured)
{
    assert_between(figure(measured, "vms.a" MEAN), figure(result, "vms.a.interval_ms.low"),
                   figure(result, "vms.a.interval_ms.high"));
    assert_between(figure(measured, "vms.b" MEAN), figure(result, "vms.b.interval_ms.low"),
                   figure(result, "vms.b.interval_ms.high"));
}

/* Each waits for the other's request and for two seeks, which is more than twice its own time.
 * Two streams fall into step with the platters, so their wait for them is not left to chance, and
 * may be off its mean by up to a turn of 8.3 ms in about 30. */
TEST(lone_clients_take_turns_at_one_arm)
{
    static const char *const workloads[] = { "clients: 1", "clients: 1, " STREAM "1MiB" };
    static const double tolerances[] = { PERCENT(10), PERCENT(28) };

    for (size_t i = 0; i < ARRAY_SIZE(workloads); i++) {
        json_t *measured = measure(ONE_DISK, "20s", workloads[i], workloads[i]);
        json_t *result = consolidated("a.csv b.csv");

        assert_near(figure(result, "vms.a.servers"), 1, PERCENT(15));
        assert_at_least(figure(result, "vms.a" MEAN), 2 * figure(result, "vms.a.alone" MEAN));
        assert_near(figure(result, "vms.a" MEAN), figure(measured, "vms.a" MEAN), tolerances[i]);
        assert_intervals_hold(result, measured);
    }
}

TEST(the_interval_holds_what_heads_do_to_streams)
{
    static const char *const cases[][3] = {
        { ONE_DISK, "clients: 4", "clients: 2, " STREAM "256KiB" },
        { ONE_DISK, "clients: 1", "clients: 2, " STREAM "256KiB" },
        { ONE_DISK, "clients: 1", "clients: 1, " STREAM "64KiB" },
        { ONE_DISK, "clients: 4", "clients: 1, read: 0%, " STREAM "64KiB" },
        { ONE_DISK, "clients: 1, " STREAM "64KiB", "clients: 1, " STREAM "64KiB" },
        { "raid: { level: 5, drives: 5 }, drive: cheetah-15k5", "clients: 2, " STREAM "256KiB",
          "clients: 2, " STREAM "256KiB" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        json_t *measured = measure(cases[i][0], "4s", cases[i][1], cases[i][2]);
        json_t *result = consolidated("a.csv b.csv");

        assert_contains(warnings_of(result), "a stream loses its place");
        assert_intervals_hold(result, measured);
    }
}

/* The stream gets about one turn in five, however short its own requests are alone. */
TEST(a_lone_stream_waits_its_turn_in_a_long_queue)
{
    measure("drive: cheetah-15k5", "4s", "clients: 4", "clients: 1, " STREAM "64KiB");

    json_t *result = consolidated("a.csv b.csv");

    assert_between(figure(result, "vms.b" MEAN), 5, 3 * figure(result, "vms.a" MEAN));
}

TEST(the_interval_holds_a_reader_behind_a_write_cache)
{
    json_t *measured = measure(ONE_DISK, "10s", "clients: 1", "clients: 4, read: 0%");

    assert_intervals_hold(consolidated("a.csv b.csv"), measured);
}

/* While its neighbour rests, a VM has the heads to itself, and most of its requests come then. */
TEST(a_resting_neighbour_adds_no_seeks)
{
    shell_ok("diskbed simulate noisy-neighbour --set vms.noisy.workload=null --trace-out 1 && "
             "diskbed simulate noisy-neighbour --set vms.db.workload=null --trace-out 2");

    json_t *measured = shell_json("diskbed simulate noisy-neighbour --json");

    assert_near(figure(consolidated("1 2"), "vms.db" MEAN), figure(measured, "vms.db" MEAN),
                PERCENT(15));
}

TEST(folders_and_globs_pass_over_idle_vms)
{
    measure(POOL_OF_4, "1s", "clients: 8", "clients: 12");
    shell_fails(2, "1 has no VM.csv that holds requests", "diskbed consolidate 1 b.csv");
    shell_fails(2, "1/b.csv holds no request", "diskbed consolidate 1/b.csv 2/a.csv");
    shell_fails(2, "holds no request", "diskbed consolidate a.csv b=1/b.csv");
    shell_ok("cp a.csv 1 && cp b.csv 2/b.v2.csv && touch 1/notes.txt");

    json_t *folders = consolidated("1 2/");
    json_t *globbed = consolidated("1/*.csv 2/*.csv");

    assert_int_equal(json_object_size(json_at(folders, "vms")), 2);
    assert_non_null(json_object_get(json_at(folders, "vms"), "b.v2"));
    assert_string_equal(warnings_of(folders), "[]");
    assert_true(json_equal(json_at(folders, "vms"), json_at(globbed, "vms")));
    assert_contains(warnings_of(globbed), "1/b.csv holds no request, and is left out");
    assert_near(figure(consolidated("x=1 2"), "vms.x" MEAN), 20, PERCENT(1));
    assert_contains(warnings_of(consolidated(".")), "if they ran together");
}

/* One client with a constant latency looks the same on one server as on many. */
TEST(a_model_tells_what_the_traces_cannot)
{
    measure(ONE_SERVER, "1s", "clients: 1", "clients: 1");

    json_t *blind = consolidated("a.csv b.csv");

    assert_contains(warnings_of(blind), "cannot show how latency grows");
    assert_at_most(figure(blind, "vms.a.interval_ms.low"), 1.01);
    assert_at_least(figure(blind, "vms.a.interval_ms.high"), 1.99);

    shell_ok("diskbed sweep s.yaml --set vms.b.workload=null --vary clients=1..32:x2 --virtual -o "
             "t.csv && "
             "diskbed calibrate queueing t.csv -o model.json");

    json_t *informed = consolidated("a.csv b.csv --device model.json");

    assert_near(figure(informed, "vms.a" MEAN), 2, PERCENT(2));
    assert_near(figure(informed, "vms.a.interval_ms.low"), 2, PERCENT(10));
    assert_contains(shell_ok("diskbed consolidate a.csv b.csv --method kraft"), "Ψ = 1.00");
}

/* As under a real benchmark, whose threads take a varying moment to send again. */
TEST(many_clients_with_uneven_pauses_are_a_closed_loop)
{
    enum { CLIENTS = 100 };
    FILE *file = fopen("t.csv", "w");
    struct rng rng = rng_from(1);
    long ends_us[CLIENTS] = { 0 };
    long sent_us = 0;

    check(file, "cannot write t.csv");
    fputs("time_ns,op,offset,bytes,latency_ns\n", file);
    for (long i = 0, free_us = 0; i < 10000; i++) {
        long ready_us = ends_us[i % CLIENTS] + 50 + (long)rng_exponential(&rng, 80);

        sent_us = MAX(sent_us, ready_us);
        ends_us[i % CLIENTS] = free_us = MAX(free_us, sent_us) + 50;
        fprintf(file, "%ld000,read,0,512,%ld000\n", sent_us, free_us - sent_us);
    }
    fclose(file);

    /* The one server gives 20,000 IOPS. */
    json_t *result = consolidated("a=t.csv b=t.csv");

    assert_near(figure(result, "vms.a.clients"), CLIENTS, PERCENT(2));
    assert_near(figure(result, "vms.a.all.iops"), 10000, PERCENT(3));
}

TEST(unfit_traces_are_refused_with_the_reason)
{
    shell_ok("seq -f '0,1,512,r,%%g' 500 > issues; seq -f 'R Hit %%g 8 100 100' 99 > short; "
             "seq -f 'R Hit %%g 8 0 100' 500 > instant; seq -f 'R Hit %%g 8 100 100' 100 > good");
    shell_fails(2, "issues has no completions", "diskbed consolidate good issues");
    shell_fails(2, "short is too short: it has 99", "diskbed consolidate good x=short");
    shell_fails(2, "every latency is 0", "diskbed consolidate instant");
    shell_fails(2, "did you mean \"kraft\"", "diskbed consolidate good --method craft");
    shell_fails(2, "there is no VM \"b\"", "diskbed consolidate good --weight b=2");
    shell_fails(2, "--omega: \"0.5\" is out of range", "diskbed consolidate good --omega 0.5");
    assert_contains(warnings_of(consolidated("good --omega 2")), "--omega has no effect");
}

TEST(the_study_prints_the_papers_tables)
{
    json_t *document = shell_json("diskbed validate consolidation --virtual --quick --json");
    const json_t *study = json_array_get(json_at(document, "studies"), 0);
    const char *tables = keep(json_dumps(json_at(study, "tables"), 0));

    for (const char *number = "13456"; *number; number++)
        assert_contains(tables, (char *)keep(xasprintf("Table %c:", *number)));

    /* A few short runs: the default method must only beat the baseline clearly. */
    const json_t *scores = json_at(study, "scores");

    assert_at_most(figure(json_array_get(scores, 0), "value"),
                   figure(json_array_get(scores, json_array_size(scores) - 2), "value") / 2);
}

TESTS(CASE(product_form_is_equation_11), CASE(kraft_without_merging_is_mm32),
      CASE(kraft_finds_omega_or_says_that_there_is_none), CASE(kraft_joins_pieces_by_their_mean),
      CASE(closed_loops_share_a_pool_by_littles_law),
      CASE(open_loops_queue_as_pollaczek_and_khinchine_say),
      CASE(disks_and_arrays_are_predicted_from_their_traces),
      CASE(lone_clients_take_turns_at_one_arm), CASE(the_interval_holds_what_heads_do_to_streams),
      CASE(a_lone_stream_waits_its_turn_in_a_long_queue),
      CASE(the_interval_holds_a_reader_behind_a_write_cache),
      CASE(a_resting_neighbour_adds_no_seeks), CASE(folders_and_globs_pass_over_idle_vms),
      CASE(a_model_tells_what_the_traces_cannot),
      CASE(many_clients_with_uneven_pauses_are_a_closed_loop),
      CASE(unfit_traces_are_refused_with_the_reason), CASE(the_study_prints_the_papers_tables))
