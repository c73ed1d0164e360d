#include "emul/stack/slow_drive.h"

#include <math.h>

#include "emul/text/result.h"

/* Invariant: `wake` is pending for the twin's next event, or there is none. */
struct slow_drive {
    struct stage_ops ops; /* the drive's `ops` points here */
    const struct stage_ops *own_ops;
    struct stage *drive;
    struct drive *twin;
    struct events twin_events;
    double factor;
    int64_t origin_ns, twin_origin_ns; /* the same instant on both timelines */
    struct event wake;
    int64_t wake_for_ns; /* on the twin's timeline */
    struct gauge busy;   /* the twin's, on the stack's timeline */
};

static struct slow_drive *slow_drive_of(const struct stage *drive)
{
    return container_of(drive->ops, struct slow_drive, ops);
}

/* Fires nothing, since a command must not end within the call that submits another. */
static void advance_twin(struct slow_drive *slow)
{
    struct events *twin = &slow->twin_events;
    double elapsed_ns = (double)(stage_now_ns(slow->drive) - slow->origin_ns);
    int64_t present_ns = slow->twin_origin_ns + (int64_t)(elapsed_ns / slow->factor);
    int64_t next_ns = events_next_ns(twin);

    twin->now_ns = CLAMP(present_ns, twin->now_ns, next_ns);
}

static void step_twin(struct event *event);

static void follow_twin(struct slow_drive *slow)
{
    int64_t now_ns = stage_now_ns(slow->drive);
    int64_t next_ns = events_next_ns(&slow->twin_events);

    gauge_set(&slow->busy, now_ns, slow->twin->busy.level);
    if (next_ns == NEVER_NS || (next_ns == slow->wake_for_ns && event_is_pending(&slow->wake)))
        return;

    double delay_ns = fmin((double)(next_ns - slow->twin_origin_ns) * slow->factor, 0x1p61);
    int64_t due_ns = slow->origin_ns + llround(delay_ns);

    slow->wake_for_ns = next_ns;
    events_at(slow->drive->events, &slow->wake, MAX(due_ns, now_ns), step_twin);
}

static void step_twin(struct event *event)
{
    struct slow_drive *slow = container_of(event, struct slow_drive, wake);

    events_step(&slow->twin_events, slow->wake_for_ns);
    follow_twin(slow);
}

/* The twin books the command's time by its own clock, but all of it to the drives, so the next
 * io_enter on the stack's clock makes the sum right again. */
static void slow_submit(struct stage *drive, struct io *io)
{
    struct slow_drive *slow = slow_drive_of(drive);

    if (slow->factor == 1) {
        slow->own_ops->submit(drive, io);
        return;
    }
    io_enter(io, PLACE_DRIVES, stage_now_ns(drive));
    advance_twin(slow);
    stage_submit(&slow->twin->stage, io);
    follow_twin(slow);
}

static void add_count(json_t *report, const char *name, uint64_t count)
{
    json_t *number = json_object_get(report, name);

    json_integer_set(number, json_integer_value(number) + (json_int_t)count);
}

static void slow_report(const struct stage *drive, json_t *datastore)
{
    const struct slow_drive *slow = slow_drive_of(drive);
    const struct drive_counters *counters = &slow->twin->counters;
    const json_t *drives = json_at(datastore, "drives");

    slow->own_ops->report(drive, datastore);

    json_t *report = json_array_get(drives, json_array_size(drives) - 1);
    double utilization = json_number_at(report, "utilization") +
                         gauge_mean(&slow->busy, stage_now_ns(drive)) / slow->twin->units;

    add_count(report, "reads", counters->reads);
    add_count(report, "writes", counters->writes);
    add_count(report, "read_bytes", counters->read_bytes);
    add_count(report, "written_bytes", counters->written_bytes);
    json_object_set_new(report, "utilization", json_real(fmin(utilization, 1)));
    if (slow->factor != 1)
        json_object_set_new(report, "slowdown", json_real(slow->factor));
}

static void slow_reset(struct stage *drive)
{
    struct slow_drive *slow = slow_drive_of(drive);

    slow->own_ops->reset(drive);
    slow->own_ops->reset(&slow->twin->stage);
    gauge_reset(&slow->busy, stage_now_ns(drive));
}

static void slow_destroy(struct stage *drive)
{
    struct slow_drive *slow = slow_drive_of(drive);

    slow->own_ops->destroy(&slow->twin->stage);
    slow->own_ops->destroy(drive);
    events_destroy(&slow->twin_events);
    free(slow);
}

struct slow_drive *slow_drive_wrap(struct stage *drive, const struct drive_config *config,
                                   uint64_t seed)
{
    struct slow_drive *slow = xcalloc(1, sizeof(*slow));

    slow->ops = (struct stage_ops){ slow_submit, slow_report, slow_reset, slow_destroy };
    slow->own_ops = drive->ops;
    slow->drive = drive;
    slow->twin = container_of(config->model->create(config->settings, &slow->twin_events, seed),
                              struct drive, stage);
    slow->factor = 1;
    slow->origin_ns = stage_now_ns(drive);
    slow->busy.start_ns = container_of(drive, struct drive, stage)->busy.start_ns;
    drive->ops = &slow->ops;
    return slow;
}

void slow_drive_set(struct slow_drive *slow, double factor)
{
    advance_twin(slow);
    slow->factor = factor;
    slow->origin_ns = stage_now_ns(slow->drive);
    slow->twin_origin_ns = slow->twin_events.now_ns;
    event_cancel(&slow->wake);
    follow_twin(slow);
}
