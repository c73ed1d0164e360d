/* Time slices and priority classes. */
#include "tests/support/model.h"

/* Each VM gets what stands in its map besides its size. The device serves 1,000 commands a second.
 */
static json_t *contest(const char *vmm, const char *a, const char *b, const char *rest)
{
    return simulated("duration: 20s\n"
                     "datastores: { lun: { vmm: { scheduler: cfq, %s },\n"
                     "                     drive: { model: fixed, latency: 1ms, parallel: 1 } } }\n"
                     "vms: { a: { size: 1GiB, %s }, b: { size: 1GiB, %s } }\n%s",
                     vmm, a, b, rest);
}

static double iops(const json_t *result, const char *vm)
{
    return json_number_at(json_object_get(json_at(result, "vms"), vm), "all.iops");
}

#define SYNC "workload: { clients: 1 }"
#define DEEP "workload: { clients: 64 }"

TEST(time_is_shared_by_weight_whatever_the_depth)
{
    json_t *result = contest("", SYNC, DEEP, "");

    assert_near(iops(result, "a"), 500, PERCENT(2));
    assert_near(iops(result, "b"), 500, PERCENT(2));
    assert_near(figure(result, "vms.a.all.latency_ms.p50"), 1, PERCENT(1));
    assert_between(figure(result, "vms.a.all.latency_ms.max"), 100, 100 + 32 + 1);
    result = contest("", SYNC ", weight: 3", SYNC, "");
    assert_near(iops(result, "a"), 750, PERCENT(2));
    assert_near(iops(result, "b"), 250, PERCENT(3));
}

TEST(a_synchronous_client_of_a_higher_class_keeps_the_device)
{
    assert_near(iops(contest("", SYNC ", priority: real-time", DEEP, ""), "a"), 1000, PERCENT(1));
    assert_near(iops(contest("", DEEP ", priority: idle", SYNC, ""), "b"), 1000, PERCENT(1));
    /* Without idling, the other class gets a quantum of 8 in after each of its requests. */
    assert_near(iops(contest("slice_idle: 0s", SYNC ", priority: real-time", DEEP, ""), "a"),
                1000 / 9.0, PERCENT(2));
}

TEST(long_pauses_go_to_the_lower_class)
{
    json_t *result =
        contest("", "priority: real-time, workload: { think: 50ms }", DEEP ", priority: idle", "");

    assert_near(iops(result, "a") + iops(result, "b"), 1000, PERCENT(1));
    /* It waits for one command of the idle class at most. */
    assert_at_most(figure(result, "vms.a.all.latency_ms.p99"), 2.02);
}

TEST(a_priority_changes_live)
{
    json_t *result = contest("", DEEP, DEEP,
                             "events: [ { at: 5s, do: set vms.a.priority=idle },\n"
                             "          { at: 15s, do: set vms.a.priority=real-time } ]");

    assert_near(iops(result, "a"), (5 * 500 + 5 * 1000) / 20.0, PERCENT(2));
    assert_near(iops(result, "b"), (5 * 500 + 10 * 1000) / 20.0, PERCENT(2));
    assert_string_equal(json_string_value(json_at(result, "vms.a.priority")), "real-time");
}

TEST(a_priority_without_cfq_is_warned_of)
{
    json_t *result =
        simulated("duration: 1s\ndatastores: { lun: { drive: { model: fixed, latency: 1ms } } }\n"
                  "vms: { a: { size: 1GiB, priority: idle, " SYNC " } }");

    assert_contains(json_string_value(json_array_get(json_at(result, "warnings"), 0)),
                    "scheduler=cfq");
}

TESTS(CASE(time_is_shared_by_weight_whatever_the_depth),
      CASE(a_synchronous_client_of_a_higher_class_keeps_the_device),
      CASE(long_pauses_go_to_the_lower_class), CASE(a_priority_changes_live),
      CASE(a_priority_without_cfq_is_warned_of))
