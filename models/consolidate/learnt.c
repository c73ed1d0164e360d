#include "models/consolidate/learnt.h"

#include <math.h>

#include "models/consolidate/arms.h"

enum { SAMPLE_REQUESTS = 20000 };

/* From this misfit on, a VM does not see the datastore in a shape, whatever other VMs see. */
#define DISAGREEMENT 12.0

/* The first requests of one lane. The caller frees them. */
static struct recording sample_lane(const struct recording *recording, const enum lane *lanes,
                                    enum lane lane)
{
    struct recording sample = { .requests = xcalloc(SAMPLE_REQUESTS, sizeof(*sample.requests)) };

    for (size_t i = 0; i < recording->count && sample.count < SAMPLE_REQUESTS; i++) {
        if (lanes[i] == lane)
            sample.requests[sample.count++] = recording->requests[i];
    }
    return sample;
}

struct ranked {
    double capacity;
    unsigned shape;
};

static int by_capacity(const void *a, const void *b)
{
    const struct ranked *first = a;
    const struct ranked *second = b;

    if (first->capacity != second->capacity)
        return first->capacity > second->capacity ? 1 : -1;
    return (int)first->shape - (int)second->shape;
}

/* The shapes within `sigmas` of the best for a VM's own recording, and of these, those that suit
 * all VMs best. */
static unsigned rank_plausible(const struct shapes *shapes, const struct evidence *all,
                               unsigned vm_count, unsigned vm, double sigmas, struct ranked *ranked)
{
    double joint[SHAPE_LIMIT] = { 0 };
    double least = INFINITY;
    double load = 0;
    unsigned count = 0;

    for (const struct evidence *evidence = all; evidence < all + vm_count; evidence++) {
        load += evidence->load;
        for (unsigned i = 0; i < shapes->count; i++)
            joint[i] += fmin(evidence->of[i].misfit, DISAGREEMENT);
    }
    for (unsigned i = 0; i < shapes->count; i++) {
        if (all[vm].of[i].misfit > DISAGREEMENT)
            joint[i] = INFINITY;
        least = fmin(least, joint[i]);
    }
    for (unsigned i = 0; i < shapes->count; i++) {
        double busy = shape_busy_servers(&shapes->at[i], fmax(load, 2));

        if (joint[i] <= least + sigmas * sigmas)
            ranked[count++] = (struct ranked){ busy / fmax(all[vm].of[i].work_ns, 1), i };
    }
    qsort(ranked, count, sizeof(*ranked), by_capacity);
    return count;
}

static void choose_shapes(const struct shapes *shapes, const struct evidence *all,
                          unsigned vm_count, enum lane lane, struct learnt *learnt)
{
    for (unsigned vm = 0; vm < vm_count; vm++) {
        struct ranked ranked[SHAPE_LIMIT];
        unsigned chosen[OUTLOOKS];
        unsigned count = rank_plausible(shapes, all, vm_count, vm, 1, ranked);

        chosen[OUTLOOK_LIKELY] = ranked[(count - 1) / 2].shape;
        count = rank_plausible(shapes, all, vm_count, vm, 2.5, ranked);
        chosen[OUTLOOK_BEST] = ranked[count - 1].shape;
        chosen[OUTLOOK_WORST] = ranked[0].shape;
        for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++) {
            struct curve_sharing *sharing = learnt->sharings[outlook];
            const struct verdict *verdict = &all[vm].of[chosen[outlook]];
            const struct shape *shape = &shapes->at[chosen[outlook]];

            /* An array reads before it writes, and others get their turn in between. */
            double visits = shape->seeks && shape->servers > 2 ? 1 + all[vm].write_share : 1;

            curve_init(&sharing->curves[vm][lane], shape, verdict->work_ns / visits);
            sharing->sharing.delays_ns[vm][lane] = verdict->delay_ns;
        }
    }
}

/* Tells whether the VMs that use the lane all see one and the same pool. */
static bool set_reordering(struct curve_sharing *sharing, const struct evidence *all,
                           unsigned vm_count, enum lane lane)
{
    double pool = 0;
    bool one_pool = true;
    double load = 0;

    for (unsigned vm = 0; vm < vm_count; vm++) {
        const struct shape *shape = &sharing->curves[vm][lane].shape;

        if (all[vm].load == 0)
            continue;
        one_pool &= shape->pooled && (pool == 0 || shape->servers == pool);
        pool = shape->servers;
        load = fmax(load, all[vm].load);
    }
    sharing->reordering[lane] = one_pool ? 0 : reordering_at(load);
    return one_pool;
}

/* Notes what the drives' lane leaves in doubt. */
static void note_doubts(const struct consolidation *consolidation, const struct evidence *all,
                        struct learnt *learnt)
{
    const struct curve_sharing *likely = learnt->sharings[OUTLOOK_LIKELY];
    double fewest = INFINITY;
    double most = 0;
    unsigned at_drives = 0;

    learnt->blind = true;
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct tenant *tenant = &consolidation->tenants[vm];
        const struct curve *curve = &likely->curves[vm][LANE_DRIVES];

        /* Neighbours that the hypervisor merged end out of turn too. */
        learnt->exceeds_depth |= all[vm].exceeds_depth && tenant_figures(tenant).random_share > 0.9;
        learnt->blind &= !all[vm].seeks.shown && !all[vm].shows_waiting;
        learnt->cached |= cached_share(&learnt->rules, &tenant->recordings[0]) > 0.1;
        at_drives += all[vm].load > 0;
        if (all[vm].load > 0) {
            fewest = fmin(fewest, curve->shape.servers);
            most = fmax(most, curve->shape.servers);
        }
    }
    learnt->at_odds = consolidation->count > 1 &&
                      (most > 1.5 * fewest || (at_drives > 0 && at_drives < consolidation->count));
}

/* A model that was calibrated on several spans knows what sharing a cache costs. Part of what it
 * says is that sorting gains less on a wider span, which the shapes allow for already. The
 * `sceptical` believe it only as far as it gets the VM alone right. */
static void add_span_growth(const struct calibration *calibrations, const struct evidence *all,
                            unsigned vm_count, bool sceptical, struct curve_sharing *sharing)
{
    double load = 0;

    for (unsigned vm = 0; vm < vm_count; vm++)
        load = fmin(load + all[vm].load, sharing->sharing.depth);
    for (unsigned vm = 0; vm < vm_count; vm++) {
        const struct shape *shape = &sharing->curves[vm][LANE_DRIVES].shape;
        double allowed = shape_speed(shape, load) / shape_speed(shape, fmin(all[vm].load, load));
        double *added_work = &sharing->sharing.added_work[vm];
        double trust = sceptical ? CLAMP(2.25 - calibrations[vm].miss, 0, 1) : 1;

        *added_work = fmax(*added_work, trust * (calibrations[vm].span_growth / allowed - 1));
    }
}

void learn_datastore(const struct consolidation *consolidation, unsigned depth,
                     const struct calibration *calibrations, struct learnt *learnt)
{
    AUTO_FREE struct evidence *all = xcalloc(consolidation->count, sizeof(*all));

    *learnt = (struct learnt){ .rules = lane_rules_infer(consolidation), .one_pool = true };
    if (calibrations) /* a model speaks of whole VMs, with their hits and buffered writes */
        learnt->rules = (struct lane_rules){ learnt->rules.has_heads, learnt->rules.duplex };
    for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++)
        learnt->sharings[outlook] = curve_sharing_create(consolidation->count, depth);
    for (enum lane lane = 0; lane < LANES; lane++) {
        struct shapes shapes =
            candidate_shapes(depth, lane == LANE_DRIVES && learnt->rules.has_heads);

        for (unsigned vm = 0; vm < consolidation->count; vm++) {
            const struct recording *recording = &consolidation->tenants[vm].recordings[0];
            AUTO_FREE enum lane *lanes = lanes_of(&learnt->rules, recording);
            struct recording sample = sample_lane(recording, lanes, lane);

            weigh_evidence(&sample, &shapes, depth, &all[vm]);
            if (calibrations && lane == LANE_DRIVES)
                hear_calibration(&calibrations[vm], &shapes, &all[vm]);
            free(sample.requests);
        }
        choose_shapes(&shapes, all, consolidation->count, lane, learnt);
        set_reordering(learnt->sharings[OUTLOOK_BEST], all, consolidation->count, lane);
        set_reordering(learnt->sharings[OUTLOOK_WORST], all, consolidation->count, lane);
        learnt->one_pool &=
            set_reordering(learnt->sharings[OUTLOOK_LIKELY], all, consolidation->count, lane);
        if (lane == LANE_DRIVES) {
            note_doubts(consolidation, all, learnt);
            allow_for_arms(consolidation, all, learnt);
            for (enum outlook outlook = 0; calibrations && outlook < OUTLOOKS; outlook++)
                add_span_growth(calibrations, all, consolidation->count, outlook != OUTLOOK_WORST,
                                learnt->sharings[outlook]);
        }
    }
}

void learnt_destroy(struct learnt *learnt)
{
    for (enum outlook outlook = 0; outlook < OUTLOOKS; outlook++)
        free(learnt->sharings[outlook]);
}
