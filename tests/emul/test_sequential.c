/* The definition of a sequential request. */
#include "emul/core/rng.h"
#include "emul/core/sequential.h"
#include "tests/support/test.h"

enum { REQUESTS = 20000, BYTES = 4096 };

/* Streams take turns. Each jumps with `jump_share`, and a flush and a discard follow each write. */
static double sequential_share(unsigned streams, unsigned outstanding, double jump_share,
                               uint64_t places)
{
    AUTO_FREE uint64_t *cursors = xcalloc(streams, sizeof(*cursors));
    struct sequential_detector detector = { 0 };
    struct rng rng = rng_from(1);

    for (unsigned i = 0; i < REQUESTS; i++) {
        uint64_t *cursor = &cursors[i % streams];

        if (i < streams || rng_chance(&rng, jump_share))
            *cursor = rng_below(&rng, places) * BYTES;
        sequential_add(&detector, IO_WRITE, *cursor, BYTES, outstanding);
        *cursor += BYTES;
        assert_false(sequential_add(&detector, IO_FLUSH, 0, 0, outstanding));
        assert_false(sequential_add(&detector, IO_DISCARD, *cursor, BYTES, outstanding));
    }
    assert_int_equal(detector.requests, REQUESTS);
    sequential_destroy(&detector);
    return (double)detector.sequential / REQUESTS;
}

/* By chance, 8 of 4,096 places continue a recent request. */
TEST(random_requests_are_not_sequential_even_on_a_small_file)
{
    assert_at_most(sequential_share(1, 1, 1, 4096), 0.004);
}

TEST(interleaved_streams_are_sequential_but_for_their_starts)
{
    assert_near(sequential_share(1, 1, 0, GiB), 1 - 1.0 / REQUESTS, 1e-9);
    assert_near(sequential_share(500, 500, 0, GiB), 1 - 500.0 / REQUESTS, 1e-9);
    /* With one request out, a stream that is 64 back is recognised from its third request on. */
    assert_near(sequential_share(64, 1, 0, GiB), 1 - 2 * 64.0 / REQUESTS, 1e-9);
}

TEST(a_mix_gives_its_share_at_any_depth)
{
    assert_near(sequential_share(1, 1, 0.3, GiB), 0.7, PERCENT(2));
    assert_near(sequential_share(100, 100, 0.3, GiB), 0.7, PERCENT(2));
}

TEST(rare_writes_continue_each_other_across_many_reads)
{
    struct sequential_detector detector = { 0 };

    sequential_add(&detector, IO_WRITE, 0, BYTES, 1);
    for (uint64_t i = 1; i <= 40; i++)
        assert_false(sequential_add(&detector, IO_READ, i * GiB, BYTES, 1));
    assert_true(sequential_add(&detector, IO_WRITE, BYTES, BYTES, 1));
    sequential_destroy(&detector);
}

TESTS(CASE(rare_writes_continue_each_other_across_many_reads),
      CASE(random_requests_are_not_sequential_even_on_a_small_file),
      CASE(interleaved_streams_are_sequential_but_for_their_starts),
      CASE(a_mix_gives_its_share_at_any_depth))
