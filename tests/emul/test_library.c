/* Running a scenario through <diskbed.h>. */
#include <errno.h>
#include <locale.h>
#include <pthread.h>

#include "emul/core/rng.h"
#include "emul/diskbed.h"
#include "tests/support/shell.h"

#define DELAY "drive: { model: fixed, latency: 1ms }"

static struct diskbed *open_with(const char *datastore, const char *vm, const char *rest)
{
    put_file("s.yaml",
             "datastores: { lun: { %s } }\nvms: { a: { size: 1GiB, %s }, b: { size: 2GiB } }\n%s",
             datastore, vm, rest);

    struct diskbed *bed = diskbed_open("s.yaml", NULL);

    check(bed, "%s", diskbed_last_error());
    return bed;
}

static json_t *report_of(struct diskbed *bed)
{
    return keep_json(json_loads(keep(diskbed_report(bed)), 0, NULL));
}

struct outcome_of_request {
    unsigned calls;
    int status;
    int64_t latency_ns;
};

static void note(void *context, int status, int64_t latency_ns)
{
    struct outcome_of_request *outcome = context;

    *outcome = (struct outcome_of_request){ outcome->calls + 1, status, latency_ns };
}

static struct outcome_of_request read_and_wait(struct diskbed *bed)
{
    struct outcome_of_request outcome = { 0 };

    assert_int_equal(diskbed_submit(bed, 0, DISKBED_READ, 0, 4096, note, &outcome), 0);
    while (outcome.calls == 0)
        assert_int_equal(diskbed_advance(bed, diskbed_next_event(bed)), 0);
    return outcome;
}

TEST(a_request_ends_when_the_clock_reaches_its_time)
{
    struct diskbed *bed = open_with(DELAY, "", "");
    struct outcome_of_request outcome = { 0 };

    assert_int_equal(diskbed_vm_count(bed), 2);
    assert_int_equal(diskbed_vm_size(bed, diskbed_vm_find(bed, "b")), 2 * GiB);
    assert_string_equal(diskbed_vm_name(bed, 1), "b");
    assert_int_equal(diskbed_next_event(bed), DISKBED_NEVER);
    assert_int_equal(diskbed_advance(bed, 500), 0);
    assert_int_equal(diskbed_submit(bed, 1, DISKBED_WRITE, 2 * GiB - 1, 1, note, &outcome), 0);
    assert_int_equal(diskbed_next_event(bed), NS_PER_MS + 500);
    assert_int_equal(diskbed_advance(bed, NS_PER_MS + 499), 0);
    assert_int_equal(outcome.calls, 0);
    assert_int_equal(diskbed_advance(bed, NS_PER_MS + 500), 0);
    assert_int_equal(outcome.calls, 1);
    assert_int_equal(outcome.latency_ns, NS_PER_MS);
    assert_near(figure(report_of(bed), "vms.b.write.bytes"), 1, 0);
    assert_int_equal(diskbed_control(bed, "reset"), 0);
    assert_near(figure(report_of(bed), "vms.b.write.bytes"), 0, 0);
    diskbed_submit(bed, 0, DISKBED_FLUSH, 0, 0, note, &outcome);
    assert_int_equal(diskbed_close(bed), 0);
    assert_int_equal(outcome.calls, 1);
}

TEST(a_warm_cache_hits_from_time_zero)
{
    struct diskbed *bed =
        open_with(DELAY ", cache: { volatile: 4GiB, nonvolatile: 1MiB, warm: true }",
                  "workload: { read: 50% }", "");

    assert_int_equal(diskbed_now(bed), 0);
    assert_near(figure(report_of(bed), "vms.a.all.ops"), 0, 0);
    assert_at_most(read_and_wait(bed).latency_ns, NS_PER_MS - 1);
    assert_near(figure(report_of(bed), "datastores.lun.cache.read_hit_ratio"), 1, 0);
    diskbed_close(bed);
}

static void assert_refused(int64_t status, int code, const char *message)
{
    assert_int_equal(status, -code);
    assert_contains(diskbed_last_error(), message);
}

TEST(bad_arguments_are_errors)
{
    struct diskbed *bed = open_with(DELAY ", vmm: { split: 512 }", "", "");

    assert_refused(diskbed_submit(bed, 2, DISKBED_READ, 0, 1, NULL, NULL), ENOENT, "use 0 to 1");
    assert_refused(diskbed_submit(bed, -1, DISKBED_READ, 0, 1, NULL, NULL), ENOENT, "no VM -1");
    assert_refused(diskbed_submit(bed, 0, DISKBED_READ, GiB, 1, NULL, NULL), ERANGE, "disk of a");
    assert_refused(diskbed_submit(bed, 0, DISKBED_READ, 1, UINT64_MAX, NULL, NULL), ERANGE, "past");
    assert_refused(diskbed_submit(bed, 0, DISKBED_READ, 0, 0, NULL, NULL), EINVAL, "empty");
    assert_refused(diskbed_submit(bed, 0, DISKBED_FLUSH, 0, 1, NULL, NULL), EINVAL, "no range");
    assert_refused(diskbed_submit(bed, 0, 4, 0, 1, NULL, NULL), EINVAL, "no operation");
    assert_int_equal(diskbed_submit(bed, 0, DISKBED_READ, 0, 1, NULL, NULL), 0);
    assert_refused(diskbed_submit(bed, 1, DISKBED_READ, 0, 2 * GiB, NULL, NULL), ENOBUFS,
                   "in flight");
    assert_refused(diskbed_vm_find(bed, "c"), ENOENT, "not among the vms");
    assert_refused(diskbed_control(bed, "stal a"), EINVAL, "stall");
    assert_int_equal(diskbed_advance(bed, 10), 0);
    assert_refused(diskbed_advance(bed, 9), EINVAL, "cannot go back");
    assert_refused(diskbed_advance(bed, DISKBED_NEVER), ERANGE, "50 years");
    assert_int_equal(diskbed_now(bed), 10);
    assert_null(diskbed_vm_name(bed, 2));
    assert_refused(diskbed_vm_find(bed, NULL), EINVAL, "name is NULL");
    assert_refused(diskbed_control(bed, NULL), EINVAL, "action is NULL");
    diskbed_close(bed);
    assert_null(diskbed_open("s.yaml", (const char *[]){ "vms.a.weight=x", NULL }));
    assert_contains(diskbed_last_error(), "vms.a.weight");
}

TEST(null_is_an_error_everywhere)
{
    const double statuses[] = {
        diskbed_vm_count(NULL),           diskbed_vm_find(NULL, "a"),
        (double)diskbed_vm_size(NULL, 0), diskbed_submit(NULL, 0, DISKBED_READ, 0, 1, NULL, NULL),
        (double)diskbed_now(NULL),        (double)diskbed_next_event(NULL),
        diskbed_advance(NULL, 0),         diskbed_control(NULL, "heal a"),
        (double)diskbed_host_now(NULL),   diskbed_host_random(NULL),
        diskbed_host_set_timer(NULL, 0),  diskbed_queue_weight(NULL),
        diskbed_queue_priority(NULL),     diskbed_command_finish(NULL, 0),
        diskbed_register_scheduler(NULL), diskbed_register_drive_model(NULL),
    };

    for (size_t i = 0; i < ARRAY_SIZE(statuses); i++)
        assert_near(statuses[i], -EINVAL, 0);
    assert_false(diskbed_open(NULL, NULL) || diskbed_report(NULL) || diskbed_vm_name(NULL, 0) ||
                 diskbed_queue_state(NULL) || diskbed_queue_vm(NULL) || diskbed_queue_first(NULL));
    assert_int_equal(diskbed_close(NULL), 0);
}

static void try_everything(void *bed, UNUSED int status, int64_t latency_ns)
{
    assert_int_equal(diskbed_now(bed), latency_ns);
    assert_refused(diskbed_advance(bed, NS_PER_S), EBUSY, "callback");
    assert_refused(diskbed_close(bed), EBUSY, "callback");
    assert_near(figure(report_of(bed), "vms.a.all.ops"), 1, 0);
    assert_int_equal(diskbed_control(bed, "set datastores.lun.drive.latency=5ms"), 0);
    assert_int_equal(diskbed_submit(bed, 1, DISKBED_READ, 0, 512, NULL, NULL), 0);
}

TEST(a_callback_may_submit_steer_and_report)
{
    struct diskbed *bed = open_with(DELAY, "", "");

    diskbed_submit(bed, 0, DISKBED_READ, 0, 512, try_everything, bed);
    diskbed_advance(bed, NS_PER_S);
    assert_near(figure(report_of(bed), "vms.b.all.latency_ms.mean"), 5, 1e-9);
    diskbed_close(bed);
}

static void read_again(void *bed, UNUSED int status, UNUSED int64_t latency_ns)
{
    diskbed_submit(bed, 0, DISKBED_READ, 0, 512, read_again, bed);
}

TEST(a_loop_that_takes_no_time_is_stopped)
{
    struct diskbed *bed = open_with("drive: { model: fixed }", "", "");

    read_again(bed, 0, 0);
    assert_int_equal(diskbed_advance(bed, 1), 0);
    assert_contains(diskbed_last_error(), "stands still");
    diskbed_close(bed);
}

TEST(events_and_jobs_count_from_the_opening)
{
    struct diskbed *bed =
        open_with(DELAY ", vmm: { scheduler: pridyn }", "job: { data: 8KiB, deadline: 1s }",
                  "events: [ { at: 10ms, do: eio a } ]");

    assert_int_equal(read_and_wait(bed).status, 0);
    assert_int_equal(read_and_wait(bed).status, 0);
    assert_near(figure(report_of(bed), "vms.a.job.finish_s"), 0.002, 1e-9);
    assert_non_null(json_at(report_of(bed), "pridyn.decisions"));
    diskbed_advance(bed, 10 * NS_PER_MS);
    assert_int_equal(read_and_wait(bed).status, -EIO);
    diskbed_close(bed);
}

static void count(void *counter, UNUSED int status, UNUSED int64_t latency_ns)
{
    ++*(unsigned *)counter;
}

/* Gives the report after requests of every kind, size and alignment, or NULL if one is lost. */
static void *send_anything(void *scenario)
{
    struct diskbed *bed = diskbed_open(scenario, (const char *[]){ "vms.*.workload=null", NULL });
    struct rng rng = rng_from(1);
    unsigned ended = 0;

    for (unsigned i = 0; i < 2000; i++) {
        enum diskbed_op op = rng_below(&rng, 4);
        uint64_t size = diskbed_vm_size(bed, 0);
        uint64_t bytes = op == DISKBED_FLUSH ? 0 : 1 + rng_below(&rng, 1 << rng_below(&rng, 22));
        uint64_t offset = rng_below(&rng, MiB * 8);

        offset = op == DISKBED_FLUSH ? 0 : i % 2 ? offset : size - bytes - offset * (i % 4);
        diskbed_submit(bed, 0, op, offset, bytes, count, &ended);
        diskbed_advance(bed, diskbed_now(bed) + (int64_t)rng_below(&rng, NS_PER_MS));
    }
    diskbed_advance(bed, 1000 * NS_PER_S);

    char *report = ended == 2000 ? diskbed_report(bed) : NULL;

    diskbed_close(bed);
    return report;
}

TEST(threads_get_the_same_result_for_requests_of_any_shape)
{
    static const char *const datastores[] = {
        "drive: { model: ssd, capacity: 2GiB }",
        "drive: { profile: cheetah-15k5, write_cache: true }, raid: { level: 5, drives: 4 }, "
        "cache: { volatile: 4MiB, nonvolatile: 4MiB }, vmm: { scheduler: cfq }",
    };

    for (size_t i = 0; i < ARRAY_SIZE(datastores); i++) {
        pthread_t thread;
        void *other;

        put_file("s.yaml", "datastores: { lun: { %s } }\nvms: { a: { size: 1GiB, workload: {} } }",
                 datastores[i]);
        assert_int_equal(pthread_create(&thread, NULL, send_anything, "s.yaml"), 0);

        const char *own = keep(send_anything("s.yaml"));

        pthread_join(thread, &other);
        check(own && other, "a request never ended");
        assert_string_equal(own, keep(other));
    }
}

TEST(a_decimal_comma_in_the_callers_locale_changes_nothing)
{
    need_program("localedef");
    put_file("comma.def",
             "LC_NUMERIC\ndecimal_point \",\"\nthousands_sep \"\"\ngrouping -1\nEND LC_NUMERIC\n");
    shell("localedef -c -i comma.def ./comma"); /* it warns of the missing categories */
    setenv("LOCPATH", ".", true);
    if (!setlocale(LC_NUMERIC, "comma"))
        skip();

    struct diskbed *bed = open_with("drive: { model: fixed, latency: 1.5ms }", "", "");
    int64_t latency_ns = read_and_wait(bed).latency_ns;
    const char *own = keep(xasprintf("%.1f", 1.5));

    setlocale(LC_NUMERIC, "C");
    assert_int_equal(latency_ns, 1500000);
    assert_string_equal(own, "1,5");
    diskbed_close(bed);
}

TESTS(CASE(a_request_ends_when_the_clock_reaches_its_time), CASE(a_warm_cache_hits_from_time_zero),
      CASE(bad_arguments_are_errors), CASE(null_is_an_error_everywhere),
      CASE(a_callback_may_submit_steer_and_report), CASE(a_loop_that_takes_no_time_is_stopped),
      CASE(events_and_jobs_count_from_the_opening),
      CASE(threads_get_the_same_result_for_requests_of_any_shape),
      CASE(a_decimal_comma_in_the_callers_locale_changes_nothing))
