/* Reading scenarios, and what a user is told about a bad one. */
#include "emul/scenario/scenario.h"
#include "tests/support/shell.h"

#define STORE "datastores:\n  lun0:\n    drive: { model: fixed, latency: 1ms }\n"
#define VM "vms:\n  db:\n    size: 1GiB\n"

static struct scenario *load(const char *yaml, const char *override)
{
    struct error error;

    put_file("dir/s.yaml", "%s", yaml);

    struct scenario *scenario =
        scenario_load("dir/s.yaml", (const char *[]){ override, NULL }, &error);

    assert_ok(scenario, error);
    return scenario;
}

static void assert_refused(const char *yaml, const char *override, const char *message)
{
    struct error error;

    put_file("s.yaml", "%s", yaml);
    check(!scenario_load("s.yaml", (const char *[]){ override, NULL }, &error), "accepted: %s",
          yaml);
    assert_int_equal(error.kind, ERROR_BAD_INPUT);
    assert_contains(error.message, message);
}

TEST(defaults_are_those_documented)
{
    struct scenario *scenario = load(STORE VM "seed:\u00a01\n", NULL);
    const struct vmm_config *vmm = &scenario->datastores.items[0].vmm;

    assert_ptr_equal(vmm->scheduler, &sfq_scheduler);
    assert_int_equal(vmm->depth, 32);
    assert_int_equal(vmm->split_bytes, 512 * KiB);
    assert_true(vmm->merge);
    assert_near(scenario->vms.items[0].weight, 1, 0);
    assert_int_equal(scenario->vms.items[0].workload.kind, WORKLOAD_NONE);
    scenario_free(scenario);
}

TEST(errors_name_the_place_the_key_and_the_mend)
{
    static const char *const cases[][2] = {
        { "datastores:\n  lun0:\n    drive: { model: fixed, latency: 5 }\n" VM,
          "s.yaml:3:37: datastores.lun0.drive.latency: \"5\" has no unit; write 5ms or 5us" },
        { STORE VM "    wieght: 2\n",
          "s.yaml:7:5: vms.db.wieght: unknown key; did you mean \"weight\"?" },
        { STORE VM "    size: 2GiB\n", "s.yaml:7:5: vms.db.size: the key is repeated from line 6" },
        { STORE VM "    datastore: lun1\n", "s.yaml:7:16: vms.db.datastore: \"lun1\" is not among "
                                            "the datastores; did you mean \"lun0\"?" },
        { STORE VM "    weight: 0\n", "is out of range; write 0.001 to" },
        { STORE VM "    workload: { size: 4kB }\n",
          "is 4000 bytes, which is no multiple of 512B; write 4KiB" },
        { STORE VM "    workload: { span: 2GiB }\n",
          "vms.db.workload.span: 2GiB reaches past the disk's end" },
        { STORE VM "    workload: { tarce: x }\n", "did you mean \"trace\"?" },
        { STORE VM "    workload: { fio: gone.fio }\n", "gone.fio: No such file" },
        { STORE "vms:\n  db: {}\n", "s.yaml:5:7: vms.db: \"size\" is missing" },
        { STORE "vms:\n  ../x: { size: 1GiB }\n", "s.yaml:5:3: vms.../x: this is no name" },
        { STORE "vms:\n  -x: { size: 1GiB }\n", "this is no name" },
        { STORE "    raid: { drives: 2 }\n" VM, "2 is too few for RAID 5" },
        { STORE "    raid: { level: 4, drives: 3 }\n" VM, "use one of: 0, 1, 5, 6, 10" },
        { STORE "  lun1: { drive: cheetah-15k6 }\n" VM, "did you mean \"cheetah-15k5\"?" },
        { STORE "  lun1: { drive: cheetah-15k5 }\n" VM, "there are several datastores" },
        { "datastores: { l: { drive: cheetah-15k5 } }\nvms: { a: { size: 1TiB } }",
          "does not fit on l" },
        { "datastores: { l: { drive: s.yaml } }\n" VM, "\"model\" is missing" },
        { "vms: [\n", "s.yaml:2:1: " },
        { "", "s.yaml:1:1: \"datastores\" is missing" },
        { STORE VM "---\nseed: 2\n", "a second document" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_refused(cases[i][0], NULL, cases[i][1]);
}

TEST(a_small_file_cannot_grow_without_bound)
{
    char *yaml = keep(xstrdup("a0: &a0 [x, x, x, x, x, x, x, x]\n"));

    for (int i = 1; i < 20; i++)
        yaml = keep(xasprintf("%sa%d: &a%d [*a%d, *a%d, *a%d, *a%d]\n", yaml, i, i, i - 1, i - 1,
                              i - 1, i - 1));
    assert_refused(yaml, NULL, "with its aliases expanded");
    assert_refused(shell_ok("printf '[%%.0s' {1..5000}"), NULL, "nest more than 32 deep");
    put_file("loop.yaml", "profile: loop.yaml");
    assert_refused("datastores: { l: { drive: loop.yaml } }\n" VM, NULL, "in a circle");
}

TEST(aliases_and_merge_keys_work)
{
    struct scenario *scenario = load(
        STORE "vms:\n  a: &vm { size: 1GiB, weight: 3 }\n  b: *vm\n  c: { <<: *vm, weight: 5 }\n",
        NULL);

    assert_near(scenario->vms.items[1].weight, 3, 0);
    assert_near(scenario->vms.items[2].weight, 5, 0);
    assert_int_equal(scenario->vms.items[2].base_offset, 2 * GiB);
    scenario_free(scenario);
}

TEST(set_overrides_any_key)
{
    static const char dotted[] = STORE "vms: { a: { size: 1GiB }, a.b: { size: 1GiB } }";
    struct scenario *scenario = load(dotted, "vms.a.b.weight=4");

    assert_near(scenario->vms.items[0].weight, 1, 0);
    assert_near(scenario->vms.items[1].weight, 4, 0);
    scenario_free(scenario);
    scenario = load(dotted, "vms.*.workload.clients=7");
    assert_int_equal(scenario->vms.items[1].workload.synthetic.clients, 7);
    scenario_free(scenario);

    put_file("dir/mine.yaml", "{ model: fixed, latency: 1ms, capacity: 2GiB }");
    scenario =
        load("datastores: { l: { drive: mine.yaml } }\n" VM, "datastores.l.drive.capacity=3GiB");
    assert_int_equal(scenario->datastores.items[0].drive.capacity_bytes, 3 * GiB);
    scenario_free(scenario);

    assert_refused(STORE VM, "vms.bd.weight=4",
                   "--set vms.bd.weight=4: vms has no \"bd\"; did you mean \"db\"?");
    assert_refused(STORE VM, "warmup=5", "--set warmup=5: warmup: \"5\" has no unit");
    assert_refused(STORE VM, "warmup", "write KEY=VALUE");
}

TESTS(CASE(defaults_are_those_documented), CASE(errors_name_the_place_the_key_and_the_mend),
      CASE(a_small_file_cannot_grow_without_bound), CASE(aliases_and_merge_keys_work),
      CASE(set_overrides_any_key))
