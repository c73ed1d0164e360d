/* Live keys, events, limits and stalls on the virtual clock, and all actions at random. */
#include "tests/support/steering.h"

#define ARRAY "raid: { level: %s, drives: %u, chunk: 64KiB }, " FIXED

TEST(a_new_weight_moves_the_shares_at_its_time)
{
    json_t *result = simulated(TWO_VMS "duration: 2s\ninterval: 1s\n"
                                       "events: [ { at: 1s, do: set vms.a.weight=3 } ]");

    assert_near(interval_figure(result, "a", 0, "iops"), 500, PERCENT(1));
    assert_near(interval_figure(result, "a", 1, "iops"), 750, PERCENT(1));
    assert_near(interval_figure(result, "b", 1, "iops"), 250, PERCENT(1));
    assert_near(interval_figure(result, "b", 1, "outstanding"), 8, PERCENT(3));
    assert_near(interval_figure(result, "b", 1, "read_latency_ms"), 1, PERCENT(0.1));
}

TEST(intervals_tell_random_from_sequential)
{
    json_t *result = simulated("datastores: { lun: { " FIXED " } }\nduration: 1s\ninterval: 1s\n"
                               "vms: { a: { size: 9GiB, workload: { clients: 8, streams: 4, "
                               "random: 30%%, read: 60%%, size: 8KiB } } }");

    assert_near(interval_figure(result, "a", 0, "random_pct"), 30, PERCENT(6));
    assert_near(interval_figure(result, "a", 0, "read_pct"), 60, PERCENT(3));
    assert_near(interval_figure(result, "a", 0, "size_bytes"), 8192, 0);
}

TEST(live_keys_act_on_the_stack_and_leave_the_scenario_alone)
{
    struct rig *rig = rig_create("vmm: { depth: 1 }, " FIXED);

    steer(rig, "set datastores.lun.drive.latency=2ms datastores.*.link.latency=1ms");
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), 3 * NS_PER_MS);
    steer(rig, "set datastores.lun.controller.per_request=1ms");
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), 4 * NS_PER_MS);
    for (unsigned i = 0; i < 8; i++)
        rig_send(rig, 0, IO_READ, i * MiB, 4 * KiB);
    steer(rig, "set datastores.lun.vmm.depth=6");
    assert_near(figure(rig_result(rig), "datastores.lun.issue_queue.max"), 6, 0);

    stack_destroy(rig->stack);
    rig->stack = stack_create(rig->scenario);
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), NS_PER_MS);
    rig_destroy(rig);
}

TEST(bad_actions_are_refused_and_change_nothing)
{
    static const char *const cases[][2] = {
        { "set datastores.lun.drive.latency=9ms vms.a.size=2GiB", "cannot change live" },
        { "set datastores.lun.raid.drives=3", "these can: drive.latency" },
        { "set seed=2", "cannot change live" },
        { "set vms.a.wieght=2", "did you mean \"weight\"" },
        { "set vms.a.weight=0", "out of range" },
        { "set vms.a.weight.x=1", "cannot change live" },
        { "set vms.a.workload.clients=1", "cannot change live" },
        { "set vms.a=1", "unknown key" },
        { "set vms.c.weight=1", "not among the vms" },
        { "set vms.a.weight", "has no value" },
        { "set", "write what to set" },
        { "stal a 1s", "did you mean \"stall\"" },
        { "", "is no action" },
        { "stall a", "\"duration\" is missing" },
        { "stall a 5", "has no unit" },
        { "stall a 1s 2s", "a word too many" },
        { "stall lum 1s", "did you mean \"lun\"" },
        { "eio a offset=1GiB", "write an offset below" },
        { "eio a 1% rate=2%", "given twice" },
        { "fail lun 1", "count from 0" },
        { "fail a 0", "not among the datastores" },
        { "slow lun 0 0.5", "out of range" },
        { "rebuild lun", "no mirror or parity" },
        { "reset now", "a word too many" },
    };
    struct rig *rig = rig_create(FIXED);

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_refusal(rig, cases[i][0], cases[i][1]);
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), NS_PER_MS);
    assert_null(json_at(rig_result(rig), "events"));
    rig_destroy(rig);
}

TEST(events_are_checked_when_read_and_warn_when_they_cannot_happen)
{
    struct error error;

    assert_null(scenario_from(
        node_parse(TWO_VMS "events:\n- { at: 1s, do: stall c 1s }", "x.yaml", &error), &error));
    assert_contains(error.message, "x.yaml:4:17: events.do: \"c\" is no VM");

    json_t *result = simulated(
        "datastores: { lun: { " ARRAY " } }\nvms: { a: { size: 1GiB, workload: { clients: 1 } } }\n"
        "duration: 1s\nevents: [ { at: 2s, do: reset }, { at: 0s, do: rebuild lun } ]",
        "5", 3);
    const json_t *warnings = json_at(result, "warnings");

    assert_contains(json_string_value(json_array_get(warnings, 0)), "awaits a rebuild");
    assert_contains(json_string_value(json_array_get(warnings, 1)), "ended before the event");
}

TEST(the_settling_of_a_warm_cache_fires_no_event)
{
    json_t *result =
        simulated("datastores: { lun: { cache: { nonvolatile: 1MiB, warm: true }, " SERIAL " } }\n"
                  "vms: { a: { size: 1GiB, workload: { read: 0%% } } }\nduration: 100ms\n"
                  "events: [ { at: 50ms, do: eio a } ]");

    assert_near(figure(result, "vms.a.errors"), 50, PERCENT(5));
}

TEST(limits_hold_and_can_be_lifted)
{
    json_t *result = simulated(
        "datastores: { lun: { " FIXED " } }\nduration: 3s\ninterval: 1s\n"
        "vms: { a: { size: 1GiB, limit: { iops: 200 }, workload: { clients: 4, size: 10240 } } }\n"
        "events: [ { at: 1s, do: set vms.a.limit.bandwidth=1024kB/s },\n"
        "          { at: 2s, do: set vms.a.limit.iops=null vms.a.limit.bandwidth=null } ]");

    assert_near(interval_figure(result, "a", 0, "iops"), 200, PERCENT(1));
    assert_near(interval_figure(result, "a", 1, "iops"), 100, PERCENT(2));
    assert_near(interval_figure(result, "a", 2, "iops"), 4000, PERCENT(1));
}

TEST(a_stall_holds_what_is_under_way_and_what_comes)
{
    for (unsigned whole = 0; whole < 2; whole++) {
        struct rig *rig = rig_create(FIXED);
        const struct probe *before = rig_send(rig, 0, IO_READ, 0, 4 * KiB);

        steer(rig, whole ? "stall lun 5s" : "stall vms.a 5s");

        const struct probe *after = rig_send(rig, 0, IO_WRITE, MiB, 4 * KiB);
        const struct probe *other = rig_send(rig, 1, IO_READ, 0, 4 * KiB);

        rig_finish(rig);
        assert_int_equal(before->ended_ns, 5 * NS_PER_S);
        assert_int_equal(after->ended_ns, 5 * NS_PER_S + NS_PER_MS);
        assert_int_equal(other->ended_ns, whole * 5 * NS_PER_S + NS_PER_MS);
        assert_int_equal(after->request.spent_ns[PLACE_VMM], 5 * NS_PER_S);

        steer(rig, whole ? "stall lun 1h" : "stall a 1h");
        after = rig_send(rig, 0, IO_READ, 0, 4 * KiB);
        rig_wait(rig, NS_PER_S);
        steer(rig, whole ? "resume lun" : "resume a");
        rig_finish(rig);
        assert_int_equal(after->ended_ns - after->request.arrival_ns, NS_PER_S + NS_PER_MS);
        rig_destroy(rig);
    }
}

static const char *draw_action(struct rng *rng)
{
    static const char *const forms[] = {
        "fail X N",
        "rebuild X",
        "rebuild X",
        "heal X",
        "heal X",
        "slow X N 3",
        "slow X N 1",
        "stall X 20ms",
        "stall V 20ms",
        "resume X",
        "resume V",
        "eio V 10%",
        "heal V",
        "migrate V X",
        "migrate V X",
        "migrate V X now",
        "set vms.V.limit.iops=900",
        "set vms.V.limit.iops=null",
        "set datastores.X.vmm.depth=N1",
        "reset",
        "set datastores.X.link.latency=Nus",
        "set datastores.X.controller.per_request=Nus",
    };
    char *line = keep(xstrdup(forms[rng_below(rng, ARRAY_SIZE(forms))]));

    for (char *letter = line; *letter; letter++) {
        if (strchr("XVN", *letter))
            *letter = (*letter == 'X'   ? "wxyz"
                       : *letter == 'V' ? "abcd"
                                        : "0123")[rng_below(rng, 4)];
    }
    return line;
}

TEST(whatever_is_done_each_request_ends_once)
{
    enum { ROUNDS = 3000, DISK_SECTORS = 16384 };
    struct error error;
    struct rig rig = { scenario_from(
        node_parse(
            "datastores:\n"
            "  w: { raid: { level: 5, drives: 4, chunk: 16KiB }, drive: cheetah-15k5,\n"
            "       cache: { volatile: 1MiB, nonvolatile: 256KiB } }\n"
            "  x: { raid: { level: 6, drives: 5, chunk: 8KiB }, " FIXED " }\n"
            "  y: { raid: { level: 10, drives: 4 }, drive: { model: ssd, capacity: 1GiB } }\n"
            "  z: { raid: { level: 1, drives: 4 }, " FIXED ", link: { latency: 1ms },\n"
            "       cache: { volatile: 1MiB } }\n"
            "vms: { a: &vm { size: 8MiB, datastore: w }, b: *vm, c: *vm, d: *vm }",
            "test.yaml", &error),
        &error) };
    const struct probe **probes = keep(xcalloc(ROUNDS, sizeof(const struct probe *)));
    struct rng rng = rng_from(8);

    assert_ok(rig.scenario, error);
    rig.stack = stack_create(rig.scenario);
    for (unsigned i = 0; i < ROUNDS; i++) {
        enum io_op op = rng_below(&rng, 10) == 0 ? IO_FLUSH : (enum io_op)rng_below(&rng, 2);
        uint64_t sectors = op == IO_FLUSH ? 0 : 1 + rng_below(&rng, 200);

        probes[i] = rig_send(&rig, rng_below(&rng, 4), op,
                             rng_below(&rng, DISK_SECTORS - sectors) * 512, sectors * 512);
        if (i % 3 == 0)
            action_run(rig.stack, draw_action(&rng), &error);
        rig_wait(&rig, (int64_t)rng_below(&rng, 8 * NS_PER_MS));
    }
    rig_finish(&rig);
    for (unsigned i = 0; i < ROUNDS; i++) {
        assert_int_equal(probes[i]->ends, 1);
        for (enum place place = 0; probes[i]->request.op != IO_FLUSH && place < PLACE_COUNT;
             place++)
            assert_at_least(probes[i]->request.spent_ns[place], 0);
    }
    stack_destroy(rig.stack);
    scenario_free(rig.scenario);
}

TESTS(CASE(a_new_weight_moves_the_shares_at_its_time), CASE(intervals_tell_random_from_sequential),
      CASE(live_keys_act_on_the_stack_and_leave_the_scenario_alone),
      CASE(bad_actions_are_refused_and_change_nothing),
      CASE(events_are_checked_when_read_and_warn_when_they_cannot_happen),
      CASE(the_settling_of_a_warm_cache_fires_no_event), CASE(limits_hold_and_can_be_lifted),
      CASE(a_stall_holds_what_is_under_way_and_what_comes),
      CASE(whatever_is_done_each_request_ends_once))
