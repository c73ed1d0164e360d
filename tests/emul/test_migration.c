/* Migrations on the virtual clock. */
#include "tests/support/steering.h"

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

TESTS(CASE(a_migration_copies_mirrors_and_switches), CASE(a_migration_needs_room_and_frees_it))
