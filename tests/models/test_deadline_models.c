/* PriDyn's and PCOS's decisions, without a stack. */
#include "emul/core/rng.h"
#include "models/pcos/adcon.h"
#include "models/pridyn/priorities.h"
#include "tests/support/test.h"

/* At a byte a second, sizes are times. It has been watched for long. */
static struct contender job(double work_s, double left_s)
{
    return (struct contender){ work_s,
                               left_s,
                               .weight = 1,
                               .bytes_per_s = 1,
                               .duty = 1,
                               .observed_s = 100,
                               .trial_s = 100,
                               .priority = PRIORITY_BEST_EFFORT,
                               .base = PRIORITY_BEST_EFFORT };
}

#define CONTEST(items) (&(struct contest){ items, ARRAY_SIZE(items), 0 })

/* The kinds of the plan's steps, as digits. */
static const char *steps_of(struct contest *contest)
{
    struct priority_plan plan = plan_priorities(contest);
    char *digits = keep(xcalloc(plan.step_count + 1, 1));

    for (unsigned i = 0; i < plan.step_count; i++)
        digits[i] = (char)('0' + plan.steps[i].kind);
    free(plan.steps);
    return digits;
}

TEST(latencies_are_those_of_processor_sharing)
{
    struct contender all[] = { job(10, 99), job(30, 99), job(INFINITY, INFINITY) };

    assert_near(predict_latency_s(CONTEST(all), &all[0]), 30, 1e-9);
    assert_near(predict_latency_s(CONTEST(all), &all[1]), 30 + 2 * 20, 1e-9);
    all[2].priority = PRIORITY_REAL_TIME;
    assert_true(isinf(predict_latency_s(CONTEST(all), &all[0])));
    all[2].duty = 0.2;
    assert_near(predict_latency_s(CONTEST(all), &all[0]), 20 / 0.8, 1e-9);
}

TEST(the_three_cases_of_figure_3_3)
{
    struct contender lax[] = { job(10, 30), job(10, 100) };
    struct contender one_can_wait[] = { job(10, 27), job(10, 50), job(10, 100) };
    struct contender none_can[] = { job(10, 15), job(10, 20) };
    struct contender impossible[] = { job(10, 5), job(10, 100) };

    assert_string_equal(steps_of(CONTEST(lax)), "");
    assert_string_equal(steps_of(CONTEST(one_can_wait)), "1");
    assert_int_equal(one_can_wait[2].priority, PRIORITY_IDLE);
    assert_string_equal(steps_of(CONTEST(none_can)), "2");
    assert_int_equal(none_can[0].priority, PRIORITY_REAL_TIME);
    impossible[1].priority = PRIORITY_IDLE;
    assert_string_equal(steps_of(CONTEST(impossible)), "3");
    assert_int_equal(impossible[0].priority, PRIORITY_IDLE);
    assert_int_equal(impossible[1].priority, PRIORITY_BEST_EFFORT);
}

TEST(the_guard_spares_a_job_that_cannot_wait)
{
    struct contender affordable[] = { job(10, -1), job(10, 100) };
    struct contender too_dear[] = { job(10, -1), job(10, 15) };
    struct contender request[] = { job(10, -1), job(10, 15) };

    assert_string_equal(steps_of(CONTEST(affordable)), "34");
    assert_string_equal(steps_of(CONTEST(too_dear)), "3");
    request[0].is_stream = true;
    steps_of(CONTEST(request));
    assert_int_equal(request[0].priority, PRIORITY_REAL_TIME);
}

static const struct work_kind large = { "", MiB, 1, 1, 0 };

static void teach(struct priority_database *database, struct work_kind kind, unsigned peers,
                  double bytes_per_s)
{
    database_learn(database,
                   &(struct situation){ "lun", kind, PRIORITY_BEST_EFFORT, { 0, peers, 0 } },
                   60 * bytes_per_s, 60);
}

static double look_up(const struct priority_database *database, struct work_kind kind,
                      unsigned above, unsigned peers)
{
    return database_bytes_per_s(
        database, &(struct situation){ "lun", kind, PRIORITY_BEST_EFFORT, { above, peers, 0 } });
}

TEST(the_database_falls_back_on_the_nearest_match)
{
    struct priority_database database = { 0 };
    struct priority_database copy = { 0 };
    struct work_kind small = { "", 4 * KiB, 1, 1, 1 };
    struct error error;

    assert_true(isnan(look_up(&database, large, 0, 1)));
    teach(&database, large, 2, 20);
    assert_false(database_knows(&database, "lun", &small));
    assert_false(database_knows(&database, "other", &large));
    teach(&database, small, 3, 1);
    teach(&database, large, 2, 40);
    assert_ok(database_read(&copy, keep_json(database_json(&database)), &error), error);
    assert_int_equal(copy.count, 2);
    assert_near(look_up(&copy, large, 0, 2), 30, 1e-9);
    assert_near(look_up(&copy, large, 0, 3), 20, 1e-6);
    assert_near(look_up(&copy, small, 0, 1), 3, 1e-6);
    assert_near(look_up(&copy, large, 1, 1), 0, 0);
    database_destroy(&database);
    database_destroy(&copy);
}

/* A job that runs and a newcomer, on a device of a byte a second. */
static enum verdict judge(struct application *pair, double running_left_s, double new_left_s)
{
    struct priority_database database = { 0 };

    teach(&database, large, 1, 1);
    pair[0] = (struct application){ large, 10, running_left_s, false, PRIORITY_BEST_EFFORT };
    pair[1] = (struct application){ large, 10, new_left_s, false, PRIORITY_BEST_EFFORT };

    struct judgement judgement =
        adcon_judge(&(struct admission_case){ &database, "lun", 0, pair, 2 });

    database_destroy(&database);
    return judgement.verdict;
}

TEST(the_four_cases_of_figure_5_8)
{
    struct application pair[2];

    assert_int_equal(judge(pair, 15, 30), VERDICT_ACCEPTED);
    assert_int_equal(pair[1].priority, PRIORITY_IDLE);
    assert_int_equal(judge(pair, 15, 15), VERDICT_HARMS);
    assert_int_equal(judge(pair, 30, 30), VERDICT_ACCEPTED);
    assert_int_equal(pair[0].priority, pair[1].priority);
    assert_int_equal(judge(pair, 30, 15), VERDICT_ACCEPTED);
    assert_int_equal(pair[0].priority, PRIORITY_IDLE);
    assert_int_equal(judge(pair, 30, 5), VERDICT_MISSES);
    assert_int_equal(pair[0].priority, PRIORITY_BEST_EFFORT);
}

enum { MOST = 6 };

/* It need make no sense: a lower class may be faster, which is what makes Figure 5.8 go round. */
static void teach_nonsense(struct priority_database *database, struct rng *rng)
{
    for (unsigned i = 0; i < 40; i++) {
        struct situation situation = { "lun", large, rng_below(rng, PRIORITY_COUNT) };

        for (enum priority priority = 0; priority < PRIORITY_COUNT; priority++)
            situation.running[priority] = rng_below(rng, 3) + (priority == situation.priority);
        database_learn(database, &situation, rng_chance(rng, 0.1) ? 0 : 60 * rng_unit(rng), 20);
    }
}

TEST(admission_always_ends)
{
    struct rng rng = rng_from(1);
    unsigned accepted = 0;
    unsigned cases = 3000;

    for (unsigned n = 0; n < cases; n++) {
        struct priority_database database = { 0 };
        struct application before[MOST];
        struct application after[MOST];
        struct admission_case request = { &database, "lun", 0.1, after, 1 + rng_below(&rng, MOST) };
        double latencies_s[MOST];

        teach_nonsense(&database, &rng);
        for (unsigned i = 0; i < request.count; i++) {
            bool is_endless = i + 1 < request.count && rng_chance(&rng, 0.15);

            after[i] = before[i] =
                (struct application){ large, is_endless ? INFINITY : 10 * rng_unit(&rng),
                                      is_endless ? INFINITY : 30 * rng_unit(&rng) - 1,
                                      rng_chance(&rng, 0.1), rng_below(&rng, PRIORITY_COUNT) };
        }

        struct judgement judgement = adcon_judge(&request);
        bool admits = judgement.verdict == VERDICT_ACCEPTED;

        assert_at_most(judgement.rounds, 3 * (2 * request.count - 1));
        predict_finish_times(&request, request.count, latencies_s);
        assert_true(!admits || latencies_s[request.count - 1] <= after[request.count - 1].left_s);
        for (unsigned i = 0; !admits && i < request.count; i++)
            assert_int_equal(after[i].priority, before[i].priority);
        accepted += admits;
        database_destroy(&database);
    }
    assert_between(accepted, 0.1 * cases, 0.9 * cases);
}

TESTS(CASE(latencies_are_those_of_processor_sharing), CASE(the_three_cases_of_figure_3_3),
      CASE(the_guard_spares_a_job_that_cannot_wait),
      CASE(the_database_falls_back_on_the_nearest_match), CASE(the_four_cases_of_figure_5_8),
      CASE(admission_always_ends))
