#include "fs/daemon/daemon.h"

#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "fs/daemon/operation.h"
#include "fs/daemon/session.h"
#include "fs/host.h"
#include "fs/mount/attach.h"
#include "fs/mount/mount.h"
#include "fs/mount/probe.h"
#include "fs/process.h"
#include "fs/signals.h"

/* With nothing in flight the model only has background work, which can be done in batches. */
#define IDLE_BATCH_NS (20 * NS_PER_MS)
#define CHILD_POLL_NS (5 * NS_PER_MS)
#define PROBE_LIMIT_NS (60 * NS_PER_S)
#define RELEASE_LIMIT_NS (1500 * NS_PER_MS)

/* Requests and due events take turns, so that neither starves the other. */
enum { EVENTS_IN_A_TURN = 8 };

/* Replies that are late in any case wait for so many further requests at most. */
enum { TURNS_IN_A_BATCH = 8 };

struct daemon {
    struct filesystem fs;
    char *folder;
    int64_t idle_since_ns;
    unsigned batch_turns;
};

/* Fires some of what is due, and gives the time at which there is more to do. */
static int64_t fire_due(struct daemon *daemon, int64_t now_ns)
{
    struct filesystem *fs = &daemon->fs;
    int64_t next_ns = pacer_next_ns(&fs->pacer);

    if (events_next_ns(&fs->timers) <= now_ns)
        events_run_until(&fs->timers, now_ns);
    if (fs->stack->in_flight > 0) {
        daemon->idle_since_ns = now_ns;
        for (unsigned i = 0; i < EVENTS_IN_A_TURN && next_ns <= now_ns && fs->stack->in_flight > 0;
             i++) {
            events_step(&fs->stack->events, NEVER_NS);
            next_ns = pacer_next_ns(&fs->pacer);
        }
    } else if (next_ns <= now_ns && now_ns >= daemon->idle_since_ns + IDLE_BATCH_NS) {
        window_note_idle(fs);
        pacer_catch_up(&fs->pacer, now_ns);
        daemon->idle_since_ns = now_ns;
        next_ns = pacer_next_ns(&fs->pacer);
    }
    if (fs->stack->in_flight == 0)
        next_ns = MAX(next_ns, daemon->idle_since_ns + IDLE_BATCH_NS);
    return MIN(next_ns, events_next_ns(&fs->timers));
}

static void rest_until(struct filesystem *fs, int64_t due_ns, int64_t looked_ns)
{
    int64_t now_ns = host_now_ns();

    if (due_ns <= now_ns)
        return;

    bool reads = session_reads(fs);
    int64_t timeout_ns = pacer_plan_sleep(&fs->pacer, now_ns, due_ns, reads);

    if (timeout_ns == 0) {
        sched_yield(); /* a program that a reply has just woken may be waiting for this core */
        pacer_spun(&fs->pacer, host_now_ns() - looked_ns);
        return;
    }
    if (!reads)
        atomic_store(&fs->receivers.timekeeper_core, sched_getcpu());
    loop_wait(fs->loop, reads ? LOOP_WATCHES : LOOP_WATCHES - 1, timeout_ns);
    pacer_slept(&fs->pacer, host_now_ns() - now_ns, timeout_ns);
}

/* One round of the loop, which sleeps until `limit_ns` at most. False once the mount is gone. */
static bool turn(struct daemon *daemon, int64_t limit_ns)
{
    struct filesystem *fs = &daemon->fs;
    int64_t now_ns = host_now_ns();

    pacer_budget(&fs->pacer, now_ns);
    workers_reap(fs->store.workers);

    int64_t due_ns = fire_due(daemon, now_ns);
    int served = session_serve_one(fs);

    if (!list_is_empty(&fs->batch) && (served <= 0 || ++daemon->batch_turns >= TURNS_IN_A_BATCH)) {
        operations_send_batch(fs);
        daemon->batch_turns = 0;
    } else if (served == 0) {
        rest_until(fs, MIN(due_ns, limit_ns), now_ns);
    }
    return served >= 0;
}

/* Has a child do something on the mount while we go on serving it. The child must not hold the
 * connection: were we killed, it would wait for ever for a reply that only it could send. */
static bool run_in_child(struct daemon *daemon,
                         bool (*action)(const char *folder, struct error *error), int64_t limit_ns)
{
    struct error error;

    workers_drain(daemon->fs.store.workers); /* so that the child finds no lock taken */

    pid_t pid = process_fork(SIGKILL, &error);
    int status = 0;

    if (pid == 0) {
        closefrom(STDERR_FILENO + 1);
        _exit(!action(daemon->folder, &error));
    }
    for (int64_t end_ns = host_now_ns() + limit_ns; pid > 0 && host_now_ns() < end_ns;) {
        if (process_has_ended(pid, &status))
            return status == 0;
        for (int64_t poll_ns = host_now_ns() + CHILD_POLL_NS; host_now_ns() < poll_ns;) {
            if (!turn(daemon, list_is_empty(&daemon->fs.operations) ? poll_ns : NEVER_NS))
                return false;
        }
    }
    return false;
}

static bool release_attached(const char *folder, struct error *error)
{
    return detach_all(folder, true, error);
}

/* Whatever has been taken is answered, once its data is stored. */
static void wind_down(struct daemon *daemon, bool still_mounted)
{
    struct filesystem *fs = &daemon->fs;

    fs->bypass = true;
    receivers_close(&fs->receivers);
    operations_hurry(fs);
    if (still_mounted && has_attached(daemon->folder))
        run_in_child(daemon, release_attached, RELEASE_LIMIT_NS);
    workers_drain(fs->store.workers);
    operations_send_batch(fs);
}

static bool serve(struct daemon *daemon, void (*ready)(void *context), void *context,
                  struct error *error)
{
    struct filesystem *fs = &daemon->fs;

    fs->loop = loop_create(
        (int[]){ stop_signal_fd(), workers_fd(fs->store.workers), fuse_session_fd(fs->session) });
    fs->pacer.scheduling = scheduling_request(THREAD_TIMEKEEPER);
    prctl(PR_SET_TIMERSLACK, 1);

    bool answers = run_in_child(daemon, probe_round_trip, PROBE_LIMIT_NS);
    bool mounted = true;

    if (answers && ready)
        ready(context);
    while (answers && mounted && !stop_signal())
        mounted = turn(daemon, NEVER_NS);
    wind_down(daemon, mounted);
    scheduling_step_down();
    loop_destroy(fs->loop);
    return answers || !mounted || stop_signal() ||
           failure(error, "the mount on %s does not answer", daemon->folder);
}

/* A daemon whose own files lay under its mount would wait for itself. */
static bool check_apart(const char *folder, const struct mount_options *options,
                        struct error *error)
{
    AUTO_FREE char *traces = options->trace_folder ? resolve_path(options->trace_folder) : NULL;
    AUTO_FREE char *store = store_is_folder(options->store) ? resolve_path(options->store) : NULL;

    if (traces && is_within(traces, folder))
        return bad_input(error, "--trace-out %s lies within the mount; choose a folder beside it",
                         options->trace_folder);
    if (store && (is_within(store, folder) || is_within(folder, store)))
        return bad_input(error,
                         "the store %s and the mount lie within each other; put them side by side",
                         options->store);
    return true;
}

static bool open_and_serve(struct daemon *daemon, const struct mount_options *options,
                           void (*ready)(void *context), void *context, struct error *error)
{
    struct filesystem *fs = &daemon->fs;
    bool served = false;

    fs->store.is_thin = options->is_thin;
    if (filesystem_init(fs, error) &&
        (fs->session = session_mount(fs, daemon->folder, options->allow_other, error))) {
        served = serve(daemon, ready, context, error);
        session_close(fs->session);
    }
    filesystem_destroy(fs);
    return served;
}

static bool open_recorder(struct filesystem *fs, const char *folder, struct error *error)
{
    if (!folder)
        return true;
    if (!(fs->recorder = recorder_open(fs->scenario, folder, error)))
        return false;
    recorder_attach(fs->recorder, fs->stack);
    recorder_switch(fs->recorder, true);
    return true;
}

bool daemon_run(struct stack *stack, const struct mount_options *options,
                void (*ready)(void *context), void *context, struct error *error)
{
    struct daemon daemon = { .fs = { .scenario = stack->scenario, .stack = stack } };
    struct filesystem *fs = &daemon.fs;

    stack_keep_recent(stack);
    stop_signals_catch();
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    bool served = (daemon.folder = prepare_mount_folder(options->folder, error)) &&
                  check_apart(daemon.folder, options, error) &&
                  store_open(&fs->store, options->store, fs->scenario, error) &&
                  open_recorder(fs, options->trace_folder, error) &&
                  open_and_serve(&daemon, options, ready, context, error);

    if (served)
        served = recorder_close(fs->recorder, error);
    else
        recorder_discard(fs->recorder);
    store_close(&fs->store);
    free(daemon.folder);
    stop_signals_release();
    return served;
}
