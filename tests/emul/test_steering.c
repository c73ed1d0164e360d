/* Actions and events on the virtual clock. */
#include <errno.h>

#include "emul/steer/action.h"
#include "tests/support/model.h"

#define FIXED "drive: { model: fixed, latency: 1ms }"
#define SERIAL "drive: { model: fixed, latency: 1ms, parallel: 1 }"
#define ARRAY "raid: { level: %s, drives: %u, chunk: 64KiB }, " FIXED
#define CHUNK (64 * KiB)

#define TWO_VMS                                                                                    \
    "datastores: { lun: { vmm: { depth: 1 }, " FIXED " } }\n"                                      \
    "vms: { a: { size: 1GiB, workload: { clients: 8 } }, b: { size: 1GiB, workload: { clients: 8 " \
    "} } }\n"

static void steer(struct rig *rig, const char *line)
{
    struct error error;

    assert_ok(action_run(rig->stack, line, &error), error);
}

static void expect_refusal(struct rig *rig, const char *line, const char *message)
{
    struct error error;

    check(!action_run(rig->stack, line, &error), "\"%s\" was taken", line);
    assert_int_equal(error.kind, ERROR_BAD_INPUT);
    assert_contains(error.message, message);
}

static int error_of(struct rig *rig, unsigned vm, enum io_op op, uint64_t offset)
{
    const struct probe *probe = rig_send(rig, vm, op, offset, 4 * KiB);

    rig_finish(rig);
    return probe->request.error;
}

static double interval_figure(const json_t *result, const char *vm, size_t index, const char *name)
{
    return figure(json_array_get(json_at(result, keep(xasprintf("vms.%s.intervals", vm))), index),
                  name);
}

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

TEST(errors_strike_a_range_or_a_share)
{
    struct rig *rig = rig_create(FIXED);

    steer(rig, "eio a offset=1MiB length=512 op=read");
    assert_int_equal(error_of(rig, 0, IO_READ, MiB - 512), -EIO);
    assert_int_equal(error_of(rig, 0, IO_READ, MiB - 4 * KiB), 0);
    assert_int_equal(error_of(rig, 0, IO_READ, MiB + 512), 0);
    assert_int_equal(error_of(rig, 0, IO_WRITE, MiB), 0);
    assert_int_equal(error_of(rig, 1, IO_READ, MiB), 0);
    steer(rig, "eio lun offset=1GiB"); /* where b's disk starts */
    assert_int_equal(error_of(rig, 1, IO_WRITE, 0), -EIO);
    steer(rig, "heal a");
    assert_int_equal(error_of(rig, 0, IO_READ, MiB), 0);
    rig_destroy(rig);

    json_t *result = simulated(TWO_VMS "duration: 10s\nevents: [ { at: 0s, do: eio a 20%% } ]");
    double errors = figure(result, "vms.a.errors");

    assert_near(errors / (errors + figure(result, "vms.a.all.ops")), 0.2, PERCENT(8));
    assert_near(figure(result, "vms.b.errors"), 0, 0);
}

TEST(a_slow_drive_of_any_model_is_slower_by_its_factor)
{
    static const char *const drives[] = { "cheetah-15k5", "{ model: ssd, capacity: 2GiB }",
                                          "{ model: fixed, latency: 1ms }" };

    for (size_t i = 0; i < ARRAY_SIZE(drives); i++) {
        int duration_ms = i == 0 ? 10000 : 100;
        const char *scenario = keep(xasprintf("datastores: { lun: { drive: %s } }\nvms: { a: { "
                                              "size: 1GiB, workload: { clients: 16 } } }\n",
                                              drives[i]));
        json_t *well = simulated("%sduration: %dms", scenario, duration_ms);
        json_t *sick = simulated("%sduration: %dms\nevents: [ { at: 0s, do: slow lun 0 4 } ]",
                                 scenario, 4 * duration_ms);

        assert_near(figure(sick, "vms.a.all.iops"), figure(well, "vms.a.all.iops") / 4, PERCENT(2));
        assert_near(figure(sick, "vms.a.time_ms.drives"), figure(sick, "vms.a.all.latency_ms.mean"),
                    PERCENT(0.01));
        assert_near(drives_total(sick, "reads"), drives_total(well, "reads"), PERCENT(2));
        assert_near(drives_total(sick, "utilization"), drives_total(well, "utilization"),
                    PERCENT(2));
    }
}

/* In the first stripe, column i lies on drive i and the parities come last. */
TEST(degraded_arrays_read_and_write_what_the_textbook_says)
{
    static const struct {
        const char *level, *failed;
        enum io_op op;
        uint64_t offset, bytes;
        unsigned reads, writes;
    } cases[] = {
        { "5", "0", IO_READ, 0, 4 * KiB, 5, 0 },        /* all that are left */
        { "5", "0", IO_READ, CHUNK, 4 * KiB, 1, 0 },    /* not touched */
        { "5", "0", IO_READ, 0, 5 * CHUNK, 5, 0 },      /* parity stands in */
        { "5", "0", IO_WRITE, 0, 4 * KiB, 4, 1 },       /* lives on in the parity */
        { "5", "0", IO_WRITE, CHUNK, 4 * KiB, 2, 2 },   /* read-modify-write */
        { "5", "0", IO_WRITE, CHUNK, 4 * CHUNK, 5, 5 }, /* the same, since it cannot reconstruct */
        { "5", "0", IO_WRITE, CHUNK / 2, CHUNK, 5, 2 }, /* neither way works */
        { "5", "0", IO_WRITE, 0, 5 * CHUNK, 0, 5 },     /* a full stripe */
        { "5", "5", IO_WRITE, 0, 4 * KiB, 0, 1 },       /* no parity to keep */
        { "6", "01", IO_READ, 0, 4 * KiB, 4, 0 },       /* two data and both parities */
        { "6", "01", IO_WRITE, 0, 4 * KiB, 4, 2 },      /* likewise, for the other's data */
        { "6", "4", IO_WRITE, 0, 4 * KiB, 2, 2 },       /* as RAID 5 */
        { "10", "02", IO_READ, 0, 4 * KiB, 1, 0 },      /* the mirror */
        { "10", "02", IO_WRITE, 0, 3 * CHUNK, 0, 4 },   /* one pair is whole */
        { "1", "01234", IO_READ, 0, 4 * KiB, 1, 0 },    /* the last copy */
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rig *rig = rig_create(ARRAY, cases[i].level, 6);

        for (const char *drive = cases[i].failed; *drive; drive++)
            steer(rig, keep(xasprintf("fail lun %c", *drive)));
        rig_time_ns(rig, cases[i].op, cases[i].offset, cases[i].bytes);

        json_t *result = rig_result(rig);
        const json_t *failed =
            json_array_get(json_at(result, "datastores.lun.drives"), cases[i].failed[0] - '0');

        check(drives_total(result, "reads") == cases[i].reads &&
                  drives_total(result, "writes") == cases[i].writes,
              "case %zu: %g reads, %g writes", i, drives_total(result, "reads"),
              drives_total(result, "writes"));
        assert_near(figure(failed, "reads") + figure(failed, "writes"), 0, 0);
        assert_near(figure(result, "vms.a.errors"), 0, 0);
        rig_destroy(rig);
    }
}

TEST(one_failure_too_many_gives_eio_until_healed)
{
    static const char *const cases[][2] = {
        { "0", "2" }, { "5", "03" }, { "6", "013" }, { "10", "021" }, { "1", "0123" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rig *rig = rig_create("cache: { nonvolatile: 1MiB }, " ARRAY, cases[i][0], 4);

        for (const char *drive = cases[i][1]; *drive; drive++) {
            assert_int_equal(error_of(rig, 0, IO_WRITE, 0), 0);
            steer(rig, keep(xasprintf("fail lun %c", *drive)));
        }
        assert_int_equal(error_of(rig, 0, IO_WRITE, 0), -EIO);
        assert_int_equal(error_of(rig, 1, IO_READ, 0), -EIO);
        expect_refusal(rig, "rebuild lun", "heal lun");
        steer(rig, "heal lun");
        assert_int_equal(error_of(rig, 1, IO_READ, 0), 0);
        rig_destroy(rig);
    }
}

TEST(a_rebuild_moves_a_drives_share_at_its_bandwidth)
{
    static const struct {
        const char *level;
        double data_drives, sources;
    } cases[] = { { "5", 4, 4 }, { "6", 2, 2 }, { "10", 2, 1 }, { "1", 1, 1 } };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rig *rig = rig_create(ARRAY, cases[i].level, i == 0 ? 5 : 4);
        double share_bytes = 2.0 * GiB / cases[i].data_drives;

        steer(rig, "fail lun 0");
        steer(rig, "rebuild lun bandwidth=100MB/s");
        rig_wait(rig, 60 * NS_PER_S);

        json_t *result = rig_result(rig);

        assert_near(drives_total(result, "written_bytes"), share_bytes, 0);
        assert_near(drives_total(result, "read_bytes"), cases[i].sources * share_bytes, 0);
        assert_near(figure(json_array_get(json_at(result, "datastores.lun.drives"), 0), "reads"), 0,
                    0);
        assert_near(figure(json_array_get(json_at(result, "events"), 2), "time_s"),
                    share_bytes / 100e6, PERCENT(1));
        assert_string_equal(json_string_value(json_at(result, "datastores.lun.state")), "healthy");
        rig_destroy(rig);
    }
}

/* Mirrored reads of 1 ms: 2000 a second, 1000 on one drive, and 200 of those for the rebuild. */
TEST(a_rebuild_competes_with_the_vms)
{
    json_t *result = simulated(
        "datastores: { lun: { raid: { level: 1, drives: 2 }, " SERIAL " } }\n"
        "vms: { a: { size: 900GiB, workload: { clients: 8 } } }\nduration: 3s\ninterval: 1s\n"
        "events: [ { at: 1s, do: fail lun 1 }, { at: 2s, do: rebuild lun bandwidth=100MiB/s } ]");

    assert_near(interval_figure(result, "a", 0, "iops"), 2000, PERCENT(1));
    assert_near(interval_figure(result, "a", 1, "iops"), 1000, PERCENT(1));
    assert_near(interval_figure(result, "a", 2, "iops"), 800, PERCENT(1));
}

#define TWO_DATASTORES                                                                             \
    "datastores: { lun: { " FIXED                                                                  \
    " }, new: { drive: { model: fixed, latency: 2ms, capacity: 150MiB } } }\n"                     \
    "vms: { a: { size: 100MiB, datastore: lun, workload: { clients: 1, read: 0%% } },\n"           \
    "       b: { size: 100MiB, datastore: lun } }\n"

static double written_to_new(const json_t *result)
{
    return figure(json_array_get(json_at(result, "datastores.new.drives"), 0), "written_bytes");
}

TEST(a_migration_copies_mirrors_and_switches)
{
    const char *events = "events: [ { at: 0s, do: migrate a new bandwidth=100MiB/s } ]";
    json_t *during = simulated(TWO_DATASTORES "duration: 500ms\n%s", events);
    json_t *after = simulated(TWO_DATASTORES "duration: 3s\ninterval: 1s\n%s", events);

    assert_near(figure(during, "vms.a.migration.done_pct"), 50, PERCENT(3));
    assert_string_equal(json_string_value(json_at(during, "vms.a.datastore")), "lun");
    /* The copied share p grows with time and a write takes 1 + p ms, so there are 1000 ln 2. */
    assert_near(interval_figure(after, "a", 0, "iops"), 693, PERCENT(4));
    assert_near(interval_figure(after, "a", 2, "iops"), 500, PERCENT(1));
    assert_near(drives_total(after, "read_bytes"), 100 * MiB, 0);
    assert_near(written_to_new(after), 100 * MiB + (307 + 1000) * 4 * KiB, PERCENT(0.5));
    assert_string_equal(json_string_value(json_at(after, "vms.a.datastore")), "new");
}

TEST(a_migration_needs_room_and_frees_it)
{
    json_t *result = simulated(TWO_DATASTORES "duration: 1s\nevents:\n"
                                              "- { at: 0s, do: migrate b new }\n"
                                              "- { at: 0s, do: migrate a new now }\n"
                                              "- { at: 0s, do: migrate b lun }\n"
                                              "- { at: 0s, do: migrate a new now }\n");

    assert_int_equal(json_array_size(json_at(result, "warnings")), 1);
    assert_contains(json_string_value(json_array_get(json_at(result, "warnings"), 0)), "no room");
    assert_near(drives_total(result, "reads") + drives_total(result, "writes"), 0, 0);
    assert_near(figure(result, "vms.a.all.iops"), 500, PERCENT(1));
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
      CASE(a_stall_holds_what_is_under_way_and_what_comes), CASE(errors_strike_a_range_or_a_share),
      CASE(a_slow_drive_of_any_model_is_slower_by_its_factor),
      CASE(degraded_arrays_read_and_write_what_the_textbook_says),
      CASE(one_failure_too_many_gives_eio_until_healed),
      CASE(a_rebuild_moves_a_drives_share_at_its_bandwidth), CASE(a_rebuild_competes_with_the_vms),
      CASE(a_migration_copies_mirrors_and_switches), CASE(a_migration_needs_room_and_frees_it),
      CASE(whatever_is_done_each_request_ends_once))
