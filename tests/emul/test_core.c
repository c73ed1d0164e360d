/* Containers, random numbers, units and text input. */
#include "emul/core/events.h"
#include "emul/core/map.h"
#include "emul/core/rng.h"
#include "emul/core/units.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"
#include "emul/text/text.h"
#include "tests/support/shell.h"

TEST(the_heap_gives_the_least_key_and_keeps_ties_in_order)
{
    static struct item {
        int64_t key;
        bool inside;
    } items[3000];
    struct rng rng = rng_from(1);
    struct heap heap = { 0 };

    for (size_t pushed = 0; pushed < ARRAY_SIZE(items) || heap.count > 0;) {
        if (pushed < ARRAY_SIZE(items) && (heap.count == 0 || rng_chance(&rng, 0.55))) {
            items[pushed] = (struct item){
                (int64_t)(pushed / 8 + (rng_chance(&rng, 0.3) ? rng_below(&rng, 9) : 8)), true
            };
            heap_push(&heap, items[pushed].key, &items[pushed]);
            pushed++;
            continue;
        }

        struct item *least = NULL;

        for (struct item *item = items; item < items + pushed; item++)
            least = item->inside && (!least || item->key < least->key) ? item : least;
        check(least && heap_pop(&heap) == least, "the heap gave another item than the least");
        least->inside = false;
    }
    heap_destroy(&heap);
}

TEST(the_map_agrees_with_an_array)
{
    static void *truth[500];
    struct rng rng = rng_from(1);
    struct map map = { 0 };

    for (int step = 0; step < 100000; step++) {
        uint64_t index = rng_below(&rng, ARRAY_SIZE(truth));

        assert_ptr_equal(map_get(&map, index << 20), truth[index]);
        if (rng_chance(&rng, 0.5)) {
            assert_ptr_equal(map_take(&map, index << 20), truth[index]);
            truth[index] = NULL;
        } else {
            map_put(&map, index << 20, truth[index] = &truth[step % ARRAY_SIZE(truth)]);
        }
    }
    map_destroy(&map);
}

static struct events timeline;
static struct event marks[3];
static int64_t fired_ns[3];

static void note_time(struct event *event)
{
    fired_ns[event - marks] = timeline.now_ns;
}

TEST(an_event_sees_its_own_time_however_late_it_is_run)
{
    for (size_t i = 0; i < 3; i++)
        events_at(&timeline, &marks[i], 10, note_time);
    events_at(&timeline, &marks[1], 30, note_time);
    event_cancel(&marks[2]);
    events_purge(&timeline);
    events_run_until(&timeline, 1000);
    assert_memory_equal(fired_ns, ((int64_t[]){ 10, 30, 0 }), sizeof(fired_ns));
    assert_int_equal(timeline.now_ns, 1000);
    events_destroy(&timeline);
}

TEST(quantiles_are_within_their_stated_error)
{
    struct histogram histogram = { 0 };

    for (int64_t value = 1; value <= 100000; value++)
        histogram_add(&histogram, value * 1000);
    assert_near(histogram_mean_ns(&histogram), 50000500, 0);
    for (int percent = 1; percent <= 100; percent++)
        assert_near(histogram_quantile_ns(&histogram, percent / 100.0), percent * 1e6,
                    PERCENT(0.4));
    histogram_clear(&histogram);
    histogram_add_many(&histogram, INT64_MAX, 3);
    assert_near(histogram_quantile_ns(&histogram, 0.5), 0x1p63, 0);
    histogram_clear(&histogram);
}

TEST(zipf_follows_its_law)
{
    static const double exponents[] = { 0.5, 1, 1.5 };
    struct rng rng = rng_from(1);

    for (size_t i = 0; i < ARRAY_SIZE(exponents); i++) {
        double counts[20] = { 0 };

        for (int draw = 0; draw < 200000; draw++)
            counts[rng_zipf(&rng, ARRAY_SIZE(counts), exponents[i])]++;
        assert_near(counts[0] / counts[1], pow(2, exponents[i]), PERCENT(3));
        assert_near(counts[0] / counts[19], pow(20, exponents[i]), PERCENT(8));
    }
}

TEST(quantities_read_as_people_type_them)
{
    static const struct {
        enum quantity kind;
        const char *text;
        double value;
    } cases[] = {
        { QUANTITY_SIZE, "4k", 4096 },
        { QUANTITY_SIZE, "4K", 4096 },
        { QUANTITY_SIZE, "4 KiB", 4096 },
        { QUANTITY_SIZE, "10GB", 1e10 },
        { QUANTITY_SIZE, "1.5G", 0x1.8p30 },
        { QUANTITY_SIZE, "9184760832B", 9184760832 },
        { QUANTITY_SIZE, "512", 512 },
        { QUANTITY_TIME, "1.5ms", 1.5e6 },
        { QUANTITY_TIME, "200us", 2e5 },
        { QUANTITY_TIME, "200µs", 2e5 },
        { QUANTITY_TIME, "2 min", 12e10 },
        { QUANTITY_TIME, "0", 0 },
        { QUANTITY_BANDWIDTH, "1Gbit/s", 125e6 },
        { QUANTITY_BANDWIDTH, "8Gbps", 1e9 },
        { QUANTITY_BANDWIDTH, "100MB/s", 1e8 },
        { QUANTITY_BANDWIDTH, "1 MiB/s", 0x1p20 },
        { QUANTITY_SHARE, "70%", 0.7 },
        { QUANTITY_SHARE, "70", 0.7 },
        { QUANTITY_RATE, "500/s", 500 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;
        double value = -1;

        assert_ok(quantity_parse(cases[i].kind, cases[i].text, &value, &error), error);
        assert_near(value, cases[i].value, 0);
        assert_ok(quantity_parse(cases[i].kind, quantity_format(cases[i].kind, value).text, &value,
                                 &error),
                  error);
        assert_near(value, cases[i].value, 1e-5);
    }
}

TEST(doubtful_quantities_are_refused_with_the_cause)
{
    static const struct {
        enum quantity kind;
        const char *text, *message;
    } cases[] = {
        { QUANTITY_TIME, "5", "write 5ms or 5us" },
        { QUANTITY_SHARE, "0.7", "write 70% or 0.7%" },
        { QUANTITY_SIZE, "1,5GiB", "comma" },
        { QUANTITY_SIZE, "-1", "negative" },
        { QUANTITY_SIZE, "0x10", "is not a size" },
        { QUANTITY_SIZE, "nan", "is not a size" },
        { QUANTITY_SIZE, "1e999", "too large" },
        { QUANTITY_SIZE, "4ms", "unknown unit" },
        { QUANTITY_BANDWIDTH, "100mb/s", "unknown unit" },
        { QUANTITY_BANDWIDTH, "100", "no unit" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;
        double value;

        assert_false(quantity_parse(cases[i].kind, cases[i].text, &value, &error));
        assert_contains(error.message, cases[i].message);
    }
}

TEST(text_reads_alike_however_it_was_saved)
{
    static const char *const savers[] = {
        "cat",
        "gzip",
        "sed 's/$/  \\r/'",
        "tr '\\n' '\\r'",
        "head -c -1",
        "sed '1s/^/\\xef\\xbb\\xbf/'",
        "sed '3s/^/\\xef\\xbb\\xbf/'",
        "iconv -f utf8 -t utf16",
        "iconv -f utf8 -t utf16be",
        "iconv -f utf8 -t utf16le",
        "iconv -f utf8 -t cp1252",
    };
    static const char content[] = "a: 200µs\n\n# café €\nlast\n";

    put_file("plain", content);
    for (size_t i = 0; i < ARRAY_SIZE(savers); i++) {
        struct error error;

        shell_ok("%s <plain >saved", savers[i]);

        const char *text = keep(text_read_all("saved", KiB, &error));

        assert_ok(text, error);
        assert_string_equal(text, content);
    }
}

TEST(what_is_no_text_is_refused)
{
    static const char *const cases[][2] = {
        { "printf 'a\\nb\\0c'", "bad:2: this is binary data" },
        { "seq 100000 | gzip | head -c 3000", "cut short" },
        { "head -c 2000000 /dev/zero | tr '\\0' x", "longer than 1MiB" },
        { "seq 1000000", "larger than the limit" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;

        shell("%s >bad", cases[i][0]);
        assert_null(text_read_all("bad", 2 * MiB, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(an_output_appears_whole_or_not_at_all)
{
    struct output output;
    struct error error;

    put_file("out", "old");
    assert_ok(output_open(&output, "out", &error), error);
    fputs("new", output.stream);
    fflush(output.stream);
    assert_string_equal(shell_ok("cat out"), "old");
    output_discard(&output);
    assert_string_equal(shell_ok("ls; cat out"), "out\nold");
}

TEST(an_output_leaves_no_trace_and_respects_what_it_replaces)
{
    struct output output;
    struct error error;

    shell_ok("echo old >out; chmod 600 out; echo first >log");
    assert_ok(output_open(&output, "out", &error), error);
    if (output.is_nameless)
        assert_string_equal(shell_ok("ls"), "log\nout\n");
    assert_ok(output_commit(&output, &error), error);
    assert_string_equal(shell_ok("ls; stat -c '%%a %%s' out"), "log\nout\n600 0\n");

    FILE *log = fopen("log", "ae");

    assert_ok(write_file(keep(xasprintf("/dev/fd/%d", fileno(log))), "second\n", &error), error);
    fclose(log);
    assert_string_equal(shell_ok("cat log"), "first\nsecond\n");
    assert_false(copy_file(".", "log", &error));
    assert_string_equal(shell_ok("cat log"), "first\nsecond\n");
}

TEST(a_vector_keeps_its_items_as_it_grows_and_shrinks)
{
    enum { COUNT = 1000 };
    struct signed_item {
        double unused;
        int64_t key;
    } *items = NULL;
    size_t count = 0;
    int64_t expected = -COUNT / 2;

    for (int64_t i = 0; i < COUNT; i++) {
        APPEND(items, count)->key = -1;
        count--;
        assert_int_equal(APPEND(items, count)->key, 0);
        items[i].key = i * 7 % COUNT - COUNT / 2;
    }
    SORT_BY(items, count, key);
    for_each (item, items, count)
        assert_int_equal(item->key, expected++);
    assert_int_equal(expected, COUNT / 2);
    free(items);
}

TESTS(CASE(a_vector_keeps_its_items_as_it_grows_and_shrinks),
      CASE(the_heap_gives_the_least_key_and_keeps_ties_in_order),
      CASE(the_map_agrees_with_an_array), CASE(an_event_sees_its_own_time_however_late_it_is_run),
      CASE(quantiles_are_within_their_stated_error), CASE(zipf_follows_its_law),
      CASE(quantities_read_as_people_type_them),
      CASE(doubtful_quantities_are_refused_with_the_cause),
      CASE(text_reads_alike_however_it_was_saved), CASE(what_is_no_text_is_refused),
      CASE(an_output_appears_whole_or_not_at_all),
      CASE(an_output_leaves_no_trace_and_respects_what_it_replaces))
