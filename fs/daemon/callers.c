#include "fs/daemon/callers.h"

#include "fs/daemon/operation.h"
#include "fs/host.h"
#include "fs/threads.h"

#define LONG_WAIT_NS (50 * NS_PER_MS)

enum { REST_FACTOR = 100 }; /* looking takes at most a hundredth of a core */

struct suspect {
    pid_t process;
    bool is_dying;
};

/* The thread that submits an asynchronous request may be gone before its process has ended, so the
 * process is looked up at first sight. */
struct caller *caller_of(struct filesystem *fs, pid_t thread)
{
    struct caller *caller = &fs->callers.slots[(unsigned)thread % CALLER_SLOTS];

    if (caller->thread != thread && thread != 0)
        *caller = (struct caller){ thread, thread_process(thread) };
    return caller;
}

static void look_up_suspects(struct work *work)
{
    struct callers *callers = container_of(work, struct callers, work);
    int64_t start_ns = host_cpu_ns();

    map_for_each (slot, &callers->suspects) {
        struct suspect *suspect = slot->value;

        suspect->is_dying = thread_is_dying((pid_t)slot->key, suspect->process);
    }
    callers->work_ns = host_cpu_ns() - start_ns;
}

static void hurry_dying(struct work *work)
{
    struct filesystem *fs = container_of(work, struct filesystem, callers.work);
    struct callers *callers = &fs->callers;

    list_for_each (link, &fs->operations) {
        struct operation *operation = container_of(link, struct operation, link);
        const struct suspect *suspect = map_get(&callers->suspects, operation->thread);

        if (suspect && suspect->is_dying)
            operation_hurry(operation);
    }
    map_for_each (slot, &callers->suspects)
        free(slot->value);
    map_destroy(&callers->suspects);
    callers->working = false;
    callers_watch(fs);
}

static void find_suspects(struct event *event)
{
    struct filesystem *fs = container_of(event, struct filesystem, callers.timer);
    struct callers *callers = &fs->callers;

    list_for_each (link, &fs->operations) {
        const struct operation *operation = container_of(link, struct operation, link);

        if (operation->received_ns + LONG_WAIT_NS > fs->timers.now_ns)
            break;
        if (operation->thread == 0 || map_get(&callers->suspects, operation->thread))
            continue;

        struct suspect *suspect = xcalloc(1, sizeof(*suspect));

        suspect->process = operation->process;
        map_put(&callers->suspects, operation->thread, suspect);
    }
    if (callers->suspects.count == 0) {
        callers_watch(fs);
        return;
    }
    callers->working = true;
    callers->work = (struct work){ look_up_suspects, hurry_dying, .role = THREAD_BULK };
    workers_submit(fs->store.workers, &callers->work);
}

void callers_watch(struct filesystem *fs)
{
    struct callers *callers = &fs->callers;

    if (!event_is_pending(&callers->timer) && !callers->working && !list_is_empty(&fs->operations))
        events_at(&fs->timers, &callers->timer,
                  host_now_ns() + MAX(LONG_WAIT_NS, REST_FACTOR * callers->work_ns), find_suspects);
}
