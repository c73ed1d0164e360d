/* Failed drives, and their rebuild.
 *
 * A rebuild goes through the new drive from its start: each step reads the same range of the other
 * drives and then writes it, in the same queues as the VMs' commands. What the steps have
 * reached is served as on a healthy array; a command that races with a step does not wait for it.
 */
#include "emul/array/raid_state.h"
#include "emul/core/invariant.h"
#include "emul/stack/copier.h"
#include "emul/text/result.h"

#define LEAST_STEP_BYTES (512 * KiB)

/* Allocated at a drive's first failure and then kept, since steps may outlast their rebuild. */
struct drive_failure {
    struct raid *raid;
    unsigned drive;
    bool present; /* the drive has failed, and is not yet rebuilt */
    struct copier rebuild;
    struct rebuild_order order;
    struct io phases[COPIER_DEPTH]; /* each ends when its step's reads have, and its write */
};

static bool has_failed(const struct drive_failure *failure)
{
    return failure && failure->present;
}

bool failure_covers(const struct drive_failure *failure, uint64_t offset)
{
    return has_failed(failure) &&
           (!failure->rebuild.running || offset >= failure->rebuild.next_offset);
}

static struct drive_failure *failure_of(const struct copier *rebuild)
{
    return container_of(rebuild, struct drive_failure, rebuild);
}

static void step_written(UNUSED struct io *phase, void *context)
{
    copy_step_end(context);
}

static void step_read(struct io *phase, void *context)
{
    struct copy_step *step = context;
    struct drive_failure *failure = failure_of(step->copier);

    phase->ended = step_written;
    if (copy_step_is_current(step))
        raid_send(failure->raid, phase, IO_WRITE, failure->drive, step->offset, step->bytes);
    raid_end_if_idle(failure->raid, phase);
}

static void begin_step(struct copy_step *step)
{
    struct drive_failure *failure = failure_of(step->copier);
    struct io *phase = &failure->phases[copy_step_index(step)];

    io_init(phase, IO_WRITE, 0, 0, step_read, step);
    phase->pending = 0;
    raid_read_around(failure->raid, phase, failure->drive, step->offset, step->bytes);
    raid_end_if_idle(failure->raid, phase);
}

static void restore_drive(struct drive_failure *failure)
{
    copier_stop(&failure->rebuild);
    failure->present = false;
    failure->raid->failed_drives--;
}

static void rebuilt(struct copier *rebuild)
{
    struct drive_failure *failure = failure_of(rebuild);

    restore_drive(failure);
    failure->order.finished(failure->drive, failure->order.context);
}

/* Just after `drive` has failed. A drive that is partly rebuilt still counts as failed. */
static bool survives(const struct raid *raid, unsigned drive)
{
    unsigned first = drive - drive % raid->copies;

    if (raid->stage.geometry.parity_drives > 0)
        return raid->failed_drives <= raid->stage.geometry.parity_drives;
    for (unsigned copy = first; copy < first + raid->copies; copy++) {
        if (!has_failed(raid->failures[copy]))
            return true;
    }
    return false;
}

#ifndef NDEBUG
static void check_invariants(const struct raid *raid)
{
    unsigned present = 0;

    for (unsigned drive = 0; drive < raid->stage.geometry.drives; drive++) {
        const struct drive_failure *failure = raid->failures[drive];

        present += has_failed(failure);
        assert(!has_failed(failure) || raid->lost || survives(raid, drive));
        assert(!failure || !failure->rebuild.running || (failure->present && !raid->lost));
    }
    assert(present == raid->failed_drives);
}
#endif

bool raid_fail(struct stage *stage, unsigned drive)
{
    static const struct copier_ops ops = { begin_step, rebuilt };
    struct raid *raid = container_of(stage, struct raid, stage);
    struct drive_failure *failure = raid->failures[drive];

    if (!failure) {
        failure = raid->failures[drive] = xcalloc(1, sizeof(*failure));
        *failure = (struct drive_failure){ .raid = raid, .drive = drive };
        copier_init(&failure->rebuild, &ops, stage->events);
    }
    raid->failed_drives += !failure->present;
    failure->present = true;
    copier_stop(&failure->rebuild);
    raid->lost |= !survives(raid, drive);
    for (unsigned i = 0; raid->lost && i < stage->geometry.drives; i++) {
        if (raid->failures[i])
            copier_stop(&raid->failures[i]->rebuild);
    }
    DEBUG_ONLY(check_invariants(raid));
    return !raid->lost;
}

bool raid_rebuild(struct stage *stage, unsigned drive, const struct rebuild_order *order)
{
    struct raid *raid = container_of(stage, struct raid, stage);
    const struct geometry *geometry = &stage->geometry;
    struct drive_failure *failure = raid->failures[drive];
    uint64_t stripes =
        div_up(CLAMP(order->bytes, 1, geometry->capacity_bytes), geometry->stripe_bytes);

    assert(!raid->lost);
    if (!has_failed(failure) || failure->rebuild.running)
        return false;
    failure->order = *order;
    copier_start(&failure->rebuild,
                 (struct copy_plan){ stripes * geometry->chunk_bytes,
                                     round_up(LEAST_STEP_BYTES, geometry->chunk_bytes),
                                     order->bytes_per_s });
    return true;
}

void raid_heal(struct stage *stage)
{
    struct raid *raid = container_of(stage, struct raid, stage);

    for (unsigned i = 0; i < stage->geometry.drives; i++) {
        if (has_failed(raid->failures[i]))
            restore_drive(raid->failures[i]);
    }
    raid->lost = false;
    DEBUG_ONLY(check_invariants(raid));
}

void raid_failures_report(const struct stage *stage, json_t *datastore)
{
    const struct raid *raid = container_of(stage, struct raid, stage);
    bool rebuilding = false;

    DEBUG_ONLY(check_invariants(raid));
    for (unsigned i = 0; i < stage->geometry.drives; i++) {
        const struct drive_failure *failure = raid->failures[i];

        if (!has_failed(failure))
            continue;
        rebuilding |= failure->rebuild.running;
        json_object_update_new(json_array_get(json_at(datastore, "drives"), i),
                               failure->rebuild.running
                                   ? json_pack("{ss sf}", "state", "rebuilding", "done_pct",
                                               copier_done_pct(&failure->rebuild))
                                   : json_pack("{ss}", "state", "failed"));
    }
    if (raid->failed_drives > 0)
        json_object_set_new(datastore, "state",
                            json_string(rebuilding ? "rebuilding" : "degraded"));
}
