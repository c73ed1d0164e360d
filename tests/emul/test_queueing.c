/* The stack against queueing theory. */
#include "tests/support/model.h"

#define ONE_VM                                                                                     \
    "duration: %s\nwarmup: 2s\ndatastores: { lun: { %s } }\nvms: { a: { size: 1TiB, workload: { "  \
    "%s } } }"

/* Erlang's C formula, by way of the recurrence for B. */
static double mmc_response_ms(unsigned servers, double rate, double service_ms)
{
    double load = rate * service_ms / 1000;
    double blocking = 1;

    for (unsigned n = 1; n <= servers; n++)
        blocking = load * blocking / (n + load * blocking);

    double waits = servers * blocking / (servers - load * (1 - blocking));

    return service_ms + waits * service_ms / (servers - load);
}

TEST(drive_slots_make_an_mmc_queue)
{
    json_t *one =
        simulated(ONE_VM, "600s",
                  "drive: { model: fixed, latency: 1ms, distribution: exponential, parallel: 1 }",
                  "rate: 600");
    json_t *four =
        simulated(ONE_VM, "150s",
                  "drive: { model: fixed, latency: 1ms, distribution: exponential, parallel: 4 }",
                  "rate: 3000");

    assert_near(figure(one, "vms.a.all.latency_ms.mean"), mmc_response_ms(1, 600, 1), PERCENT(3));
    assert_near(figure(four, "vms.a.all.latency_ms.mean"), mmc_response_ms(4, 3000, 1), PERCENT(3));
    assert_near(drives_total(four, "utilization"), 0.75, PERCENT(1));
    /* M/M/1's response time is exponential itself. */
    assert_near(figure(one, "vms.a.all.latency_ms.p95"), -log(0.05) * 2.5, PERCENT(3));
}

TEST(the_issue_queue_makes_an_mmc_queue)
{
    json_t *result = simulated(
        ONE_VM, "150s",
        "vmm: { depth: 8 }, drive: { model: fixed, latency: 2ms, distribution: exponential }",
        "rate: 3200");

    assert_near(figure(result, "vms.a.all.latency_ms.mean"), mmc_response_ms(8, 3200, 2),
                PERCENT(3));
    assert_near(figure(result, "vms.a.time_ms.drives"), 2, PERCENT(1));
    assert_near(figure(result, "datastores.lun.issue_queue.max"), 8, 0);
}

/* Pollaczek-Khinchine: R = S + S ρ / 2 (1 − ρ), here with S = 1 ms and ρ = 0.7. */
TEST(drive_link_and_controller_each_make_an_md1_queue)
{
    static const char *const datastores[][2] = {
        { "drive: { model: fixed, latency: 1ms, parallel: 1 }", "vms.a.time_ms.drives" },
        { "link: { bandwidth: 4.096MB/s }, drive: { model: fixed }", "vms.a.time_ms.link" },
        { "controller: { per_request: 0.5ms, bandwidth: 8.192MB/s }, drive: { model: fixed }",
          "vms.a.time_ms.cache" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(datastores); i++) {
        json_t *result = simulated(ONE_VM, "300s", datastores[i][0], "rate: 700");

        assert_near(figure(result, "vms.a.all.latency_ms.mean"), 1 + 0.7 / (2 * 0.3), PERCENT(3));
        assert_near(figure(result, datastores[i][1]), 1 + 0.7 / (2 * 0.3), PERCENT(3));
    }
}

TEST(littles_law_holds_through_the_whole_stack)
{
    json_t *result = simulated(ONE_VM, "60s",
                               "link: { latency: 100us, bandwidth: 1Gbit/s }, raid: { drives: 5 },"
                               "cache: { volatile: 256MiB, nonvolatile: 8MiB },"
                               "drive: { profile: cheetah-15k5, capacity: 1TiB }",
                               "clients: 48, read: 60%, random: 80%, span: 2GiB, think: 5ms");
    double per_ms = figure(result, "vms.a.all.iops") / 1000;
    double latency_ms = figure(result, "vms.a.all.latency_ms.mean");

    assert_near(figure(result, "vms.a.outstanding.mean"), per_ms * latency_ms, PERCENT(0.5));
    assert_near(per_ms * (latency_ms + 5), 48, PERCENT(0.5));
    assert_near(figure(result, "vms.a.time_ms.vmm") + figure(result, "vms.a.time_ms.link") +
                    figure(result, "vms.a.time_ms.cache") + figure(result, "vms.a.time_ms.drives"),
                latency_ms, 1e-9);
}

TESTS(CASE(drive_slots_make_an_mmc_queue), CASE(the_issue_queue_makes_an_mmc_queue),
      CASE(drive_link_and_controller_each_make_an_md1_queue),
      CASE(littles_law_holds_through_the_whole_stack))
