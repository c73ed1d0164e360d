/* The shipped testbeds and drives against their sources. */
#include "tests/support/model.h"
#include "tests/support/shell.h"

/* The latency in a row of the table by file set, over that with the smallest. */
static double slowdown(const json_t *findings, size_t row, size_t file_set)
{
    const json_t *table = json_array_get(json_at(findings, "tables"), 0);
    const json_t *cells = json_array_get(json_at(table, "rows"), row);

    return json_number_value(json_array_get(cells, 2 + file_set)) /
           json_number_value(json_array_get(cells, 2));
}

TEST(ds8700_and_clariion_show_what_their_papers_measured)
{
    enum { RANDOM_READ, RANDOM_WRITE, SEQUENTIAL_READ, SEQUENTIAL_WRITE };
    enum { GIB_20 = 1, GIB_180 };
    const json_t *findings = json_array_get(
        json_at(shell_json("diskbed validate testbeds --quick --json"), "studies"), 0);
    const json_t *score;
    size_t i;

    assert_int_equal(json_array_size(json_at(findings, "scores")), 9);
    json_array_foreach (json_at(findings, "scores"), i, score) {
        if (strstr(json_string_value(json_at(score, "unit")), "R²"))
            assert_at_most(figure(score, "value"), 1);
        else
            assert_near(figure(score, "value"), figure(score, "published"), PERCENT(20));
    }
    assert_near(slowdown(findings, RANDOM_READ, GIB_20), 1, PERCENT(5));
    assert_at_least(slowdown(findings, RANDOM_READ, GIB_180), 1.5);
    assert_at_least(slowdown(findings, RANDOM_WRITE, GIB_20), 1.25);
    assert_near(slowdown(findings, SEQUENTIAL_READ, GIB_180), 1, PERCENT(10));
    assert_near(slowdown(findings, SEQUENTIAL_WRITE, GIB_180), 1, PERCENT(10));
}

static double total_mb_per_s(const json_t *result)
{
    const char *name;
    const json_t *vm;
    double bytes = 0;

    json_object_foreach (json_at(result, "vms"), name, vm)
        bytes += figure(vm, "all.bytes");
    return bytes / figure(result, "duration_s") / 1e6;
}

TEST(kvm_sata_loses_bandwidth_to_sharing_as_in_jains_thesis)
{
    assert_near(total_mb_per_s(shell_json("diskbed simulate kvm-sata --json "
                                          "--set vms.vm2=null --set vms.vm3=null")),
                60, PERCENT(10));
    assert_near(total_mb_per_s(shell_json("diskbed simulate kvm-sata --json")), 40, PERCENT(10));
}

TEST(the_nvme_profile_meets_its_product_guide)
{
    static const struct {
        const char *workload;
        double iops;
    } figures[] = {
        { "clients: 1", 1e6 / 85 },
        { "clients: 128", 490000 },
        { "clients: 8, size: 128KiB, random: 0%", 3.2e9 / (128 * KiB) },
        { "clients: 8, size: 128KiB, random: 0%, read: 0%", 1.05e9 / (128 * KiB) },
    };

    for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
        assert_near(
            figure(simulated("duration: 100ms\nwarmup: 50ms\n"
                             "datastores: { lun: { vmm: { depth: 128 }, drive: nvme-ssd } }\n"
                             "vms: { a: { size: 2TB, workload: { %s } } }",
                             figures[i].workload),
                   "vms.a.all.iops"),
            figures[i].iops, PERCENT(3));
}

TESTS(CASE(ds8700_and_clariion_show_what_their_papers_measured),
      CASE(kvm_sata_loses_bandwidth_to_sharing_as_in_jains_thesis),
      CASE(the_nvme_profile_meets_its_product_guide))
