/* BASIL's models and decisions, on made-up measurements whose answers are known. */
#include "emul/core/rng.h"
#include "models/basil/advice.h"
#include "models/predictor.h"
#include "tests/support/test.h"

#define HEADER "time,vm,datastore,iops,latency_ms,size_bytes,read_pct,random_pct"
#define RULES ",disk_bytes,capacity_bytes,affinity,anti_affinity,datastores\n"

/* With K1 = 0 and the rest out of the way, a load is the requests outstanding. */
static const struct equation plain = {
    { 0, 1e9, 1e9, 1e9 }, 1e27, { { 1, 1, 0, 0 } }, { { 64, 512, 1, 1 } }
};

static json_t *calibrated(const double *k, double spoiled_share)
{
    struct measurements table = { .name = "grid" };
    struct rng rng = rng_from(1);
    struct error error;

    for (unsigned i = 0; i < 625; i++) {
        struct demand demand = { "a", 4 << i % 5, (double)(8 * KiB << i / 5 % 5),
                                 (double)(i / 25 % 5) / 4, floor(i / 125.0) / 4 };
        double latency_ms = (k[0] + demand.clients) * (k[1] + demand.size_bytes / KiB) *
                            (k[2] + demand.read_share) * (k[3] + demand.random_share) / k[4];

        latency_ms *= rng_chance(&rng, spoiled_share) ? 0.1 : 1;
        measurements_add(&table,
                         &(struct measurement){ keep(xasprintf("%u", i)), demand,
                                                1000 * demand.clients / latency_ms, latency_ms });
    }

    json_t *model = predictor_calibrate(predictor_find("basil", &error), &table, &error);

    measurements_destroy(&table);
    assert_ok(model, error);
    return keep_json(model);
}

TEST(calibration_finds_the_constants_despite_outliers)
{
    /* In the second, reads are quicker than writes. */
    static const double constants[][5] = { { 2, 40, 0.5, 0.7, 150 }, { 2, 40, -3, 0.7, -150 } };

    for (size_t i = 0; i < ARRAY_SIZE(constants); i++) {
        json_t *exact = calibrated(constants[i], 0);
        json_t *spoiled = calibrated(constants[i], 0.1);

        for (unsigned k = 0; k < 5; k++) {
            const char *name = keep(xasprintf("k%u", k + 1));

            assert_near(figure(exact, name), constants[i][k], 1e-6);
            assert_near(figure(spoiled, name), constants[i][k], k < 4 ? 1e-6 : PERCENT(25));
        }
    }
}

/* The latency is (2 + clients) / 4. */
TEST(a_constant_that_the_table_cannot_give_is_not_shown_as_a_number)
{
    struct measurements table = { .name = "depths" };
    struct error error;

    for (unsigned clients = 1; clients <= 8; clients++) {
        double latency_ms = (2.0 + clients) / 4;

        measurements_add(&table, &(struct measurement){ keep(xasprintf("%u", clients)),
                                                        { "a", clients, 4096, 1, 1 },
                                                        1000 * clients / latency_ms,
                                                        latency_ms });
    }

    json_t *model = predictor_calibrate(predictor_find("basil", &error), &table, &error);

    measurements_destroy(&table);
    assert_ok(model, error);
    assert_string_equal(
        json_string_value(json_at(json_array_get(json_at(keep_json(model), "fits"), 0), "case")),
        "K1 to K5: 2, not varied, not varied, not varied, 4");
}

TEST(a_prediction_adds_the_loads_and_keeps_littles_law)
{
    struct error error;
    struct model *model = model_from(calibrated((double[]){ 2, 40, 0.5, 0.5, 180 }, 0), &error);
    struct demand demands[] = { { "a", 8, 20 * KiB, 1, 1 }, { "b", 18, 20 * KiB, 1, 1 } };
    struct question question = { demands, 2 };
    struct forecast forecasts[2];

    /* The latency is 0.75 ms for each of 2 + outstanding. */
    assert_ok(model && model_predict(model, &question, forecasts, NULL, &error), error);
    assert_near(forecasts[0].latency_ms, 0.75 * (10 + 20), 1e-6);
    assert_near(forecasts[1].iops, 18 / 0.0225, 1e-6);
    demands[0] = (struct demand){ "a", 0, 20 * KiB, 1, 1, .rate = 1000 };
    question.count = 1;
    assert_ok(model_predict(model, &question, forecasts, NULL, &error), error);
    assert_near(forecasts[0].latency_ms, 1.5 / (1 - 0.75), 1e-6);
    demands[0].rate = 1400;
    assert_false(model_predict(model, &question, forecasts, NULL, &error));
    assert_contains(error.message, "cannot keep up");
    model_free(model);
}

static json_t *try_advice(enum placement_method method, struct error *error)
{
    struct cluster cluster = { 0 };
    json_t *notes = keep_json(json_object());
    struct advice_options options = { method, &plain, DEFAULT_IMBALANCE_THRESHOLD };
    json_t *round = cluster_read_csv(&cluster, "t.csv", notes, error)
                        ? advise(&cluster, &options, notes, error)
                        : NULL;

    cluster_destroy(&cluster);
    json_object_update(round, notes);
    return round ? keep_json(round) : NULL;
}

static json_t *advice_on(enum placement_method method)
{
    struct error error;
    json_t *round = try_advice(method, &error);

    assert_ok(round, error);
    return round;
}

/* As "a>x b>y". */
static const char *moves_by(enum placement_method method)
{
    const char *text = "";
    size_t i;
    const json_t *move;
    const json_t *moves = json_at(advice_on(method), "moves");

    json_array_foreach (moves, i, move)
        text =
            keep(xasprintf("%s%s%s>%s", text, i ? " " : "", json_string_value(json_at(move, "vm")),
                           json_string_value(json_at(move, "to"))));
    return text;
}

TEST(models_take_the_90th_percentile_and_the_slope_of_small_random_reads)
{
    const char *rows = "";

    /* x takes 4 ms and 0.5 ms for each outstanding read. */
    for (unsigned n = 1; n <= 11; n++)
        rows = keep(xasprintf("%s%u,a,x,%.9g,%g,%u,100,%u\n", rows, n, 1000 * n / (4 + 0.5 * n),
                              4 + 0.5 * n, 1024 * n, 100 - n));
    put_file("t.csv", HEADER "\n%s", rows);

    json_t *round = advice_on(METHOD_BASIL);

    assert_near(figure(round, "vms.a.outstanding"), 10, 1e-6);
    assert_near(figure(round, "vms.a.size_bytes"), 10240, 1e-6);
    assert_near(figure(round, "vms.a.random_pct"), 98, 1e-6);
    assert_near(figure(round, "datastores.x.performance"), 2, 1e-6);
    put_file("t.csv",
             HEADER "\n%s20,a,x,100,90,65536,100,100\n21,a,x,30000,1,4096,100,5\n"
                    "22,a,x,30000,1,4096,0,100\n",
             rows);
    assert_near(figure(advice_on(METHOD_BASIL), "datastores.x.performance"), 2, 1e-6);
}

/* Two datastores of 1 I/O per ms. x holds loads of 8, 6, 3 and 3, and y one of 2, so 9 should
 * move. Each argument is the rest of a row. */
static void put_two_datastores(const char *a, const char *b, const char *c, const char *e)
{
    put_file("t.csv",
             HEADER RULES "1,a,x,400,20,4096,100,100,%s\n1,b,x,300,20,4096,100,100,%s\n"
                          "1,c,x,150,20,4096,100,100,%s\n1,d,x,150,20,4096,100,100,9e9\n"
                          "1,e,y,1000,2,4096,100,100,%s\n",
             a, b, c, e);
}

TEST(balancing_moves_the_subset_that_evens_the_loads_within_the_rules)
{
    static const char *const cases[][5] = {
        { "1e9", "1e9", "1e9", "1e9", "b>y c>y" },
        { "1e9", "1e9", "1e9", "1e9,2.5e9", "a>y" },              /* room for one */
        { "1e9", "1e9,,,g", "1e9", "1e9,,,g", "a>y" },            /* b avoids e */
        { "1e9", "1e9,,,,x", "1e9", "1e9", "a>y" },               /* b stays on x */
        { "1e9,,g", "1e9", "1e9,,g", "1e9", "b>y d>y" },          /* a and c are too much */
        { "1e9,,g", "1e9,,,,x", "1e9,,g", "1e9", "c>y a>y e>x" }, /* but go together */
        { "1e9", "1e9", "9e10", "1e9", "b>y d>y" },               /* less to copy */
        { "1e9,,g", "1e9", "1e9", "1e9,,g,,y", "a>y" },           /* a split group is joined */
        { "1e9,,,g,x", "1e9,,,g", "1e9", "1e9", "b>y c>y" },      /* rivals are parted */
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_two_datastores(cases[i][0], cases[i][1], cases[i][2], cases[i][3]);
        check(same_text(moves_by(METHOD_BASIL), cases[i][4]), "case %zu: %s", i,
              moves_by(METHOD_BASIL));
    }
    put_two_datastores("1e9", "1e9", "1e9", "1e9");
    assert_near(figure(advice_on(METHOD_BASIL), "imbalance"), 9.0 / 11, 1e-6);
    assert_at_most(figure(advice_on(METHOD_BASIL), "expected.imbalance"), 1e-6);
}

/* Moving both disks would come nearest to the load that should move, and leave x idle. */
TEST(a_much_quicker_datastore_takes_what_narrows_the_gap)
{
    put_file("t.csv", HEADER "\n1,a,x,700,10,4096,100,100\n1,b,x,300,10,4096,100,100\n"
                             "1,c,y,10000,0.1,4096,100,100\n");
    assert_string_equal(moves_by(METHOD_BASIL), "a>y");
}

TEST(nothing_moves_below_the_threshold_or_back)
{
    const char *earlier = "1,b,y,1000,1,4096,100,100\n";

    put_file("t.csv", HEADER "\n2,a,x,917,12,4096,100,100\n2,b,x,83,12,4096,100,100\n"
                             "2,c,y,1000,10,4096,100,100\n");
    assert_string_equal(moves_by(METHOD_BASIL), "");
    for (unsigned been = 0; been < 2; been++) {
        put_file("t.csv",
                 HEADER "\n%s2,a,x,950,20,4096,100,100\n2,b,x,50,20,4096,100,100\n"
                        "2,c,y,1000,10,4096,100,100\n",
                 been ? earlier : "");
        assert_string_equal(moves_by(METHOD_BASIL), been ? "" : "b>y");
    }
}

TEST(a_new_datastore_gets_one_workload_and_a_new_disk_the_least_loaded)
{
    const char *rows = "1,a,x,500,16,4096,100,100\n1,b,x,300,16,4096,100,100\n"
                       "1,c,x,200,16,4096,100,100\n";

    put_file("t.csv", HEADER "\n%s,,y\n,,z\n", rows);
    for (enum placement_method method = 0; method <= METHOD_THROUGHPUT; method++)
        assert_string_equal(moves_by(method), "a>y b>z");

    /* y has more load than z, but is four times as quick. */
    put_file("t.csv", HEADER "\n%s1,d,y,4000,2,4096,100,100\n1,e,z,1000,4,4096,100,100\n,new\n",
             rows);
    assert_string_equal(moves_by(METHOD_BASIL), "new>y");
}

TEST(a_datastore_without_a_model_says_why_and_an_empty_one_still_gets_a_workload)
{
    static const char *const cases[][2] = {
        { "65536,100,100", "more than 32 KiB" },
        { "4096,100,5", "more than 90% sequential" },
        { "4096,0,100", "no reads" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_file("t.csv", HEADER "\n1,a,x,500,16,%s\n1,b,x,300,16,%s\n,,y\n", cases[i][0],
                 cases[i][0]);

        json_t *round = advice_on(METHOD_BASIL);

        assert_contains(json_string_value(json_at(round, "datastores.x.no_model")), cases[i][1]);
        assert_false(json_is_number(json_at(round, "imbalance")));
        assert_string_equal(moves_by(METHOD_BASIL), "a>y");
    }
}

/* Both take 10 ms for a lone request; x serves one at a time, and y up to sixteen. */
TEST(the_throughput_method_expects_what_the_curves_give)
{
    put_file("t.csv", HEADER "\n1,p,y,100,10,8192,100,100\n2,p,y,1600,10,8192,100,100\n"
                             "1,q,x,100,10,8192,100,100\n2,q,x,100,160,8192,100,100\n");
    assert_string_equal(moves_by(METHOD_THROUGHPUT), "q>y");

    json_t *round = advice_on(METHOD_THROUGHPUT);

    assert_near(figure(round, "iops"), 850 + 100, 1e-6);
    assert_near(figure(round, "expected.iops"), 1700, PERCENT(1));
}

TEST(bad_tables_are_refused_with_their_line)
{
    static const char *const cases[][2] = {
        { "", "the table is empty" },
        { "1,a,x,5,2,4,100,100\n", "t.csv:2: size_bytes" },
        { "1,a,x,5,2,4096,101,100\n", "t.csv:2: read_pct" },
        { "1,a,,5,2,4096,100,100\n", "t.csv:2: this row has IOPS but no datastore" },
        { "1,a,x,0\n1,a,x,0\n", "t.csv:3: a has a second row" },
        { "1,a,x,0\n2,b,x,0\n3,a,x,0\n", "no two rows have the same time" },
        { "1,a,x,0,,,,,,1e9\n", "a has no disk_bytes" },
        { "1,a,x,0,,,,,,,,,x+w\n", "may lie on \"w\"" },
        { "1,a,x,0,,,,,1e9,1e9\n,b,,,,,,,1e9\n", "no datastore has room for b" },
    };
    struct error error;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put_file("t.csv", HEADER RULES "%s", cases[i][0]);
        assert_null(try_advice(METHOD_BASIL, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

enum { DISKS = 12, DATASTORES = 4, ROOM_GIB = 8 };

/* A cluster that keeps its rules: the groups of affinity are neighbours, and rivals lie apart. */
static void draw_cluster(struct cluster *cluster, struct rng *rng)
{
    for (unsigned i = 0; i < DATASTORES; i++)
        cluster_datastore(cluster, (char[]){ (char)('w' + i), 0 })->capacity_bytes = ROOM_GIB * GiB;
    for (unsigned i = 0; i < DISKS; i++) {
        struct cluster_disk *disk = cluster_disk(cluster, (char[]){ (char)('a' + i), 0 });

        disk->size_bytes = (1 + rng_below(rng, 2)) * GiB;
        disk->datastore = i / 3;
        disk->affinity = i % 6 < 2 ? 1 + i / 6 : 0;
        disk->anti_affinity = i % 3 == 2 && i < 9;
        for (unsigned period = 0; period < 3; period++) {
            double iops = rng_chance(rng, 0.2) ? 0 : exp(8 * rng_unit(rng));
            double latency_ms = exp(5 * rng_unit(rng));
            double outstanding = iops * latency_ms / 1000;

            cluster_add_sample(cluster,
                               &(struct disk_sample){ period, i, i / 3, iops, latency_ms,
                                                      outstanding, 4096, 1, 1, outstanding });
        }
    }
}

static void check_rules(const struct cluster *cluster)
{
    uint64_t used_bytes[DATASTORES] = { 0 };

    for (const struct cluster_disk *a = cluster->disks; a < cluster->disks + DISKS; a++) {
        used_bytes[a->datastore] += a->size_bytes;
        assert_true(used_bytes[a->datastore] <= ROOM_GIB * GiB);
        for (const struct cluster_disk *b = cluster->disks; b < a; b++) {
            assert_false(a->affinity && a->affinity == b->affinity && a->datastore != b->datastore);
            assert_false(a->anti_affinity && b->anti_affinity && a->datastore == b->datastore);
        }
    }
}

TEST(any_advice_keeps_the_rules_and_improves_its_own_measure)
{
    struct rng rng = rng_from(8);
    size_t moves = 0;

    for (unsigned trial = 0; trial < 400; trial++) {
        struct advice_options options = { trial % 2, &default_equation, 0 };
        struct cluster cluster = { 0 };
        struct error error;
        size_t i;
        const json_t *move;

        draw_cluster(&cluster, &rng);

        json_t *round = keep_json(advise(&cluster, &options, keep_json(json_object()), &error));

        json_array_foreach (json_at(round, "moves"), i, move)
            cluster_disk(&cluster, json_string_value(json_at(move, "vm")))->datastore =
                json_string_value(json_at(move, "to"))[0] - 'w';
        moves += i;
        check_rules(&cluster);
        if (options.method == METHOD_BASIL)
            assert_at_most(figure(round, "expected.imbalance"), figure(round, "imbalance") + 1e-9);
        else
            assert_at_least(figure(round, "expected.iops"), figure(round, "iops"));
        cluster_destroy(&cluster);
    }
    assert_at_least(moves, 400);
}

TESTS(CASE(calibration_finds_the_constants_despite_outliers),
      CASE(a_constant_that_the_table_cannot_give_is_not_shown_as_a_number),
      CASE(a_prediction_adds_the_loads_and_keeps_littles_law),
      CASE(models_take_the_90th_percentile_and_the_slope_of_small_random_reads),
      CASE(balancing_moves_the_subset_that_evens_the_loads_within_the_rules),
      CASE(a_much_quicker_datastore_takes_what_narrows_the_gap),
      CASE(nothing_moves_below_the_threshold_or_back),
      CASE(a_new_datastore_gets_one_workload_and_a_new_disk_the_least_loaded),
      CASE(a_datastore_without_a_model_says_why_and_an_empty_one_still_gets_a_workload),
      CASE(the_throughput_method_expects_what_the_curves_give),
      CASE(bad_tables_are_refused_with_their_line),
      CASE(any_advice_keeps_the_rules_and_improves_its_own_measure))
