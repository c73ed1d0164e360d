/* `stats --watch`: the difference between two results of a mount. */
#include "tools/output/print.h"

/* The same object in both results, and the seconds that each result covers. After a reset there is
 * no earlier one. */
struct pair {
    const json_t *earlier, *later;
    double earlier_s, later_s;
};

static struct pair pair_at(struct pair pair, const char *key)
{
    pair.earlier = json_object_get(pair.earlier, key);
    pair.later = json_object_get(pair.later, key);
    return pair;
}

static double earlier_number(struct pair pair, const char *path)
{
    return pair.earlier ? json_number_at(pair.earlier, path) : 0;
}

static double growth(struct pair pair, const char *path)
{
    return json_number_at(pair.later, path) - earlier_number(pair, path);
}

/* The mean of what was added, from two means over `earlier` and `later` of something. */
static double mean_between(struct pair pair, const char *path, double earlier, double later)
{
    double sum = json_number_at(pair.later, path) * later - earlier_number(pair, path) * earlier;

    return later > earlier ? MAX(sum, 0) / (later - earlier) : 0;
}

static double time_mean(struct pair pair, const char *path)
{
    return mean_between(pair, path, pair.earlier_s, pair.later_s);
}

static json_t *side_between(struct pair side)
{
    double per_s = side.later_s > side.earlier_s ? 1 / (side.later_s - side.earlier_s) : 0;

    return json_pack("{sf sf sf}", "iops", growth(side, "ops") * per_s, "bytes_per_s",
                     growth(side, "bytes") * per_s, "latency_ms",
                     mean_between(side, "latency_ms.mean", earlier_number(side, "ops"),
                                  json_number_at(side.later, "ops")));
}

static json_t *vm_between(struct pair vm)
{
    AUTO_FREE char *state = describe_state(vm.later);

    return json_pack("{sO so so sf sI ss}", "datastore", json_at(vm.later, "datastore"), "read",
                     side_between(pair_at(vm, "read")), "write", side_between(pair_at(vm, "write")),
                     "outstanding", time_mean(vm, "outstanding.mean"), "errors",
                     (json_int_t)growth(vm, "errors"), "state", state);
}

static json_t *datastore_between(struct pair datastore)
{
    AUTO_FREE char *state = describe_state(datastore.later);
    struct pair drives = pair_at(datastore, "drives");
    size_t count = json_array_size(drives.later);
    double utilization = 0;

    for (size_t i = 0; i < count; i++) {
        struct pair drive = { json_array_get(drives.earlier, i), json_array_get(drives.later, i),
                              drives.earlier_s, drives.later_s };

        utilization += time_mean(drive, "utilization") / (double)count;
    }
    return json_pack("{sf sf ss}", "issued", time_mean(datastore, "issue_queue.mean"),
                     "utilization", utilization, "state", state);
}

static json_t *each_between(struct pair map, json_t *(*between)(struct pair pair))
{
    json_t *all = json_object();

    json_for_each_member (name, member, map.later)
        json_object_set_new(all, name, between(pair_at(map, name)));
    return all;
}

json_t *interval_between(const json_t *earlier, const json_t *later)
{
    if (!json_equal(json_at(earlier, "daemon.resets"), json_at(later, "daemon.resets")))
        earlier = NULL;

    struct pair results = { earlier, later, earlier ? json_number_at(earlier, "duration_s") : 0,
                            json_number_at(later, "duration_s") };

    return json_pack("{sf sf so so}", "time_s", results.later_s, "duration_s",
                     results.later_s - results.earlier_s, "vms",
                     each_between(pair_at(results, "vms"), vm_between), "datastores",
                     each_between(pair_at(results, "datastores"), datastore_between));
}

void print_interval(const json_t *interval)
{
    static const struct column vm_columns[] = {
        { "datastore", "datastore", .format = AS_TEXT },
        { "r/s", "read.iops" },
        { "w/s", "write.iops" },
        { "rMB/s", "read.bytes_per_s", 1e6 },
        { "wMB/s", "write.bytes_per_s", 1e6 },
        { "r ms", "read.latency_ms" },
        { "w ms", "write.latency_ms" },
        { "in flight", "outstanding" },
        { "errors", "errors" },
        { "", "state" },
        { 0 },
    };
    static const struct column datastore_columns[] = {
        { "issued", "issued" }, { "busy", "utilization", 0.01, "%.0f%%" }, { "", "state" }, { 0 }
    };

    printf("At %.1f s\n", json_number_at(interval, "time_s"));
    table_print_members("", "VM", json_at(interval, "vms"), NULL, vm_columns);
    table_print_members("", "Datastore", json_at(interval, "datastores"), NULL, datastore_columns);
    putchar('\n');
}
