/* Injected errors, slow and failed drives, and rebuilds on the virtual clock. */
#include <errno.h>

#include "tests/support/steering.h"

#define ARRAY "raid: { level: %s, drives: %u, chunk: 64KiB }, " FIXED
#define CHUNK (64 * KiB)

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

TESTS(CASE(errors_strike_a_range_or_a_share),
      CASE(a_slow_drive_of_any_model_is_slower_by_its_factor),
      CASE(degraded_arrays_read_and_write_what_the_textbook_says),
      CASE(one_failure_too_many_gives_eio_until_healed),
      CASE(a_rebuild_moves_a_drives_share_at_its_bandwidth), CASE(a_rebuild_competes_with_the_vms))
