/* Schedulers and drive models that are registered through <diskbed.h>. */
#include <errno.h>

#include "emul/diskbed.h"
#include "emul/steer/action.h"
#include "tests/support/model.h"

#define DELAY "drive: { model: fixed, latency: 1ms }"

/* The VMs of the commands in the order of their ends, when `a` has sent six and then `b` three. */
static const char *order_under(const char *vmm)
{
    struct rig *rig = rig_create(DELAY ", vmm: { scheduler: round-robin, depth: 1, %s }", vmm);
    const struct probe *probes[9];
    char *order = keep(xcalloc(10, 1));

    vmm_stall(rig->stack->datastores[0].vmm, 0);
    for (unsigned i = 0; i < 9; i++)
        probes[i] = rig_send(rig, i >= 6, IO_READ, i * MiB, 4 * KiB);
    rig_finish(rig);
    for (unsigned i = 0; i < 9; i++)
        order[probes[i]->ended_ns / NS_PER_MS - 1] = i >= 6 ? 'b' : 'a';
    rig_destroy(rig);
    return order;
}

TEST(round_robin_takes_turns)
{
    assert_int_equal(diskbed_plugin_init(), 0);
    assert_string_equal(order_under(""), "abababaaa");
    assert_string_equal(order_under("quantum: 2, slice: 1ms"), "aabbaabaa");
}

/* A scheduler for one VM, and a drive, that each wait `slice` microseconds before every command. */
struct pacer_settings {
    unsigned gap_us;
    const char *label;
};

static const struct diskbed_key pacer_keys[] = {
    { "slice", DISKBED_KEY_COUNT, offsetof(struct pacer_settings, gap_us), .required = true,
      .live = true },
    { "label", DISKBED_KEY_TEXT, offsetof(struct pacer_settings, label), "none" },
    { 0 },
};

struct paced {
    struct diskbed_host *host;
    const struct pacer_settings *settings;
    void *held;
    bool is_due;
};

static struct {
    struct diskbed_command first, ended;
    const char *vm, *label;
    double weight, draws[2];
    int priority, live;
} seen;

static const char *pacer_check(const void *settings)
{
    return ((const struct pacer_settings *)settings)->gap_us == 13 ? "13 is unlucky" : NULL;
}

static void pacer_init(void *state, struct diskbed_host *host, const void *settings)
{
    *(struct paced *)state = (struct paced){ host, settings };
    seen.draws[seen.live++ % 2] = diskbed_host_random(host);
}

static void pacer_destroy(UNUSED void *state)
{
    seen.live--;
}

static void hold(struct paced *pacer, void *held)
{
    pacer->held = held;
    pacer->is_due = false;
    seen.label = pacer->settings->label;
    assert_int_equal(diskbed_host_set_timer(pacer->host, -1), -EINVAL);
    assert_int_equal(diskbed_host_set_timer(pacer->host, pacer->settings->gap_us * NS_PER_US), 0);
}

static void pacer_enqueue(void *state, struct diskbed_queue *queue)
{
    seen.first = *diskbed_queue_first(queue);
    seen.vm = diskbed_queue_vm(queue);
    seen.weight = diskbed_queue_weight(queue);
    seen.priority = diskbed_queue_priority(queue);
    hold(state, queue);
}

static struct diskbed_queue *pacer_pick(void *state)
{
    const struct paced *pacer = state;

    return pacer->is_due ? pacer->held : NULL;
}

static void pacer_timer(void *state)
{
    ((struct paced *)state)->is_due = true;
}

static void pacer_ended(UNUSED void *state, UNUSED struct diskbed_queue *queue,
                        const struct diskbed_command *command)
{
    seen.ended = *command;
}

static const struct diskbed_scheduler pacer_scheduler = {
    DISKBED_ABI_VERSION,
    "pacer",
    .keys = pacer_keys,
    .settings_size = sizeof(struct pacer_settings),
    .state_size = sizeof(struct paced),
    .uses_priorities = true,
    .check = pacer_check,
    .init = pacer_init,
    .destroy = pacer_destroy,
    .enqueue = pacer_enqueue,
    .pick = pacer_pick,
    .ended = pacer_ended,
    .timer = pacer_timer,
};

static void refuse_datastore(const char *datastore, const char *message)
{
    put_file("s.yaml",
             "datastores: { lun: { %s } }\nvms: { a: { size: 1GiB, workload: { read: 0%% } } }",
             datastore);
    assert_null(diskbed_open("s.yaml", NULL));
    assert_contains(diskbed_last_error(), message);
}

static void steer(struct rig *rig, const char *action)
{
    struct error error;

    assert_ok(action_run(rig->stack, action, &error), error);
}

TEST(a_scheduler_has_its_own_keys_and_may_hold_commands_back)
{
    assert_int_equal(diskbed_register_scheduler(&pacer_scheduler), 0);

    struct rig *rig = rig_create(DELAY ", vmm: { scheduler: pacer, slice: 300 }");

    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4 * KiB), 1300 * NS_PER_US);
    steer(rig, "set datastores.lun.vmm.slice=700 vms.b.weight=3 vms.b.priority=idle");

    const struct probe *probe = rig_send(rig, 1, IO_WRITE, 8 * KiB, 4 * KiB);

    rig_send(rig, 1, IO_WRITE, 4 * KiB, 4 * KiB);
    rig_finish(rig);
    assert_int_equal(probe->ended_ns, (1300 + 1700) * NS_PER_US);
    assert_string_equal(seen.vm, "b");
    assert_near(seen.weight, 3, 0);
    assert_int_equal(seen.priority, DISKBED_IDLE);
    assert_true(seen.first.op == DISKBED_WRITE && seen.first.offset == 8 * KiB);
    assert_int_equal(seen.first.arrival_ns, 1300 * NS_PER_US);
    assert_true(seen.ended.offset == 4 * KiB && seen.ended.bytes == 8 * KiB); /* merged */
    assert_string_equal(json_string_value(json_at(rig_result(rig), "vms.b.priority")), "idle");
    rig_destroy(rig);
    assert_int_equal(seen.live, 0);
    rig_destroy(rig_create(DELAY ", vmm: { scheduler: cfq, slice: 1ms, label: ignored }"));
    refuse_datastore(DELAY ", vmm: { scheduler: pacer }", "\"slice\" is missing");
    refuse_datastore(DELAY ", vmm: { scheduler: pacer, slice: 13 }", "lun.vmm: 13 is unlucky");
}

static void paced_submit(void *state, struct diskbed_command *command)
{
    hold(state, command);
}

static void paced_timer(void *state)
{
    struct diskbed_command *command = ((struct paced *)state)->held;

    assert_int_equal(diskbed_command_finish(command, -1), -EINVAL);
    assert_int_equal(diskbed_command_finish(command, (int64_t)command->bytes), 0);
    assert_int_equal(diskbed_command_finish(command, 0), -EALREADY);
}

static void paced_ended(UNUSED void *state, const struct diskbed_command *command)
{
    seen.ended = *command;
}

static const struct diskbed_drive_model paced_model = {
    DISKBED_ABI_VERSION,
    "paced",
    .keys = pacer_keys,
    .settings_size = sizeof(struct pacer_settings),
    .state_size = sizeof(struct paced),
    .check = pacer_check,
    .init = pacer_init,
    .destroy = pacer_destroy,
    .submit = paced_submit,
    .ended = paced_ended,
    .timer = paced_timer,
};

TEST(a_drive_model_works_in_an_array_and_can_be_slowed)
{
    assert_int_equal(diskbed_register_drive_model(&paced_model), 0);

    struct rig *rig = rig_create("raid: { level: 0, drives: 2, chunk: 64KiB }, "
                                 "drive: { model: paced, slice: 96, label: mine }");

    assert_int_equal(seen.live, 2);
    assert_between(fabs(seen.draws[0] - seen.draws[1]), 1e-9, 1); /* each has a seed of its own */
    assert_int_equal(rig_time_ns(rig, IO_READ, 128 * KiB, 4000), 100 * NS_PER_US);
    assert_int_equal(seen.ended.offset, 64 * KiB);
    assert_string_equal(seen.label, "mine");
    rig_wait(rig, 300 * NS_PER_US);
    assert_near(drives_total(rig_result(rig), "utilization"), 0.25, 1e-9);
    assert_near(drives_total(rig_result(rig), "read_bytes"), 4000, 0);
    steer(rig, "slow lun 0 3");
    assert_int_equal(rig_time_ns(rig, IO_READ, 0, 4000), 300 * NS_PER_US);
    rig_destroy(rig);
    assert_int_equal(seen.live, 0);
    refuse_datastore("drive: { model: paced, slice: 13 }", "lun.drive: 13 is unlucky");
}

static struct diskbed_queue *pick_none(UNUSED void *state)
{
    return NULL;
}

TEST(a_scheduler_that_never_issues_does_not_hang_the_warm_up)
{
    struct diskbed_scheduler stuck = pacer_scheduler;

    stuck.name = "stuck";
    stuck.pick = pick_none;
    assert_int_equal(diskbed_register_scheduler(&stuck), 0);
    refuse_datastore(DELAY ", vmm: { scheduler: stuck, slice: 1 }, "
                           "cache: { volatile: 1MiB, nonvolatile: 1MiB, warm: true }",
                     "never ends");
}

/* The pacer remembers one queue only, so with two it picks the same again once that is empty. */
TEST(picking_a_queue_that_is_not_enqueued_issues_nothing)
{
    struct diskbed_scheduler careless = pacer_scheduler;

    careless.name = "careless";
    assert_int_equal(diskbed_register_scheduler(&careless), 0);

    struct rig *rig = rig_create(DELAY ", vmm: { scheduler: careless, slice: 1 }");
    const struct probe *first = rig_send(rig, 0, IO_READ, 0, 4 * KiB);
    const struct probe *second = rig_send(rig, 1, IO_READ, 0, 4 * KiB);

    rig_wait(rig, NS_PER_S);
    assert_int_equal(first->ends, 0);
    assert_int_equal(second->ends, 1);

    const char *warnings = keep(json_dumps(json_at(rig_result(rig), "warnings"), 0));

    assert_contains(warnings, "picked a queue that was not enqueued");
    assert_contains(warnings, "for 1000 ms on average");
    assert_contains(warnings, "the plugin's scheduler");
    rig_destroy(rig);
}

/* The loader of plugins takes any message for a failure. */
TEST(a_registration_that_succeeds_leaves_no_error)
{
    static const struct diskbed_key keys[] = { { "pause", DISKBED_KEY_TIME, 0, "1ms" }, { 0 } };
    struct diskbed_scheduler timed = pacer_scheduler;
    const char *before = keep(xstrdup(diskbed_last_error()));

    timed.name = "timed";
    timed.keys = keys;
    assert_int_equal(diskbed_register_scheduler(&timed), 0);
    assert_string_equal(diskbed_last_error(), before);
}

static void refuse_scheduler(const struct diskbed_scheduler *scheduler, int code,
                             const char *message)
{
    assert_int_equal(diskbed_register_scheduler(scheduler), -code);
    assert_contains(diskbed_last_error(), message);
}

TEST(a_faulty_registration_is_refused)
{
    static const struct {
        struct diskbed_key key;
        const char *message;
    } cases[] = {
        { { "depth" }, "\"depth\" is taken" },
        { { "a.b" }, "no name" },
        { { "k", 99 }, "type is unknown" },
        { { "k", DISKBED_KEY_TIME, 4 }, "offset 4" },
        { { "k", DISKBED_KEY_TIME, 16 }, "offset 16" },
        { { "k", DISKBED_KEY_TIME, .min = 2, .max = 1 }, "bounds" },
        { { "k", DISKBED_KEY_SIZE, .fallback = "big" }, "scheduler \"new\": key \"k\": \"big\"" },
        { { "k", DISKBED_KEY_PATH, .live = true }, "cannot be live" },
    };
    struct diskbed_scheduler scheduler = pacer_scheduler;
    struct diskbed_drive_model model = paced_model;

    scheduler.name = "new";
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const struct diskbed_key table[] = { cases[i].key, { 0 } };

        scheduler.keys = table;
        refuse_scheduler(&scheduler, EINVAL, cases[i].message);
    }
    scheduler.keys = NULL;
    scheduler.name = "SFQ";
    refuse_scheduler(&scheduler, EEXIST, "already registered");
    scheduler.settings_size = 513;
    refuse_scheduler(&scheduler, EINVAL, "at most 512");
    scheduler.pick = NULL;
    refuse_scheduler(&scheduler, EINVAL, "`pick`");
    scheduler.abi_version = 0;
    refuse_scheduler(&scheduler, ENOTSUP, "ABI version 0");
    model.name = "hdd";
    assert_int_equal(diskbed_register_drive_model(&model), -EEXIST);
    refuse_datastore(DELAY ", vmm: { scheduler: new }", "--plugin");
}

TESTS(CASE(a_registration_that_succeeds_leaves_no_error), CASE(round_robin_takes_turns),
      CASE(a_scheduler_has_its_own_keys_and_may_hold_commands_back),
      CASE(a_drive_model_works_in_an_array_and_can_be_slowed),
      CASE(a_scheduler_that_never_issues_does_not_hang_the_warm_up),
      CASE(picking_a_queue_that_is_not_enqueued_issues_nothing),
      CASE(a_faulty_registration_is_refused))
