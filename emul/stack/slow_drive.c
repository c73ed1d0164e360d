#include "emul/stack/slow_drive.h"

#include <math.h>

#include "emul/text/result.h"

/* Invariant: `wake` is pending for the replica's next event, or there is none. */
struct slow_drive {
    struct stage_ops ops; /* the drive's `ops` points here */
    const struct stage_ops *own_ops;
    struct stage *drive;
    struct drive *replica;
    struct events replica_events;
    double factor;
    int64_t origin_ns, replica_origin_ns; /* the same instant on both timelines */
    struct event wake;
    int64_t wake_for_ns; /* on the replica's timeline */
    struct gauge busy;   /* the replica's, on the stack's timeline */
};

static struct slow_drive *slow_drive_of(const struct stage *drive)
{
    return container_of(drive->ops, struct slow_drive, ops);
}

/* Fires nothing, since a command must not end within the call that submits another. */
static void advance_replica(struct slow_drive *slow)
{
    struct events *replica = &slow->replica_events;
    double elapsed_ns = (double)(stage_now_ns(slow->drive) - slow->origin_ns);
    int64_t present_ns = slow->replica_origin_ns + (int64_t)(elapsed_ns / slow->factor);
    int64_t next_ns = events_next_ns(replica);

    replica->now_ns = CLAMP(present_ns, replica->now_ns, next_ns);
}

static void step_replica(struct event *event);

static void follow_replica(struct slow_drive *slow)
{
    int64_t now_ns = stage_now_ns(slow->drive);
    int64_t next_ns = events_next_ns(&slow->replica_events);

    gauge_set(&slow->busy, now_ns, slow->replica->busy.level);
    if (next_ns == NEVER_NS || (next_ns == slow->wake_for_ns && event_is_pending(&slow->wake)))
        return;

    double delay_ns = fmin((double)(next_ns - slow->replica_origin_ns) * slow->factor, 0x1p61);
    int64_t due_ns = slow->origin_ns + llround(delay_ns);

    slow->wake_for_ns = next_ns;
    events_at(slow->drive->events, &slow->wake, MAX(due_ns, now_ns), step_replica);
}

static void step_replica(struct event *event)
{
    struct slow_drive *slow = container_of(event, struct slow_drive, wake);

    events_step(&slow->replica_events, slow->wake_for_ns);
    follow_replica(slow);
}

/* The replica accounts the command's time by its own clock, but all of it to PLACE_DRIVES, so the
 * next io_enter on the stack's clock corrects the sum. */
static void slow_submit(struct stage *drive, struct io *io)
{
    struct slow_drive *slow = slow_drive_of(drive);

    if (slow->factor == 1) {
        slow->own_ops->submit(drive, io);
        return;
    }
    io_enter(io, PLACE_DRIVES, stage_now_ns(drive));
    advance_replica(slow);
    stage_submit(&slow->replica->stage, io);
    follow_replica(slow);
}

static void add_count(json_t *report, const char *name, uint64_t count)
{
    json_t *number = json_object_get(report, name);

    json_integer_set(number, json_integer_value(number) + (json_int_t)count);
}

static void slow_report(const struct stage *drive, json_t *datastore)
{
    const struct slow_drive *slow = slow_drive_of(drive);
    const struct drive_counters *counters = &slow->replica->counters;
    const json_t *drives = json_at(datastore, "drives");

    slow->own_ops->report(drive, datastore);

    json_t *report = json_array_get(drives, json_array_size(drives) - 1);
    double utilization = json_number_at(report, "utilization") +
                         gauge_mean(&slow->busy, stage_now_ns(drive)) / slow->replica->units;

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
    slow->own_ops->reset(&slow->replica->stage);
    gauge_reset(&slow->busy, stage_now_ns(drive));
}

static void slow_destroy(struct stage *drive)
{
    struct slow_drive *slow = slow_drive_of(drive);

    slow->own_ops->destroy(&slow->replica->stage);
    slow->own_ops->destroy(drive);
    events_destroy(&slow->replica_events);
    free(slow);
}

struct slow_drive *slow_drive_wrap(struct stage *drive, const struct drive_config *config,
                                   uint64_t seed)
{
    struct slow_drive *slow = xcalloc(1, sizeof(*slow));

    slow->ops = (struct stage_ops){ slow_submit, slow_report, slow_reset, slow_destroy };
    slow->own_ops = drive->ops;
    slow->drive = drive;
    slow->replica = container_of(
        config->model->create(config->settings, &slow->replica_events, seed), struct drive, stage);
    slow->factor = 1;
    slow->origin_ns = stage_now_ns(drive);
    slow->busy.start_ns = container_of(drive, struct drive, stage)->busy.start_ns;
    drive->ops = &slow->ops;
    return slow;
}

void slow_drive_set(struct slow_drive *slow, double factor)
{
    advance_replica(slow);
    slow->factor = factor;
    slow->origin_ns = stage_now_ns(slow->drive);
    slow->replica_origin_ns = slow->replica_events.now_ns;
    event_cancel(&slow->wake);
    follow_replica(slow);
}
