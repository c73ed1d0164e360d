/* A result that would mislead says so, and a sound one says nothing. */
#include "bench/run/warnings.h"
#include "tests/support/model.h"

#define ONE_SERVER "drive: { model: fixed, latency: 1ms, parallel: 1 }"
#define CACHED "cache: { nonvolatile: 16MiB, warm: %s }, " ONE_SERVER

static const char *warnings_of(const char *top, const char *datastore, const char *workload)
{
    json_t *result =
        simulated("%s\ndatastores: { lun: { %s } }\nvms: { a: { size: 1TiB, workload: { %s } } }",
                  top, datastore, workload);

    return keep(json_dumps(json_at(result, "warnings"), 0));
}

TEST(a_steady_run_has_no_warning)
{
    assert_string_equal(warnings_of("duration: 5s", ONE_SERVER, "clients: 100"), "[]");
    assert_string_equal(warnings_of("duration: 5s", ONE_SERVER, "rate: 900"), "[]");
    assert_string_equal(warnings_of("duration: 5s", ONE_SERVER, "rate: 500, clients: 4"), "[]");
    assert_string_equal(warnings_of("duration: 1s", keep(xasprintf(CACHED, "true")), "read: 0%"),
                        "[]");
}

TEST(requests_that_do_not_end_are_not_passed_over)
{
    assert_contains(
        warnings_of("duration: 2s\nevents: [{ at: 1s, do: stall a 5s }]", ONE_SERVER, "clients: 4"),
        "a has 4 request(s) still out");
    assert_contains(warnings_of("duration: 5s", ONE_SERVER, "rate: 1300"), "still out");
}

TEST(a_rate_that_the_clients_cannot_send_is_named)
{
    assert_contains(warnings_of("duration: 5s", ONE_SERVER, "rate: 1300, clients: 1"),
                    "not its rate of 1300");
}

TEST(an_nvc_that_is_still_filling_is_named)
{
    assert_contains(warnings_of("duration: 1s", keep(xasprintf(CACHED, "false")), "read: 0%"),
                    "set cache.warm: true");
}

TEST(a_client_that_saw_other_times_makes_the_run_unreliable)
{
    struct error error;
    struct scenario *scenario = scenario_load("hdd", NULL, &error);

    assert_ok(scenario, error);
    for (int client_ms = 1; client_ms <= 2; client_ms++) {
        json_t *result = keep_json(
            json_pack("{si s{sb si} s{s{si s{si s{si}} s{si} s{s{si s{si}}}}}}", "duration_s", 1,
                      "timing", "reliable", true, "floor_us", 0, "vms", "vm", "errors", 0, "all",
                      "ops", 100, "latency_ms", "mean", 1, "write", "bytes", 0, "client", "all",
                      "ops", 99, "latency_ms", "mean", client_ms));

        add_run_warnings(scenario, result);
        assert_int_equal(json_is_true(json_at(result, "timing.reliable")), client_ms == 1);
    }
    scenario_free(scenario);
}

TESTS(CASE(a_steady_run_has_no_warning), CASE(requests_that_do_not_end_are_not_passed_over),
      CASE(a_rate_that_the_clients_cannot_send_is_named),
      CASE(an_nvc_that_is_still_filling_is_named),
      CASE(a_client_that_saw_other_times_makes_the_run_unreliable))
