/* The solvers and the statistics, against closed forms. */
#include "emul/core/rng.h"
#include "models/qpn/qpme.h"
#include "models/qpn/storage.h"
#include "models/queueing/hits.h"
#include "models/solvers/mva.h"
#include "models/stats/regression.h"
#include "models/stats/summary.h"
#include "tests/support/test.h"

enum { MOST_CLIENTS = 32, MOST_STATIONS = 5 };

static const struct delay no_delay;

/* The figures last until the test ends. The net is destroyed. */
static struct net_solution solve(struct net *net, double precision)
{
    struct net_solution solution;
    struct error error;

    assert_ok(net_simulate(net, (struct net_goal){ precision, 1 }, &solution, &error), error);
    keep(solution.slots);
    keep(solution.utilizations);
    net_destroy(net);
    return solution;
}

static unsigned add_station(struct net *net, enum discipline discipline, unsigned servers,
                            uint64_t tokens, struct delay service)
{
    int queue = net_add_queue(net, (struct net_queue){ discipline, servers });

    return net_add_simple_place(net, "station", queue, tokens, service);
}

TEST(an_interval_follows_students_t)
{
    struct summary summary = { 0 };

    for (int value = 1; value <= 5; value++)
        summary_add(&summary, value);
    assert_near(summary.mean, 3, 1e-12);
    assert_near(summary_interval(&summary), 2.776 * sqrt(2.5 / 5), 1e-3);
}

/* Anscombe (1973), set I: y = 3 + x / 2, with R^2 = 0.667 and p = 0.00217. */
TEST(regression_meets_anscombe_and_prunes_what_explains_nothing)
{
    static const double xs[] = { 10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5 };
    static const double ys[] = {
        8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68
    };
    double values[ARRAY_SIZE(xs)][4];

    for (size_t i = 0; i < ARRAY_SIZE(xs); i++)
        memcpy(values[i], (double[]){ 1, xs[i], 2 * xs[i] + 1, xs[i] * xs[i] }, sizeof(values[i]));

    struct observations observations = { ARRAY_SIZE(xs), 4, (const double *)values, ys };

    assert_int_equal(regress(&observations).kept, 3);

    struct regression fit = regress_and_prune(&observations, 0.05);

    assert_int_equal(fit.kept, 2);
    assert_near(fit.coefficients[0], 3, 1e-3);
    assert_near(fit.coefficients[1], 0.5, 1e-3);
    assert_near(fit.r_squared, 0.667, 1e-3);
    assert_near(fit.p_values[1], 0.00217, 1e-2);
}

/* With k like single servers every way to spread n clients is as likely: X = n / (n + k - 1). */
TEST(mva_is_exact_and_stays_so_under_heavy_load)
{
    static double ones[MVA_CLIENT_LIMIT];
    const struct mva_station balanced[] = { { 1, ones }, { 1, ones }, { 1, ones } };
    const struct mva_station repair[] = { { 1, ones }, { 100 } };

    for (size_t i = 0; i < ARRAY_SIZE(ones); i++)
        ones[i] = 1;
    assert_near(mva_throughput(balanced, 3, 10), 10.0 / 12, 1e-12);
    assert_near(mva_throughput(repair, 2, 1000), 1, 1e-9);
    /* The machine repairman's server is idle as often as Erlang's B formula says: 0.0757. */
    assert_near(mva_throughput(repair, 2, 100), 1 - 0.0757, 1e-4);
}

/* Exponential FCFS, and PS or infinite servers with any distribution, have product form. */
TEST(simulation_matches_mva_on_random_product_form_nets)
{
    for (uint64_t seed = 1; seed <= 6; seed++) {
        struct rng rng = rng_from(seed);
        unsigned clients = 1 + rng_below(&rng, MOST_CLIENTS);
        double speeds[MOST_STATIONS][MOST_CLIENTS];
        struct mva_station stations[MOST_STATIONS] = { { 5 } };
        struct net net = { 0 };
        unsigned hub =
            add_station(&net, QUEUE_INFINITE, 1, clients, (struct delay){ DELAY_FIXED, 5 });

        for (unsigned i = 1; i < MOST_STATIONS; i++) {
            unsigned servers = 1 + rng_below(&rng, 3);
            double mean = 1 + 4 * rng_unit(&rng);
            unsigned slot = add_station(&net, i % 2 ? QUEUE_FCFS : QUEUE_PS, servers, 0,
                                        gamma_delay(mean, i % 2 ? 1 : 4));

            net_connect(&net, hub, slot, i);
            net_connect(&net, slot, hub, 1);
            for (unsigned n = 1; n <= clients; n++)
                speeds[i][n - 1] = MIN(n, servers);
            stations[i] = (struct mva_station){ mean * i / (1 + 2 + 3 + 4), speeds[i] };
        }
        assert_near(solve(&net, 0.05).slots[hub].throughput.mean,
                    mva_throughput(stations, MOST_STATIONS, clients), PERCENT(2));
    }
}

/* A timed transition without inputs is a Poisson source. By Pollaczek and Khinchine a request at
 * half load waits (1 + cv^2) / 2 service times. */
TEST(a_timed_transition_feeds_an_mg1_queue)
{
    struct net net = { 0 };
    unsigned server = add_station(&net, QUEUE_FCFS, 1, 0, gamma_delay(1, 4));

    net_add_transition(&net, (struct net_transition){ .weight = 1, .is_timed = true });
    net_add_mode(&net, 0.5);
    net_add_transition(&net, (struct net_transition){ .weight = 1 });
    net_add_mode(&net, 1);
    net_add_arc(&net.modes[0].outputs, server, 1);
    net_add_arc(&net.modes[1].inputs, server, 1);

    struct net_solution solution = solve(&net, 0.01);

    assert_near(solution.slots[server].residence.mean, 1 + 1.25 / 2, PERCENT(2));
    assert_near(solution.utilizations[0].mean, 0.5, PERCENT(2));
    assert_between(solution.slots[server].residence.interval, 1e-4, 0.02);
}

/* A fast and a slow colour that may not overtake each other go round equally often. */
TEST(a_place_may_be_left_in_order)
{
    struct net net = { 0 };
    unsigned gate = net_add_place(&net, (struct net_place){ "gate", NO_QUEUE, true });
    unsigned turn = net_add_simple_place(&net, "turn", NO_QUEUE, 1, no_delay);
    unsigned waiting[2];

    for (unsigned i = 0; i < 2; i++) {
        unsigned server = add_station(&net, QUEUE_FCFS, 1, 0, gamma_delay(1, 1));

        waiting[i] = net_add_slot(&net, (struct net_slot){ gate, "colour", 3 });
        net_add_arc(&net_connect(&net, waiting[i], server, i ? 9 : 1)->inputs, turn, 1);
        net_add_arc(&net_connect(&net, server, waiting[i], 1)->outputs, turn, 1);
    }

    struct net_solution solution = solve(&net, 0.1);

    assert_near(solution.slots[waiting[0]].throughput.mean,
                solution.slots[waiting[1]].throughput.mean, PERCENT(1));
}

TEST(the_papers_net_serves_in_the_ratio_of_its_weights)
{
    struct storage_net storage = { { gamma_delay(1, 2), gamma_delay(2, 2) }, .weight_ratio = 3 };
    struct mix mix = { { { .threads = 10 }, { .threads = 20 } } };
    struct estimate simulated[SIDES];
    struct error error;

    /* Three reads and a write take 5 ms. */
    storage_solve(&storage, &mix);
    assert_near(mix.sides[READS].latency_ms, 10 * 5 / 3.0, 1e-9);
    assert_near(mix.sides[WRITES].latency_ms, 20 * 5, 1e-9);
    assert_ok(
        storage_simulate(&storage, (unsigned[]){ 10, 20 }, (double[]){ 0, 0 }, simulated, &error),
        error);
    for (enum side side = 0; side < SIDES; side++)
        assert_near(simulated[side].mean, mix.sides[side].latency_ms, PERCENT(2));
}

static json_t *solve_file(const char *path)
{
    struct error error;
    json_t *solution = qpme_solve(path, 1, &error);

    assert_ok(solution, error);
    return keep_json(solution);
}

TEST(ispass03_gives_the_figures_of_qpmes_manual)
{
    const json_t *cpu = json_at(solve_file(reference_file("nets/ispass03.qpe")), "places.DBS-CPU");

    assert_between(figure(cpu, "colors.x1.queue_residence.mean"), 218.6 - 5.3, 218.6 + 5.3);
    assert_near(figure(cpu, "colors.x1.throughput.mean"), 0.014308, PERCENT(1));
    assert_near(figure(cpu, "utilization.mean"), 0.757, PERCENT(1));
}

/* BCMP's normalising constant for pepsy-bcmp2 under a and b clients, from station `first` on. */
static double pepsy_constant(unsigned first, int a, int b)
{
    static const struct {
        double demands[2];
        int servers;
    } stations[MOST_STATIONS] = { { { 10000, 10000 }, 99 },
                                  { { 400, 500 }, 1 },
                                  { { 400, 400 }, 1 },
                                  { { 250, 250 }, 2 },
                                  { { 2000, 2000 }, 3 } };
    double sum = 0;

    if (first == MOST_STATIONS)
        return a + b == 0;
    for (int i = first + 1 == MOST_STATIONS ? a : 0; i <= a; i++) {
        for (int j = first + 1 == MOST_STATIONS ? b : 0; j <= b; j++) {
            double weight = 1;

            for (int n = 1; n <= i + j; n++)
                weight *= stations[first].demands[n > i] * n / (n > i ? n - i : n) /
                          MIN(n, stations[first].servers);
            sum += weight * pepsy_constant(first + 1, a - i, b - j);
        }
    }
    return sum;
}

TEST(pepsy_matches_its_product_form_in_both_classes)
{
    const json_t *terminals =
        json_at(solve_file(reference_file("nets/pepsy-bcmp2.qpe")), "places.Terminals.colors");
    double whole = pepsy_constant(0, 10, 12);

    assert_near(figure(terminals, "class 1.throughput.mean"), pepsy_constant(0, 9, 12) / whole,
                PERCENT(2));
    assert_near(figure(terminals, "class 2.throughput.mean"), pepsy_constant(0, 10, 11) / whole,
                PERCENT(2));
}

/* One place whose tokens go round through one transition. */
static void put_loop(const char *strategy, const char *slot, const char *output)
{
    put_file("n.qpe",
             "<net qpme-version='2.1.0'><colors><color id='c' name='c'/></colors>\n"
             "<queues><queue id='q' strategy='%s'/></queues><places>\n"
             "<place name='p' queue-ref='q' xsi:type='queueing-place'><color-refs>\n"
             "<color-ref id='s' color-id='c' %s/></color-refs></place></places>\n"
             "<transitions><transition weight='1'><modes><mode id='m' firing-weight='1'/></modes>\n"
             "<connections><connection source-id='s' target-id='m'/>\n"
             "<connection source-id='m' %s/></connections></transition></transitions></net>\n",
             strategy, slot, output);
}

#define ONE_TOKEN "initial-population='1' distribution-function="

TEST(qpmes_distributions_have_their_means)
{
    static const char *const slots[] = { ONE_TOKEN "'Gamma' alpha='8' lambda='2'",
                                         ONE_TOKEN "'Deterministic' c='4'",
                                         ONE_TOKEN "'Normal' mean='4' stdDev='1'",
                                         ONE_TOKEN "'Uniform' min='1' max='7'" };

    for (size_t i = 0; i < ARRAY_SIZE(slots); i++) {
        put_loop("FCFS", slots[i], "target-id='s'");
        assert_near(figure(solve_file("n.qpe"), "places.p.colors.c.residence.mean"), 4, PERCENT(2));
    }
}

TEST(a_net_that_cannot_be_solved_says_why)
{
    static const char *const cases[][4] = {
        { "PRIO", "", "", "n.qpe:2: <queue>: strategy \"PRIO\" is not supported" },
        { "PS", ONE_TOKEN "'Exponential' lambda='-1'", "", "n.qpe:4: <color-ref>: lambda is" },
        { "PS", ONE_TOKEN "'Deterministic' c='1'", "target-id='x'",
          "n.qpe:7: <connection>: target-id" },
        { "PS", "<", "", "n.qpe:4: not well-formed" },
        { "PS", ONE_TOKEN "'Deterministic' c='1'", "target-id='s' count='0'", "deadlocks" },
        { "PS", ONE_TOKEN "'Deterministic' c='0'", "target-id='s'", "no time passes" },
        { "FCFS", ONE_TOKEN "'Deterministic' c='1'", "target-id='s' count='9999'", "pile up" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;

        put_loop(cases[i][0], cases[i][1], cases[i][2]);
        assert_null(qpme_solve("n.qpe", 1, &error));
        assert_int_equal(error.kind, ERROR_BAD_INPUT);
        assert_contains(error.message, cases[i][3]);
    }
}

static struct hit_split split_of(double miss_share)
{
    FILE *trace = fopen("trace.csv", "w");
    struct rng rng = rng_from(1);
    struct latency_bins bins = { 0 };
    struct error error;

    check(trace, "trace.csv: %m");
    fputs("latency_ns\n", trace);
    for (unsigned i = 0; i < 10000; i++)
        fprintf(trace, "%.0f\n",
                rng_chance(&rng, miss_share) ? 4e6 + rng_exponential(&rng, 6e6)
                                             : 2e5 + rng_exponential(&rng, 1e5));
    fclose(trace);
    assert_ok(latency_bins_read(&bins, "trace.csv", &error), error);
    return split_hits(&bins);
}

TEST(hits_are_told_from_misses_where_there_are_two_humps)
{
    struct hit_split split = split_of(0.3);

    assert_near(split.miss_share, 0.3, PERCENT(5));
    assert_near(split.hit_ms, 0.3, PERCENT(3));
    assert_near(split.miss_ms, 10, PERCENT(3));
    assert_near(split_of(1).miss_share, 1, 0);
}

TESTS(CASE(an_interval_follows_students_t),
      CASE(regression_meets_anscombe_and_prunes_what_explains_nothing),
      CASE(mva_is_exact_and_stays_so_under_heavy_load),
      CASE(simulation_matches_mva_on_random_product_form_nets),
      CASE(a_timed_transition_feeds_an_mg1_queue), CASE(a_place_may_be_left_in_order),
      CASE(the_papers_net_serves_in_the_ratio_of_its_weights),
      CASE(ispass03_gives_the_figures_of_qpmes_manual),
      CASE(pepsy_matches_its_product_form_in_both_classes),
      CASE(qpmes_distributions_have_their_means), CASE(a_net_that_cannot_be_solved_says_why),
      CASE(hits_are_told_from_misses_where_there_are_two_humps))
