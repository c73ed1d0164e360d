/* Jobs, streams, PriDyn and admission on whole scenarios. */
#include "tests/support/model.h"
#include "tests/support/mounts.h"

#define DRIVE "drive: { model: fixed, bandwidth: 100MB/s }"
#define WRITER "size: 1GiB, workload: { size: 250KiB, read: 0%%, random: 0%% }"

/* Each job takes 1.024 s alone. */
#define DATA "data: 100000KiB"
#define ALONE_S 1.024

static void write_pair(const char *scheduler, const char *a_deadline, const char *b_deadline)
{
    put_file("s.yaml",
             "datastores: { lun: { vmm: { scheduler: %s }, " DRIVE " } }\n"
             "vms: { a: { " WRITER ", job: { " DATA ", deadline: %s } },\n"
             "       b: { " WRITER ", job: { " DATA ", deadline: %s } } }\n",
             scheduler, a_deadline, b_deadline);
}

static json_t *simulate_pair(const char *scheduler, const char *a_deadline, const char *b_deadline)
{
    write_pair(scheduler, a_deadline, b_deadline);
    return shell_json("diskbed simulate s.yaml --json");
}

static bool is_true(const json_t *result, const char *path)
{
    check(json_is_boolean(json_at(result, path)), "%s is no boolean", path);
    return json_is_true(json_at(result, path));
}

static const char *text_of(const json_t *result, const char *list, size_t index, const char *key)
{
    const json_t *item = json_array_get(json_at(result, list), index);
    const char *text = json_string_value(key ? json_at(item, key) : item);

    check(text, "%s has no item %zu with that text", list, index);
    return text;
}

TEST(pridyn_meets_a_deadline_that_fair_sharing_misses)
{
    json_t *fair = simulate_pair("cfq", "1.3s", "1h");
    json_t *managed = simulate_pair("pridyn", "1.3s", "1h");

    assert_false(is_true(fair, "vms.a.job.met"));
    assert_between(figure(fair, "vms.a.job.finish_s"), 2 * ALONE_S - 0.11, 2 * ALONE_S);
    assert_true(is_true(managed, "vms.a.job.met"));
    assert_near(figure(managed, "duration_s"), 2 * ALONE_S, PERCENT(1));
    assert_string_equal(text_of(managed, "pridyn.decisions", 0, "vm"), "b");
    assert_contains(text_of(managed, "pridyn.decisions", 0, "reason"), "a needs");
    assert_near(figure(simulate_pair("pridyn", "4s", "1h"), "pridyn.decision_count"), 0, 0);
}

TEST(an_impossible_deadline_costs_no_other)
{
    static const char *const deadlines[] = { "1ms", "500ms", "950ms" };

    for (size_t i = 0; i < ARRAY_SIZE(deadlines); i++) {
        json_t *result = simulate_pair("pridyn", deadlines[i], "1.6s");

        assert_true(is_true(result, "vms.b.job.met"));
        assert_int_equal(json_array_size(json_at(result, "pridyn.cannot_make_it")), 1);
        assert_string_equal(text_of(result, "pridyn.cannot_make_it", 0, NULL), "a");
    }
}

TEST(more_deadlines_than_classes_are_met_in_their_order)
{
    json_t *result =
        simulated("datastores: { lun: { vmm: { scheduler: pridyn }, " DRIVE " } }\n"
                  "vms: { a: { " WRITER ", job: { " DATA ", deadline: 4.5s } },\n"
                  "       b: { " WRITER ", job: { " DATA ", deadline: 3.5s } },\n"
                  "       c: { " WRITER ", job: { " DATA ", deadline: 2.5s } },\n"
                  "       d: { " WRITER ", job: { " DATA ", deadline: 1.5s } },\n"
                  "       e: { " WRITER ", job: { " DATA ", deadline: 1.5s, start: 9s } },\n"
                  "       endless: { " WRITER " } }\n");
    const char *name;
    const json_t *vm;

    json_object_foreach (json_at(result, "vms"), name, vm)
        check(same_text(name, "endless") || is_true(vm, "job.met"), "%s missed", name);
    assert_near(figure(result, "vms.e.job.start_s"), 9, 0);
    assert_near(figure(result, "duration_s"), 9 + figure(result, "vms.e.job.finish_s"), 1e-6);
}

#define BOUNDED                                                                                    \
    "datastores: { lun: { drive: { model: fixed, latency: 1ms } } }\n"                             \
    "vms: { a: { size: 1GiB, workload: { fio: a.fio }, job: { data: 400KiB, deadline: 1h } },\n"   \
    "       b: { size: 1GiB, workload: { rate: 100/s } } }\n"

static void assert_bounded(const char *command)
{
    put_file("a.fio", "[a]\nrw=randread\nbs=4k\nsize=100m\ntime_based\nruntime=600\n");
    put_file("s.yaml", BOUNDED);

    json_t *result = shell_json("diskbed %s s.yaml --json", command);

    assert_near(figure(result, "vms.a.all.bytes"), 400 * KiB, 0);
    assert_at_least(figure(result, "vms.a.job.finish_s"), 0.1);
    assert_true(is_true(result, "vms.a.job.met"));
}

TEST(a_job_bounds_any_workload)
{
    assert_bounded("simulate");
    need_fuse();
    need_program("fio");
    assert_bounded("run");
}

TEST(a_streams_deadlines_follow_equations_4_1_and_4_2)
{
    put_file("t.csv", "time_ns,op,offset,bytes\n0,read,0,10240\n1,write,0,30720\n");

    json_t *result =
        simulated("datastores: { lun: { " DRIVE " } }\n"
                  "vms: { a: { size: 1GiB, stream: { trace: t.csv, tolerance: 0.5 } },\n"
                  "       b: { size: 1GiB, job: { data: 1GiB, deadline: 1s } } }\n");

    /* b has a share, though it does not use it. */
    assert_near(figure(result, "vms.a.stream.deadline_ms"), 1.5 * 2048000 / 50e3, PERCENT(1));
    assert_near(figure(result, "vms.a.stream.latency_ms"), 2048000 / 100e3, PERCENT(1));
    assert_near(figure(result, "vms.a.stream.requests"), 2, 0);
    assert_near(figure(result, "vms.a.stream.missed"), 0, 0);
}

static double score(const json_t *findings, const char *name)
{
    size_t i;
    const json_t *item;

    json_array_foreach (json_at(json_array_get(json_at(findings, "studies"), 0), "scores"), i,
                        item) {
        if (same_text(json_string_value(json_at(item, "name")), name))
            return figure(item, "value");
    }
    fail_at(__FILE__, __LINE__, "there is no score \"%s\"", name);
}

TEST(the_thesiss_claims_hold)
{
    json_t *pridyn = shell_json("diskbed validate pridyn --virtual --quick --json");
    json_t *pcos = shell_json("diskbed validate pcos --virtual --json");

    assert_near(score(pridyn, "use case 1: possible deadlines met"), 100, 0);
    assert_near(score(pridyn, "use case 2: possible deadlines met"), 100, 0);
    assert_at_most(score(pridyn, "use case 2: all work ends later, at worst"), 15);
    assert_at_most(score(pridyn, "web beside research: missed under pridyn"),
                   score(pridyn, "web beside research: missed under cfq") / 2);
    assert_at_most(score(pcos, "random jobs: admitted ones that miss"), 5);
    assert_at_most(score(pcos, "case 1: admitted web requests that miss"), 5);
    assert_at_least(score(pcos, "case 1: web requests dropped"),
                    score(pcos, "case 2: research requests dropped") + 1);
}

/* a and b each need a datastore to themselves. c finds none free until one of them ends, and d
 * could not make it anywhere. */
static void write_applicants(void)
{
    put_file("s.yaml",
             "datastores: { one: { " DRIVE " }, two: { " DRIVE " } }\n"
             "vms: { a: { " WRITER ", job: { " DATA ", deadline: 1.3s } },\n"
             "       b: { " WRITER ", job: { " DATA ", deadline: 1.3s, start: 50ms } },\n"
             "       c: { " WRITER ", job: { " DATA ", deadline: 2.15s, start: 100ms } },\n"
             "       d: { " WRITER ", job: { " DATA ", deadline: 1s, start: 80ms } } }\n");
}

TEST(admission_places_waits_and_drops)
{
    write_applicants();
    assert_near(figure(shell_json("diskbed admit s.yaml --virtual --database db.json --json"),
                       "admission.trials"),
                2, 0);

    json_t *result = shell_json("diskbed admit s.yaml --virtual --database db.json --json");
    const json_t *c = json_array_get(json_at(result, "admission.requests"), 3);

    assert_near(figure(result, "admission.trials"), 0, 0);
    assert_string_equal(text_of(result, "admission.requests", 0, "datastore"), "one");
    assert_string_equal(text_of(result, "admission.requests", 1, "datastore"), "two");
    assert_near(figure(c, "wait_s"), ALONE_S - 0.1, PERCENT(1));
    assert_string_equal(text_of(result, "admission.requests", 2, "verdict"), "dropped");
    assert_near(figure(result, "vms.d.all.ops"), 0, 0);
    assert_near(figure(result, "admission.missed"), 0, 0);
    assert_near(figure(result, "admission.datastores.one.bytes"), 2 * 100000 * KiB, 0);

    need_fuse();
    result = shell_json("diskbed admit s.yaml --database db.json --json");
    assert_string_equal(json_string_value(json_at(result, "vms.d.job.state")), "dropped");
    assert_near(figure(result, "vms.a.job.done_bytes"), 100000 * KiB, 0);
}

TEST(bad_input_is_refused_and_loses_nothing)
{
    write_applicants();
    put_file("db.json", "{ \"format\": 1, \"entries\": [ {} ] }");
    shell_fails(2, "db.json: mend or remove entry 1",
                "diskbed admit s.yaml --virtual --database db.json");
    assert_contains(shell_ok("cat db.json"), "[ {} ]");
    shell_fails(2, "no VM asks", "diskbed admit three-vms --virtual");
    shell_fails(2, "\"deadline\" is missing",
                "diskbed simulate deadlines --set vms.backup.job.deadline=null");
    shell_fails(2, "stop short", "diskbed simulate deadlines --set vms.backup.workload.data=1MiB");
    shell_fails(
        2, "remove its job",
        "diskbed simulate deadlines --set 'vms.backup.stream={ trace: s.yaml, tolerance: 1 }'");
}

/* A busy host can make anything miss, so this asserts only that PriDyn stepped in. */
TEST(on_a_plain_mount_a_job_counts_the_programs_bytes)
{
    need_fuse();
    need_program("fio");
    write_pair("pridyn", "1.8s", "1h");
    shell_ok("diskbed mount s.yaml mnt --store none");
    assert_true(json_is_null(json_at(mount_result(), "vms.a.job.met")));
    shell_ok("fio --thread --direct=1 --rw=write --bs=1000k --size=100000k --name=a "
             "--filename=mnt/a/disk "
             "--name=b --filename=mnt/b/disk");

    json_t *result = mount_result();

    assert_near(figure(result, "vms.a.job.done_bytes"), 100000 * KiB, 0);
    assert_at_least(figure(result, "vms.a.job.finish_s"), ALONE_S);
    assert_at_least(figure(result, "pridyn.decision_count"), 1);
}

TESTS(CASE(pridyn_meets_a_deadline_that_fair_sharing_misses),
      CASE(an_impossible_deadline_costs_no_other),
      CASE(more_deadlines_than_classes_are_met_in_their_order), CASE(a_job_bounds_any_workload),
      CASE(a_streams_deadlines_follow_equations_4_1_and_4_2), CASE(the_thesiss_claims_hold),
      CASE(admission_places_waits_and_drops), CASE(bad_input_is_refused_and_loses_nothing),
      CASE(on_a_plain_mount_a_job_counts_the_programs_bytes))
