/* Failed drives, and their rebuild.
 *
 * A rebuild goes through the new drive from its start: each step reads the same range of the other
 * drives and then writes it, in the same queues as the VMs' commands. What the steps have
 * reached is served as on a healthy array; a command that races with a step does not wait for it.
 */
#include "emul/array/raid_state.h"
#include "emul/stack/copier.h"
#include "emul/text/result.h"

#define LEAST_STEP_BYTES (512 * KiB)

/* A drive keeps it from its first failure on, since steps may outlast their rebuild. */
struct damage {
    struct raid *raid;
    unsigned drive;
    bool present; /* the drive has failed, and is not yet rebuilt */
    struct copier rebuild;
    struct rebuild_order order;
    struct io phases[COPIER_DEPTH]; /* each ends when its step's reads have, and its write */
};

static bool is_damaged(const struct damage *damage)
{
    return damage && damage->present;
}

bool damage_covers(const struct damage *damage, uint64_t offset)
{
    return is_damaged(damage) &&
           (!damage->rebuild.running || offset >= damage->rebuild.next_offset);
}

static struct damage *damage_of(const struct copier *rebuild)
{
    return container_of(rebuild, struct damage, rebuild);
}

static void step_written(UNUSED struct io *phase, void *context)
{
    copy_step_end(context);
}

static void step_read(struct io *phase, void *context)
{
    struct copy_step *step = context;
    struct damage *damage = damage_of(step->copier);

    phase->ended = step_written;
    if (copy_step_is_current(step))
        raid_send(damage->raid, phase, IO_WRITE, damage->drive, step->offset, step->bytes);
    raid_end_if_idle(damage->raid, phase);
}

static void begin_step(struct copy_step *step)
{
    struct damage *damage = damage_of(step->copier);
    struct io *phase = &damage->phases[copy_step_index(step)];

    io_init(phase, IO_WRITE, 0, 0, step_read, step);
    phase->pending = 0;
    raid_read_around(damage->raid, phase, damage->drive, step->offset, step->bytes);
    raid_end_if_idle(damage->raid, phase);
}

static void mend(struct damage *damage)
{
    copier_stop(&damage->rebuild);
    damage->present = false;
    damage->raid->damaged--;
}

static void rebuilt(struct copier *rebuild)
{
    struct damage *damage = damage_of(rebuild);

    mend(damage);
    damage->order.finished(damage->drive, damage->order.context);
}

/* Just after `drive` has failed. A drive that is partly rebuilt is no help yet. */
static bool survives(const struct raid *raid, unsigned drive)
{
    unsigned first = drive - drive % raid->copies;

    if (raid->stage.geometry.parity_drives > 0)
        return raid->damaged <= raid->stage.geometry.parity_drives;
    for (unsigned copy = first; copy < first + raid->copies; copy++) {
        if (!is_damaged(raid->damages[copy]))
            return true;
    }
    return false;
}

bool raid_fail(struct stage *stage, unsigned drive)
{
    static const struct copier_ops ops = { begin_step, rebuilt };
    struct raid *raid = container_of(stage, struct raid, stage);
    struct damage *damage = raid->damages[drive];

    if (!damage) {
        damage = raid->damages[drive] = xcalloc(1, sizeof(*damage));
        *damage = (struct damage){ .raid = raid, .drive = drive };
        copier_init(&damage->rebuild, &ops, stage->events);
    }
    raid->damaged += !damage->present;
    damage->present = true;
    copier_stop(&damage->rebuild);
    raid->lost |= !survives(raid, drive);
    for (unsigned i = 0; raid->lost && i < stage->geometry.drives; i++) {
        if (raid->damages[i])
            copier_stop(&raid->damages[i]->rebuild);
    }
    return !raid->lost;
}

bool raid_rebuild(struct stage *stage, unsigned drive, const struct rebuild_order *order)
{
    struct raid *raid = container_of(stage, struct raid, stage);
    const struct geometry *geometry = &stage->geometry;
    struct damage *damage = raid->damages[drive];
    uint64_t stripes =
        div_up(CLAMP(order->bytes, 1, geometry->capacity_bytes), geometry->stripe_bytes);

    assert(!raid->lost);
    if (!is_damaged(damage) || damage->rebuild.running)
        return false;
    damage->order = *order;
    copier_start(&damage->rebuild,
                 (struct copy_plan){ stripes * geometry->chunk_bytes,
                                     round_up(LEAST_STEP_BYTES, geometry->chunk_bytes),
                                     order->bytes_per_s });
    return true;
}

void raid_heal(struct stage *stage)
{
    struct raid *raid = container_of(stage, struct raid, stage);

    for (unsigned i = 0; i < stage->geometry.drives; i++) {
        if (is_damaged(raid->damages[i]))
            mend(raid->damages[i]);
    }
    raid->lost = false;
}

void damages_report(const struct stage *stage, json_t *datastore)
{
    const struct raid *raid = container_of(stage, struct raid, stage);
    bool rebuilding = false;

    for (unsigned i = 0; i < stage->geometry.drives; i++) {
        const struct damage *damage = raid->damages[i];

        if (!is_damaged(damage))
            continue;
        rebuilding |= damage->rebuild.running;
        json_object_update_new(json_array_get(json_at(datastore, "drives"), i),
                               damage->rebuild.running
                                   ? json_pack("{ss sf}", "state", "rebuilding", "done_pct",
                                               copier_done_pct(&damage->rebuild))
                                   : json_pack("{ss}", "state", "failed"));
    }
    if (raid->damaged > 0)
        json_object_set_new(datastore, "state",
                            json_string(rebuilding ? "rebuilding" : "degraded"));
}

void damages_destroy(struct raid *raid)
{
    for (unsigned i = 0; i < raid->stage.geometry.drives; i++)
        free(raid->damages[i]);
}
