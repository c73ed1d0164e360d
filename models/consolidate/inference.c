#include "models/consolidate/inference.h"

#include <math.h>

#include "models/consolidate/seek_interference.h"

enum { SAMPLE_REQUESTS = 20000 };

/* From this misfit on, a shape is rejected for a VM, however well it fits the other VMs. */
#define DISAGREEMENT 12.0

/* The first requests of one station. The caller frees them. */
static struct recording sample_station(const struct recording *recording,
                                       const enum station *stations, enum station station)
{
    struct recording sample = { .requests = xcalloc(SAMPLE_REQUESTS, sizeof(*sample.requests)) };

    for (size_t i = 0; i < recording->count && sample.count < SAMPLE_REQUESTS; i++) {
        if (stations[i] == station)
            sample.requests[sample.count++] = recording->requests[i];
    }
    return sample;
}

struct ranked_shape {
    double capacity;
    unsigned shape;
};

static int by_capacity(const void *a, const void *b)
{
    const struct ranked_shape *first = a;
    const struct ranked_shape *second = b;

    return COMPARE(first->capacity, second->capacity) ?: COMPARE(first->shape, second->shape);
}

/* The shapes within `sigmas` of the best for a VM's own recording, and of these, those that suit
 * all VMs best. */
static unsigned rank_plausible(const struct shape_list *shapes, const struct fit_scores *all,
                               unsigned vm_count, unsigned vm, double sigmas,
                               struct ranked_shape *ranked)
{
    double joint[SHAPE_LIMIT] = { 0 };
    double least = INFINITY;
    double load = 0;
    unsigned count = 0;

    for_each (scores, all, vm_count) {
        load += scores->load;
        for (unsigned i = 0; i < shapes->count; i++)
            joint[i] += fmin(scores->of[i].misfit, DISAGREEMENT);
    }
    for (unsigned i = 0; i < shapes->count; i++) {
        if (all[vm].of[i].misfit > DISAGREEMENT)
            joint[i] = INFINITY;
        least = fmin(least, joint[i]);
    }
    for (unsigned i = 0; i < shapes->count; i++) {
        double busy = shape_busy_servers(&shapes->at[i], fmax(load, 2));

        if (joint[i] <= least + sigmas * sigmas)
            ranked[count++] = (struct ranked_shape){ busy / fmax(all[vm].of[i].work_ns, 1), i };
    }
    qsort(ranked, count, sizeof(*ranked), by_capacity);
    return count;
}

static void choose_shapes(const struct shape_list *shapes, const struct fit_scores *all,
                          unsigned vm_count, enum station station, struct inference *inferred)
{
    for (unsigned vm = 0; vm < vm_count; vm++) {
        struct ranked_shape ranked[SHAPE_LIMIT];
        unsigned chosen[VARIANTS];
        unsigned count = rank_plausible(shapes, all, vm_count, vm, 1, ranked);

        chosen[VARIANT_LIKELY] = ranked[(count - 1) / 2].shape;
        count = rank_plausible(shapes, all, vm_count, vm, 2.5, ranked);
        chosen[VARIANT_BEST] = ranked[count - 1].shape;
        chosen[VARIANT_WORST] = ranked[0].shape;
        for (enum variant variant = 0; variant < VARIANTS; variant++) {
            struct curve_sharing *sharing = &inferred->sharings[variant];
            const struct shape_score *score = &all[vm].of[chosen[variant]];
            const struct shape *shape = &shapes->at[chosen[variant]];

            /* An array reads before it writes, and others get their turn in between. */
            double visits = shape->seeks && shape->servers > 2 ? 1 + all[vm].write_share : 1;

            curve_init(&sharing->curves[vm][station], shape, score->work_ns / visits);
            sharing->sharing.delays_ns[vm][station] = score->delay_ns;
        }
    }
}

/* Tells whether all VMs that use the station show the same pool. */
static bool set_reordering(struct curve_sharing *sharing, const struct fit_scores *all,
                           unsigned vm_count, enum station station)
{
    double pool = 0;
    bool one_pool = true;
    double load = 0;

    for (unsigned vm = 0; vm < vm_count; vm++) {
        const struct shape *shape = &sharing->curves[vm][station].shape;

        if (all[vm].load == 0)
            continue;
        one_pool &= shape->pooled && (pool == 0 || shape->servers == pool);
        pool = shape->servers;
        load = fmax(load, all[vm].load);
    }
    sharing->reordering[station] = one_pool ? 0 : reordering_at(load);
    return one_pool;
}

/* Sets the flags that widen the interval, from the scores for the drives. */
static void find_uncertainties(const struct consolidation *consolidation,
                               const struct fit_scores *all, struct inference *inferred)
{
    const struct curve_sharing *likely = &inferred->sharings[VARIANT_LIKELY];
    double fewest = INFINITY;
    double most = 0;
    unsigned at_drives = 0;

    inferred->no_queueing = true;
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct recorded_vm *tenant = &consolidation->tenants[vm];
        const struct rate_curve *curve = &likely->curves[vm][AT_DRIVES];

        /* Adjacent requests that the hypervisor merged also end out of order. */
        inferred->exceeds_depth |=
            all[vm].exceeds_depth && consolidation->figures[vm].random_share > 0.9;
        inferred->no_queueing &= !all[vm].seeks.shown && !all[vm].shows_waiting;
        inferred->cached |= cached_share(&inferred->rules, &tenant->recordings[0]) > 0.1;
        at_drives += all[vm].load > 0;
        if (all[vm].load > 0) {
            fewest = fmin(fewest, curve->shape.servers);
            most = fmax(most, curve->shape.servers);
        }
    }
    inferred->shapes_differ =
        consolidation->count > 1 &&
        (most > 1.5 * fewest || (at_drives > 0 && at_drives < consolidation->count));
}

/* A model calibrated on several spans gives the cost of sharing a cache. Part of that cost is that
 * sorting gains less on a wider span, which the shapes already include. With `discounts_miss`, the
 * cost counts less the further the model is off for the VM alone. */
static void add_span_growth(const struct calibration *calibrations, const struct fit_scores *all,
                            unsigned vm_count, bool discounts_miss, struct curve_sharing *sharing)
{
    double load = 0;

    for (unsigned vm = 0; vm < vm_count; vm++)
        load = fmin(load + all[vm].load, sharing->sharing.depth);
    for (unsigned vm = 0; vm < vm_count; vm++) {
        const struct shape *shape = &sharing->curves[vm][AT_DRIVES].shape;
        double allowed = shape_speed(shape, load) / shape_speed(shape, fmin(all[vm].load, load));
        double *added_work = &sharing->sharing.added_work[vm];
        double trust = discounts_miss ? CLAMP(2.25 - calibrations[vm].miss, 0, 1) : 1;

        *added_work = fmax(*added_work, trust * (calibrations[vm].span_growth / allowed - 1));
    }
}

struct inference *infer_datastore(const struct consolidation *consolidation,
                                  const struct calibration *calibrations)
{
    AUTO_FREE struct fit_scores *all = xcalloc(consolidation->count, sizeof(*all));
    struct inference *inferred = xcalloc(1, sizeof(*inferred));

    inferred->rules = station_rules_infer(consolidation);
    inferred->one_pool = true;
    if (calibrations) /* a model covers whole VMs, hits and buffered writes included */
        inferred->rules = (struct station_rules){ inferred->rules.is_hdd, inferred->rules.duplex };
    for_each (variant, inferred->sharings, VARIANTS)
        variant->sharing = (struct sharing){ set_rates_by_curves, consolidation->depth };
    for (enum station station = 0; station < STATIONS; station++) {
        struct shape_list shapes =
            candidate_shapes(consolidation->depth, station == AT_DRIVES && inferred->rules.is_hdd);

        for (unsigned vm = 0; vm < consolidation->count; vm++) {
            const struct recording *recording = &consolidation->tenants[vm].recordings[0];
            AUTO_FREE enum station *stations = stations_of(&inferred->rules, recording);
            struct recording sample = sample_station(recording, stations, station);

            score_shapes(&sample, &shapes, consolidation->depth, &all[vm]);
            if (calibrations && station == AT_DRIVES)
                add_calibration_misfit(&calibrations[vm], &shapes, &all[vm]);
            free(sample.requests);
        }
        choose_shapes(&shapes, all, consolidation->count, station, inferred);
        set_reordering(&inferred->sharings[VARIANT_BEST], all, consolidation->count, station);
        set_reordering(&inferred->sharings[VARIANT_WORST], all, consolidation->count, station);
        inferred->one_pool &=
            set_reordering(&inferred->sharings[VARIANT_LIKELY], all, consolidation->count, station);
        if (station == AT_DRIVES) {
            find_uncertainties(consolidation, all, inferred);
            add_seek_interference(consolidation, all, inferred);
            for (enum variant variant = 0; calibrations && variant < VARIANTS; variant++)
                add_span_growth(calibrations, all, consolidation->count, variant != VARIANT_WORST,
                                &inferred->sharings[variant]);
        }
    }
    return inferred;
}
