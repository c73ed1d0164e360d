/* `diskbed place` on scenarios and on a live mount. */
#include "tests/support/mounts.h"

/* At most 1,000 IOPS on `slow`, and 3,000 on `quick`. */
#define DATASTORES                                                                                 \
    "duration: 1s\ndatastores:\n"                                                                  \
    "  slow: { drive: { model: fixed, latency: 1ms, parallel: 1 } }\n"                             \
    "  quick: { drive: { model: fixed, latency: 1ms, parallel: 3 } }\n"

#define FOUR_VMS                                                                                   \
    "vms: { a: &vm { size: 16MiB, datastore: slow, workload: { clients: 4 } },\n"                  \
    "       b: *vm, c: *vm, d: *vm }\n"

static unsigned count_on(const json_t *document, const char *datastore)
{
    unsigned count = 0;
    const char *name;
    const json_t *place;

    json_object_foreach (json_at(document, "placement"), name, place)
        count += same_text(json_string_value(place), datastore);
    return count;
}

TEST(the_written_scenario_has_loads_in_proportion_to_performance)
{
    put_file("s.yaml", DATASTORES FOUR_VMS "events: [ { at: 0s, do: set vms.a.weight=2 } ]");

    json_t *advised = shell_json("diskbed place s.yaml --virtual --json");
    json_t *applied = shell_json("diskbed place s.yaml --virtual -o out.yaml --json");
    json_t *result = shell_json("diskbed simulate out.yaml --json");

    assert_int_equal(count_on(advised, "quick"), 1);
    assert_near(figure(advised, "after.iops"), 4000, PERCENT(3));
    assert_int_equal(count_on(applied, "quick"), 3);
    assert_true(json_is_true(json_at(applied, "stable")));
    assert_near(figure(applied, "gain.iops_pct"), 300, PERCENT(1));
    assert_near(figure(applied, "gain.latency_pct"), 75, PERCENT(1));
    assert_near(figure(result, "vms.a.all.latency_ms.mean"), 4, PERCENT(1));
    assert_int_equal(json_array_size(json_at(result, "events")), 1);
    assert_contains(shell_ok("diskbed place out.yaml --virtual"), "No move is advised");
}

TEST(new_disks_are_placed_within_their_rules)
{
    put_file("s.yaml", DATASTORES "vms:\n"
                                  "  a: { size: 1GiB, placement: { anti_affinity: g } }\n"
                                  "  b: { size: 1GiB, workload: { clients: 4 },\n"
                                  "       placement: { anti_affinity: g, datastores: [slow] } }\n");

    json_t *document = shell_json("diskbed place s.yaml --virtual --apply --json");

    assert_string_equal(json_string_value(json_at(document, "placement.a")), "quick");
    assert_string_equal(json_string_value(json_at(document, "placement.b")), "slow");
    shell_fails(2, "no datastore has room for",
                "diskbed place s.yaml --virtual --set datastores.quick.drive.capacity=1MiB");
    shell_fails(2, "did you mean \"slow\"",
                "diskbed place s.yaml --virtual --set 'vms.a.placement.datastores=[slo]'");
    shell_fails(2, "remove --window", "diskbed place s.yaml --window 5s");
    shell_fails(2, "remove --apply", "diskbed place t.csv --apply");
    shell_fails(2, "no diskbed mount", "diskbed place .");
}

TEST(the_papers_table_4_more_than_doubles_its_iops)
{
    assert_at_least(
        figure(shell_json("diskbed place basil-table4 --virtual --apply --set duration=3s --json"),
               "gain.iops_pct"),
        100);
}

/* The stream is far quicker than its neighbours on the hard disk, but would not be on the SSD. */
#define STREAM_ON_A_HARD_DISK                                                                      \
    "duration: 1s\n"                                                                               \
    "datastores: { slow: { drive: sata-7200 },\n"                                                  \
    "              fast: { drive: { model: fixed, latency: 250us, parallel: 4 } } }\n"             \
    "vms:\n"                                                                                       \
    "  db: { size: 50GiB, datastore: slow, workload: { clients: 16, read: 70%% } }\n"              \
    "  log: { size: 20GiB, datastore: slow,\n"                                                     \
    "         workload: { clients: 1, size: 64k, read: 0%%, random: 0%% } }\n"

TEST(a_streams_lead_on_a_hard_disk_is_not_promised_elsewhere)
{
    put_file("s.yaml", STREAM_ON_A_HARD_DISK);

    json_t *free_to_move = shell_json("diskbed place s.yaml --virtual --method throughput --json");
    json_t *pinned = shell_json("diskbed place s.yaml --virtual --method throughput --json "
                                "--set 'vms.db.placement.datastores=[slow]'");

    /* `fast` gives 4,000 IOPS to one client, and 16,000 at most. */
    assert_string_equal(json_string_value(json_at(free_to_move, "placement.db")), "fast");
    assert_string_equal(json_string_value(json_at(free_to_move, "placement.log")), "slow");
    assert_string_equal(json_string_value(json_at(pinned, "placement.log")), "fast");
    assert_near(figure(pinned, "after.iops"), 4000, PERCENT(25));
    assert_contains((char *)keep(json_dumps(json_at(pinned, "warnings"), 0)), "a guess");
}

TEST(the_output_owns_up_to_missing_models_and_keeps_within_the_clients)
{
    put_file("s.yaml", STREAM_ON_A_HARD_DISK);

    const char *text = shell_ok("diskbed place s.yaml --virtual --no-probes");
    json_t *document = shell_json("diskbed place s.yaml --virtual --no-probes --json");
    const json_t *round = json_array_get(json_at(document, "rounds"), 0);

    assert_contains(text, "imbalance unknown");
    assert_contains(text, "no model of fast: no disk has been seen reading");
    assert_contains(text, "p90 outstanding");
    assert_near(figure(round, "vms.db.outstanding"), 16, 0);
}

TEST(a_live_mount_gives_its_new_datastore_a_workload)
{
    need_fuse();
    need_program("fio");
    put_file("s.yaml", DATASTORES FOUR_VMS);
    shell_ok("diskbed mount s.yaml mnt --store none --set datastores.*.drive.latency=10ms");
    shell_fails(1, "had no I/O", "diskbed place mnt --window 1s");
    shell_ok(
        "fio --direct=1 --ioengine=libaio --rw=randread --iodepth=4 --time_based --runtime=60 "
        "--name=a --filename=mnt/a/disk --name=b --filename=mnt/b/disk >/dev/null & echo $! >pid");
    await_figure("vms.a.all.ops", 1);
    await_figure("vms.b.all.ops", 1);

    json_t *document = shell_json("diskbed place mnt --window 1s --apply --json; kill $(cat pid)");
    json_t *result = mount_result();

    assert_int_equal(count_on(document, "quick"), 1);
    assert_near(
        figure(json_array_get(json_at(result, "datastores.quick.drives"), 0), "written_bytes"),
        16 * MiB, 0);
}

TESTS(CASE(the_written_scenario_has_loads_in_proportion_to_performance),
      CASE(new_disks_are_placed_within_their_rules),
      CASE(the_papers_table_4_more_than_doubles_its_iops),
      CASE(a_streams_lead_on_a_hard_disk_is_not_promised_elsewhere),
      CASE(the_output_owns_up_to_missing_models_and_keeps_within_the_clients),
      CASE(a_live_mount_gives_its_new_datastore_a_workload))
