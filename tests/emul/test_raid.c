/* RAID by the commands that it sends, on drives that take 1 ms for anything. */
#include "tests/support/model.h"

#define CHUNK (64 * KiB)

static struct rig *raid_rig(unsigned level, unsigned drives)
{
    return rig_create("vmm: { split: 16MiB }, drive: { model: fixed, latency: 1ms }, "
                      "raid: { level: %u, drives: %u, chunk: 64KiB }",
                      level, drives);
}

static double count_on(const struct rig *rig, unsigned drive, const char *counter)
{
    return figure(json_array_get(json_at(rig_result(rig), "datastores.lun.drives"), drive),
                  counter);
}

TEST(a_write_takes_the_cheapest_way)
{
    static const struct {
        unsigned level, drives;
        uint64_t offset, bytes;
        unsigned reads, writes;
    } cases[] = {
        { 5, 7, 0, 4 * KiB, 2, 2 },            /* read-modify-write */
        { 5, 7, CHUNK, 2 * CHUNK, 3, 3 },      /* 3 reads against 4 */
        { 5, 7, CHUNK, 3 * CHUNK, 3, 4 },      /* reconstruct-write: 3 reads against 4 */
        { 5, 7, 0, 5 * CHUNK, 1, 6 },          /* likewise */
        { 5, 3, 0, 4 * KiB, 1, 2 },            /* likewise */
        { 5, 7, 0, 6 * CHUNK, 0, 7 },          /* a full stripe */
        { 5, 7, 5 * CHUNK, 8 * CHUNK, 4, 11 }, /* one between two ends */
        { 6, 8, 0, 4 * KiB, 3, 3 },
        { 6, 8, 0, 4 * CHUNK, 2, 6 },
        { 6, 8, 0, 6 * CHUNK, 0, 8 },
        { 0, 4, CHUNK / 2, CHUNK, 0, 2 },
        { 1, 3, 0, 4 * CHUNK, 0, 3 },
        { 10, 6, 0, 2 * CHUNK, 0, 4 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct rig *rig = raid_rig(cases[i].level, cases[i].drives);

        /* The writes wait for the reads. */
        assert_int_equal(rig_time_ns(rig, IO_WRITE, cases[i].offset, cases[i].bytes),
                         (cases[i].reads ? 2 : 1) * NS_PER_MS);
        assert_int_equal(drives_total(rig_result(rig), "reads"), cases[i].reads);
        assert_int_equal(drives_total(rig_result(rig), "writes"), cases[i].writes);
        rig_destroy(rig);
    }
}

TEST(writes_to_one_stripe_take_turns)
{
    struct rig *rig = raid_rig(5, 7);
    const struct probe *same[3];

    for (size_t i = 0; i < ARRAY_SIZE(same); i++)
        same[i] = rig_send(rig, 0, IO_WRITE, (4 - 2 * i) * CHUNK, 4 * KiB);

    const struct probe *other = rig_send(rig, 0, IO_WRITE, 6 * CHUNK, 4 * KiB);

    rig_finish(rig);
    for (size_t i = 0; i < ARRAY_SIZE(same); i++)
        assert_int_equal(same[i]->ended_ns, (i + 1) * 2 * NS_PER_MS);
    assert_int_equal(other->ended_ns, 2 * NS_PER_MS);
    rig_destroy(rig);
}

TEST(parity_and_data_rotate_over_all_drives)
{
    for (unsigned parities = 1; parities <= 2; parities++) {
        struct rig *rig = raid_rig(4 + parities, 7);
        uint64_t stripe_bytes = (7 - parities) * CHUNK;

        for (uint64_t stripe = 0; stripe < 7; stripe++)
            rig_time_ns(rig, IO_WRITE, stripe * stripe_bytes, 4 * KiB);
        for (unsigned drive = 0; drive < 7; drive++)
            assert_int_equal(count_on(rig, drive, "writes"), 1 + parities);
        stack_reset(rig->stack);
        rig_time_ns(rig, IO_READ, 0, 7 * stripe_bytes);
        for (unsigned drive = 0; drive < 7; drive++)
            assert_int_equal(count_on(rig, drive, "read_bytes"), stripe_bytes);
        rig_destroy(rig);
    }
}

TEST(mirrors_share_the_reads)
{
    struct rig *rig = raid_rig(10, 4);

    for (uint64_t i = 0; i < 8; i++)
        rig_send(rig, 0, IO_READ, i * CHUNK, 4 * KiB);
    rig_finish(rig);
    for (unsigned drive = 0; drive < 4; drive++)
        assert_int_equal(count_on(rig, drive, "reads"), 2);
    rig_destroy(rig);
}

TEST(small_writes_cost_each_level_its_textbook_penalty)
{
    static const unsigned penalties[][2] = { { 0, 1 }, { 10, 2 }, { 5, 4 }, { 6, 6 }, { 1, 8 } };

    for (size_t i = 0; i < ARRAY_SIZE(penalties); i++) {
        json_t *result =
            simulated("duration: 2s\nwarmup: 1s\ndatastores: { lun: { vmm: { depth: 256 }, "
                      "raid: { level: %u, drives: 8 }, drive: { model: fixed, latency: 1ms, "
                      "parallel: 1 } } }\n"
                      "vms: { a: { size: 1TiB, workload: { clients: 256, read: 0%% } } }",
                      penalties[i][0]);

        assert_near(figure(result, "vms.a.all.iops"), 8000.0 / penalties[i][1], PERCENT(4));
    }
}

TEST(a_flush_reaches_every_drive)
{
    struct rig *rig = raid_rig(5, 4);

    assert_int_equal(rig_time_ns(rig, IO_FLUSH, 0, 0), NS_PER_MS);
    assert_near(drives_total(rig_result(rig), "utilization"), 4, 1e-9);
    rig_destroy(rig);
}

TEST(a_short_write_across_chunks_touches_only_its_own_parity)
{
    struct rig *rig =
        rig_create("raid: { drives: 7, chunk: 256KiB }, drive: { model: fixed, latency: 1ms }");

    assert_int_equal(rig_time_ns(rig, IO_WRITE, 252 * KiB, 8 * KiB), 2 * NS_PER_MS);
    assert_near(drives_total(rig_result(rig), "read_bytes"), 2 * 8 * KiB, 0);
    assert_near(drives_total(rig_result(rig), "written_bytes"), 2 * 8 * KiB, 0);
    rig_destroy(rig);
}

TESTS(CASE(a_short_write_across_chunks_touches_only_its_own_parity),
      CASE(a_write_takes_the_cheapest_way), CASE(writes_to_one_stripe_take_turns),
      CASE(parity_and_data_rotate_over_all_drives), CASE(mirrors_share_the_reads),
      CASE(small_writes_cost_each_level_its_textbook_penalty), CASE(a_flush_reaches_every_drive))
