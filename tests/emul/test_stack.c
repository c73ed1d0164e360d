/* What must hold for any scenario. */
#include "emul/core/map.h"
#include "emul/core/rng.h"
#include "tests/support/model.h"

enum { SCENARIOS = 150, REQUESTS = 400 };

#define PICK(rng, ...)                                                                             \
    (((const char *[]){                                                                            \
        __VA_ARGS__ })[rng_below(rng, ARRAY_SIZE(((const char *[]){ __VA_ARGS__ })))])

static struct rig *random_rig(struct rng *rng, unsigned depth)
{
    const char *parts[] = {
        PICK(rng, "sfq", "fifo"),
        PICK(rng, "4KiB", "64KiB", "512KiB"),
        PICK(rng, "", "link: { latency: 100us, bandwidth: 1Gbit/s },"),
        PICK(rng, "", "controller: { per_request: 20us, parallel: 2 },"),
        PICK(rng, "", "cache: { volatile: 1MiB },", "cache: { nonvolatile: 64KiB },",
             "cache: { volatile: 8MiB, nonvolatile: 1MiB, line: 12KiB },",
             "cache: { volatile: 64KiB, nonvolatile: 32MiB },"),
        PICK(rng, "", "raid: { level: 5, drives: 3, chunk: 4KiB },",
             "raid: { level: 5, drives: 7 },", "raid: { level: 6, drives: 6, chunk: 64KiB },",
             "raid: { level: 0, drives: 3 },", "raid: { level: 1, drives: 2 },",
             "raid: { level: 10, drives: 4, chunk: 16KiB },"),
        PICK(rng, "{ model: fixed }",
             "{ model: fixed, latency: 1ms, distribution: exponential, parallel: 2, bandwidth: "
             "50MB/s }",
             "cheetah-15k5",
             "{ profile: cheetah-15k5, write_cache: true, buffer: 256KiB, segments: 2, "
             "queue_depth: 2 }"),
    };

    return rig_create("vmm: { depth: %u, scheduler: %s, split: %s }, %s %s %s %s drive: %s", depth,
                      parts[0], parts[1], parts[2], parts[3], parts[4], parts[5], parts[6]);
}

/* Mostly reads and writes, of any alignment, often in sequence, within a span that makes them meet.
 */
static struct probe *send_random(struct rig *rig, struct rng *rng, uint64_t *cursors)
{
    static const enum io_op ops[] = { IO_READ,  IO_READ,  IO_READ,  IO_WRITE,
                                      IO_WRITE, IO_WRITE, IO_FLUSH, IO_DISCARD };
    enum io_op op = ops[rng_below(rng, ARRAY_SIZE(ops))];
    unsigned vm = rng_below(rng, 2);
    uint64_t bytes = 1 + rng_below(rng, rng_chance(rng, 0.03) ? 2 * MiB : 16 * KiB);
    uint64_t *cursor = &cursors[2 * vm + (op == IO_WRITE)];

    if (op == IO_FLUSH)
        return rig_send(rig, vm, op, 0, 0);
    if (rng_chance(rng, 0.3) || *cursor + bytes > GiB)
        *cursor = rng_chance(rng, 0.1) ? GiB - bytes : rng_below(rng, 16 * MiB);
    *cursor += bytes;
    return rig_send(rig, vm, op, *cursor - bytes, bytes);
}

static void check_ended_once(const struct probe *probe)
{
    const struct request *request = &probe->request;
    int64_t spent_ns = 0;

    assert_int_equal(probe->ends, 1);
    assert_int_equal(request->error, 0);
    for (enum place place = 0; place < PLACE_COUNT; place++) {
        assert_at_least((double)request->spent_ns[place], 0);
        spent_ns += request->spent_ns[place];
    }
    assert_int_equal(spent_ns, probe->ended_ns - request->arrival_ns);
}

/* Each page that was written is destaged at least once, and at most once for each write to it. */
static void check_destaged(const json_t *result, struct probe *const *probes)
{
    struct map pages = { 0 };
    double touched = 0;

    for (unsigned i = 0; i < REQUESTS; i++) {
        const struct request *request = &probes[i]->request;

        for (uint64_t page = request->offset / (4 * KiB);
             request->op == IO_WRITE && page * 4 * KiB < request->offset + request->bytes; page++) {
            map_put(&pages, 2 * page + request->vm, probes[i]);
            touched += 2; /* a split may cut a page in two */
        }
    }
    assert_near(figure(result, "datastores.lun.cache.dirty_bytes"), 0, 0);
    assert_between(figure(result, "datastores.lun.cache.destaged_bytes") / 4096,
                   (double)pages.count, touched);
    assert_at_least(drives_total(result, "written_bytes"),
                    figure(result, "datastores.lun.cache.destaged_bytes"));
    map_destroy(&pages);
}

TEST(each_request_ends_once_and_all_that_is_dirty_is_destaged)
{
    for (unsigned seed = 0; seed < SCENARIOS; seed++) {
        struct rng rng = rng_from(seed);
        unsigned depth = 1 << rng_below(&rng, 7);
        struct rig *rig = random_rig(&rng, depth);
        struct probe *probes[REQUESTS];
        uint64_t cursors[4] = { 0 };

        for (unsigned i = 0; i < REQUESTS; i++) {
            probes[i] = send_random(rig, &rng, cursors);
            if (rng_chance(&rng, 0.1))
                rig_wait(rig, (int64_t)rng_exponential(&rng, 20e6));
        }
        while (events_step(&rig->stack->events, NEVER_NS))
            continue;
        for (unsigned i = 0; i < REQUESTS; i++)
            check_ended_once(probes[i]);

        json_t *result = rig_result(rig);

        assert_at_most(figure(result, "datastores.lun.issue_queue.max"), depth);
        if (rig->scenario->datastores.items[0].cache.nonvolatile_bytes > 0)
            check_destaged(result, probes);
        rig_destroy(rig);
    }
}

#define TWO_DATASTORES                                                                             \
    "seed: %d\nduration: 2s\ndatastores:\n"                                                        \
    "  lun: { raid: { drives: 4 }, cache: { volatile: 64MiB, nonvolatile: 4MiB }, drive: "         \
    "cheetah-15k5 }\n"                                                                             \
    "  other: { drive: { model: fixed, latency: 1ms, parallel: 1 } }\n"                            \
    "vms:\n  a: { size: 1GiB, datastore: lun, workload: { clients: 8, read: 50%% } }\n"            \
    "  b: { size: 1GiB, datastore: other, workload: { clients: %d } }"

TEST(a_seed_fixes_a_run)
{
    assert_true(json_equal(simulated(TWO_DATASTORES, 1, 1), simulated(TWO_DATASTORES, 1, 1)));
    assert_false(json_equal(simulated(TWO_DATASTORES, 1, 1), simulated(TWO_DATASTORES, 2, 1)));
}

TEST(datastores_do_not_disturb_each_other)
{
    json_t *calm = simulated(TWO_DATASTORES, 1, 1);
    json_t *busy = simulated(TWO_DATASTORES, 1, 100);

    assert_true(json_equal(json_at(calm, "vms.a"), json_at(busy, "vms.a")));
    assert_near(figure(busy, "vms.b.all.iops"), 1000, PERCENT(0.1));
}

static void count_end(UNUSED struct io *io, void *ends)
{
    ++*(unsigned *)ends;
}

/* Each link watches the command come back, and adds its round trip. */
TEST(stages_nest_to_any_depth)
{
    enum { LINKS = 40 };
    static const struct link_config config = { .latency_ns = NS_PER_MS };
    struct rig *rig = rig_create("drive: { model: fixed, latency: 5ms }");
    struct stage *stages[LINKS + 1] = { rig->stack->datastores[0].drives[0] };
    unsigned ends = 0;
    struct io io;

    for (unsigned i = 1; i <= LINKS; i++)
        stages[i] = link_create(&config, stages[i - 1]);
    io_init(&io, IO_READ, 0, 4 * KiB, count_end, &ends);
    stage_submit(stages[LINKS], &io);
    while (events_step(&rig->stack->events, NS_PER_S))
        continue;
    assert_int_equal(ends, 1);
    assert_int_equal(rig->stack->events.now_ns, (LINKS + 5) * NS_PER_MS);
    for (unsigned i = 1; i <= LINKS; i++)
        stages[i]->ops->destroy(stages[i]);
    rig_destroy(rig);
}

TESTS(CASE(stages_nest_to_any_depth),
      CASE(each_request_ends_once_and_all_that_is_dirty_is_destaged), CASE(a_seed_fixes_a_run),
      CASE(datastores_do_not_disturb_each_other))
