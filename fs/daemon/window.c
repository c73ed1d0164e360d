#include "fs/daemon/window.h"

#include <unistd.h>

#include "emul/stack/jobs.h"
#include "emul/steer/timed_events.h"
#include "fs/daemon/filesystem.h"

static json_t *report(const struct filesystem *fs)
{
    json_t *result = stack_report(fs->stack, "real");

    timing_report(&fs->pacer, result);
    distortions_warn(fs, result);
    json_object_set_new(
        result, "daemon",
        json_pack("{si si ss ss si sb sb}", "pid", getpid(), "resets", fs->stack->resets, "loop",
                  loop_name(fs->loop), "scheduling", scheduling_name(fs->pacer.scheduling),
                  "background_limit", fs->kernel.background_limit, "parallel_writes",
                  fs->kernel.parallel_writes, "direct_mmap", fs->kernel.direct_mmap));
    return result;
}

static void forget_result(struct window *window)
{
    json_decref(window->result);
    window->result = NULL;
}

void window_note_reset(struct filesystem *fs)
{
    timing_reset(&fs->pacer.account, fs->scenario);
    fs->distortions = (struct distortions){ 0 };
}

static void reset_counters(struct filesystem *fs)
{
    stack_reset(fs->stack);
    window_note_reset(fs);
}

static void close_window(struct event *event)
{
    struct filesystem *fs = container_of(event, struct filesystem, window.edge);

    forget_result(&fs->window);
    fs->window.result = report(fs);
    timed_events_warn_of_unreached(fs->stack, fs->window.result);
    fs->window.state = WINDOW_CLOSED;
    recorder_switch(fs->recorder, false);
}

static void open_window(struct event *event)
{
    struct filesystem *fs = container_of(event, struct filesystem, window.edge);

    reset_counters(fs);
    fs->window.state = WINDOW_OPEN;
    recorder_switch(fs->recorder, true);
    if (fs->window.duration_ns != NEVER_NS)
        events_after(&fs->stack->events, event, fs->window.duration_ns, close_window);
}

void window_arm(struct filesystem *fs, int64_t warmup_ns, int64_t duration_ns)
{
    forget_result(&fs->window);
    fs->window = (struct window){ WINDOW_ARMED, warmup_ns, duration_ns };
    recorder_switch(fs->recorder, false);
    pacer_pause(&fs->pacer);
    fs->pacer.measuring = true;
}

static void job_over(UNUSED unsigned vm, void *context)
{
    struct filesystem *fs = context;

    if (fs->stack->jobs->unfinished == 0 && fs->window.state == WINDOW_OPEN)
        events_after(&fs->stack->events, &fs->window.edge, 0, close_window);
}

void window_end_with_jobs(struct filesystem *fs)
{
    fs->stack->jobs->over = job_over;
    fs->stack->jobs->context = fs;
}

static void run_to_present(struct filesystem *fs)
{
    if (!fs->pacer.started)
        pacer_start(&fs->pacer, fs->received_ns);
    pacer_catch_up(&fs->pacer, fs->received_ns);
}

void window_note_action(struct filesystem *fs)
{
    if (fs->stack->in_flight == 0)
        window_note_idle(fs);
    run_to_present(fs);
}

void window_note_arrival(struct filesystem *fs)
{
    struct window *window = &fs->window;

    run_to_present(fs);
    if (!window->has_seen_request) {
        window->has_seen_request = true;
        reset_counters(fs);
        timed_events_start(fs->stack);
    }
    if (window->state == WINDOW_ARMED) {
        window->state = WINDOW_WARMING;
        if (window->warmup_ns > 0)
            events_after(&fs->stack->events, &window->edge, window->warmup_ns, open_window);
        else
            open_window(&window->edge);
    }
    if (window->state == WINDOW_OPEN && window->result)
        forget_result(window);
}

void window_note_idle(struct filesystem *fs)
{
    if (fs->window.state == WINDOW_OPEN && !fs->window.result)
        fs->window.result = report(fs);
}

const char *window_state_name(const struct window *window)
{
    static const char *const names[] = { "none", "armed", "warming", "open", "closed" };

    return names[window->state];
}

json_t *window_result(struct filesystem *fs)
{
    return fs->window.result ? json_incref(fs->window.result) : report(fs);
}

json_t *live_result(struct filesystem *fs)
{
    if (fs->stack->in_flight == 0)
        window_note_idle(fs);
    pacer_catch_up(&fs->pacer, fs->received_ns);
    return report(fs);
}
