/* The command line, and the commands that measure and look things up. */
#include "config.h"
#include "tests/support/mounts.h"
#include "tools/command.h"

TEST(a_bad_call_is_status_2_with_the_mend)
{
    shell_fails(2, "Usage:", "diskbed");
    shell_fails(2, "did you mean \"simulate\"?", "diskbed simulat hdd");
    shell_fails(2, "did you mean \"--json\"?", "diskbed simulate hdd --jsno");
    shell_fails(2, "write diskbed simulate SCENARIO", "diskbed simulate");
    shell_fails(2, "an argument too many", "diskbed simulate hdd hdd");
    shell_fails(2, "--set needs a value", "diskbed simulate hdd --set");
    shell_fails(2, "did you mean \"three-vms\"?", "diskbed simulate three-vm");
    shell_fails(2, "write 10s or 10ms", "diskbed simulate hdd --set duration=10");
    shell_fails(2, "set the whole map", "diskbed simulate hdd --set vms.vm.workload.fio=/dev/null");
    shell_fails(2, "trace stats", "diskbed trace");
    assert_string_equal(shell_ok("diskbed --version"), "diskbed " VERSION "\n");
}

TEST(each_command_has_help_with_an_example)
{
    const char *overview = shell_ok("diskbed --help");

    for (const struct command_group *group = command_groups; group->title; group++) {
        for (const struct subcommand *const *command = group->commands; *command; command++) {
            assert_contains(overview, (*command)->summary);
            assert_contains(shell_ok("diskbed %s --help", (*command)->name), (*command)->example);
            assert_contains((*command)->example, (*command)->name);
        }
    }
}

static void assert_result_has_its_shape(const json_t *result, const char *clock)
{
    static const char *const paths[] = {
        "format",
        "duration_s",
        "vms.a.all.ops",
        "vms.a.all.bytes",
        "vms.a.all.iops",
        "vms.a.all.latency_ms.mean",
        "vms.a.read.latency_ms.p50",
        "vms.a.write.latency_ms.p95",
        "vms.a.all.latency_ms.p99",
        "vms.a.all.latency_ms.max",
        "vms.a.outstanding.mean",
        "vms.a.outstanding.max",
        "vms.a.time_ms.vmm",
        "vms.a.time_ms.link",
        "vms.a.time_ms.cache",
        "vms.a.time_ms.drives",
        "datastores.lun.splits",
        "datastores.lun.merges",
        "datastores.lun.issue_queue.mean",
        "datastores.lun.issue_queue.max",
        "datastores.lun.cache.read_hit_ratio",
        "datastores.lun.cache.prefetched_bytes",
        "datastores.lun.cache.destaged_bytes",
        "lateness_us.p50",
        "lateness_us.p99",
        "lateness_us.max",
    };

    assert_string_equal(json_string_value(json_at(result, "clock")), clock);
    assert_string_equal(json_string_value(json_at(result, "vms.a.datastore")), "lun");
    for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
        assert_at_least(figure(result, paths[i]), 0);
    assert_between(
        figure(json_array_get(json_at(result, "datastores.lun.drives"), 0), "utilization"), 0, 1);
}

#define TIMED                                                                                      \
    "s.yaml --set duration=0.5s --set warmup=0.5s --set 'vms.a.workload={clients: 4, read: "       \
    "50%%}' --trace-out t --json"

TEST(both_clocks_give_one_shape_and_leave_the_warm_up_out)
{
    write_fixed_scenario("10ms", "1GiB");

    json_t *result = shell_json("diskbed simulate " TIMED);

    assert_result_has_its_shape(result, "virtual");
    assert_near(figure(result, "vms.a.all.ops"), 4 * 50, 0);
    assert_string_equal(shell_ok("wc -l <t/a.csv; wc -l <t/b.csv; tail -n +2 t/a.csv | sort -cns"),
                        "201\n1\n");

    need_fuse();
    result = shell_json("diskbed run " TIMED);
    assert_result_has_its_shape(result, "real");
    assert_near(figure(result, "duration_s"), 0.5, 0);
    assert_between(figure(result, "vms.a.all.ops"), 4, 4 * 51);
    assert_near(atof(shell_ok("wc -l <t/a.csv")), figure(result, "vms.a.all.ops") + 1, 0);
    assert_string_equal(json_string_value(json_at(result, "vms.a.client.tool")), "fio");
    assert_at_least(figure(result, "vms.a.client.all.latency_ms.mean"),
                    10 - figure(result, "timing.compensation_us") / 1000);
}

TEST(a_scenario_that_takes_no_time_is_refused)
{
    write_fixed_scenario("0s", "1GiB");
    shell_fails(2, "no VM has anything to do", "diskbed simulate s.yaml");
    shell_fails(2, "the virtual clock stands still",
                "diskbed simulate s.yaml --set vms.a.workload.clients=1");
}

TEST(what_show_prints_is_the_same_scenario)
{
    json_t *list = shell_json("diskbed list --json");
    size_t i;
    const json_t *entry;

    assert_at_least((double)json_array_size(json_at(list, "scenarios")), 3);
    json_array_foreach (json_at(list, "scenarios"), i, entry) {
        assert_at_least((double)json_string_length(json_at(entry, "summary")), 10);
        shell_ok("diskbed show %s >once.yaml; diskbed show once.yaml | cmp - once.yaml",
                 json_string_value(json_at(entry, "name")));
    }
    assert_contains(shell_ok("diskbed show sata-ssd"), "model: ssd");
    assert_contains(shell_ok("diskbed show hdd --set datastores.lun0.drive.model=ssd"), "channels");
    assert_contains(shell_ok("diskbed show hdd"), "split: 512KiB");
    shell_ok("diskbed show noisy-neighbour >s.yaml; cmp <(diskbed simulate s.yaml --json) "
             "<(diskbed simulate noisy-neighbour --json)");
}

TEST(show_gives_a_stream_its_defaults_and_no_workload)
{
    put_file("t.csv", "time_ns,op,offset,bytes\n0,read,0,4096\n");
    put_file("s.yaml", "datastores: { lun: { drive: { model: fixed, latency: 1ms } } }\n"
                       "vms: { a: { size: 1GiB, stream: { trace: t.csv, tolerance: 1 } } }\n");

    const json_t *vm = json_at(shell_json("diskbed show s.yaml --json"), "vms.a");

    assert_string_equal(json_text_at(vm, "stream.scale"), "100");
    assert_null(json_at(vm, "workload"));
    shell_ok("diskbed show s.yaml >once.yaml; diskbed show once.yaml | cmp - once.yaml");
}

TEST(the_reference_page_is_current)
{
    struct outcome outcome = shell("diskbed reference | diff '%s/docs/keys.md' -", SOURCE_DIR);

    check(outcome.status == 0, "run `diskbed reference > docs/keys.md`:\n%s", outcome.out);
}

TEST(the_doctor_finds_the_floor_or_names_the_mend)
{
    need_fuse();
    assert_at_least(figure(shell_json("diskbed doctor --json"), "floor_us"), 0.1);
    need_mount_namespace();

    struct outcome outcome = shell("unshare -m sh -ec 'mount -t tmpfs none /dev; diskbed doctor'");

    assert_int_equal(outcome.status, 1);
    assert_contains(outcome.out, "modprobe fuse");
}

TEST(no_output_replaces_an_input)
{
    write_fixed_scenario("1ms", "1GiB");
    shell_ok("diskbed simulate s.yaml --set duration=0.1s --set vms.a.workload.clients=1 "
             "--trace-out t; md5sum s.yaml t/a.csv >sums");
    shell_fails(2, "another -o", "diskbed sweep s.yaml --virtual --vary seed=1 -o ./s.yaml");
    shell_fails(2, "another -o", "diskbed trace convert t/a.csv --to csv -o t/a.csv");
    shell_fails(2, "another --trace-out",
                "diskbed simulate s.yaml --set vms.b.workload.trace=t/a.csv --trace-out t");
    shell_ok("md5sum -c sums");
}

TESTS(CASE(no_output_replaces_an_input), CASE(a_bad_call_is_status_2_with_the_mend),
      CASE(each_command_has_help_with_an_example),
      CASE(both_clocks_give_one_shape_and_leave_the_warm_up_out),
      CASE(a_scenario_that_takes_no_time_is_refused), CASE(what_show_prints_is_the_same_scenario),
      CASE(show_gives_a_stream_its_defaults_and_no_workload), CASE(the_reference_page_is_current),
      CASE(the_doctor_finds_the_floor_or_names_the_mend))
