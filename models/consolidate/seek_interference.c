#include "models/consolidate/seek_interference.h"

#include <math.h>

#define READ_AHEAD_BYTES (512.0 * KiB)

/* From this size on, a stream's latency is mostly transfer. */
#define BULK_BYTES (64.0 * KiB)
#define QUICK_DISK_BYTES_PER_NS 0.28

/* For drives that no recording shows: a short seek and half a turn at 7,200 rpm, and at worst a
 * desktop disk's average seek and half a turn at 5,400 rpm. */
#define USUAL_POSITIONING_NS (7.0 * NS_PER_MS)
#define SLOW_SEEK_NS (9.0 * NS_PER_MS)
#define SLOW_HALF_TURN_NS (5.6 * NS_PER_MS)

/* A drive stays with a stream until a request that it passes over is overdue. When that is, only
 * its firmware knows, so these are orders of magnitude: how many of the stream's requests go before
 * each other one, and the longest that this one waits. */
#define STREAM_PRECEDENCE 10.0
#define OVERDUE_NS (500.0 * NS_PER_MS)

struct vm_mix {
    unsigned count;
    const struct fit_scores *all;
    const struct tenant_figures *figures;
    double shares[TENANT_LIMIT]; /* of all requests */
    unsigned streams, queued_streams;
    bool shows_seeks;
};

static void vm_mix_init(struct vm_mix *mix, const struct consolidation *consolidation,
                        const struct fit_scores *all)
{
    double rate = 0;

    *mix = (struct vm_mix){ consolidation->count, all, consolidation->figures };
    for (unsigned vm = 0; vm < mix->count; vm++) {
        mix->streams += is_sequential(&mix->figures[vm]);
        mix->queued_streams += is_queued_stream(&mix->figures[vm]);
        mix->shows_seeks |= all[vm].seeks.shown;
        rate += 1 / mix->figures[vm].gap_ns;
    }
    for (unsigned vm = 0; vm < mix->count; vm++)
        mix->shares[vm] = 1 / mix->figures[vm].gap_ns / rate;
}

static bool is_one_server(const struct vm_mix *mix, const struct curve_sharing *sharing)
{
    for (unsigned vm = 0; vm < mix->count; vm++) {
        if (mix->all[vm].load > 0 && sharing->curves[vm][AT_DRIVES].shape.servers > 1.5)
            return false;
    }
    return true;
}

/* Streams of large requests that never queue show no shape, but they are limited by a transfer
 * rate, which they will have to share. A constant latency may be a pure delay instead. Tells
 * whether the rate is that of one disk. */
static bool share_transfer(const struct vm_mix *mix, struct curve_sharing *sharing)
{
    bool one_disk = true;

    for (unsigned vm = 0; vm < mix->count; vm++) {
        const struct tenant_figures *figures = &mix->figures[vm];

        if (!is_sequential(figures) || figures->bytes < BULK_BYTES || mix->all[vm].steady)
            return false;
        one_disk &= figures->bytes / figures->latency_ns < QUICK_DISK_BYTES_PER_NS;
    }
    for (unsigned vm = 0; vm < mix->count; vm++) {
        struct rate_curve *curve = &sharing->curves[vm][AT_DRIVES];

        curve_init(curve, &(struct shape){ 1, .pooled = true }, curve->work_ns);
    }
    return one_disk;
}

/* Beside a VM that seeks, an in-order stream is served from read-ahead, and waits for the drives
 * once for each read-ahead window. */
static void apply_read_ahead(const struct vm_mix *mix, struct curve_sharing *sharing)
{
    bool seeking = false;

    for (unsigned vm = 0; vm < mix->count; vm++)
        seeking |= sharing->curves[vm][AT_DRIVES].shape.seeks;
    for (unsigned vm = 0; seeking && vm < mix->count; vm++) {
        const struct tenant_figures *figures = &mix->figures[vm];
        struct rate_curve *curve = &sharing->curves[vm][AT_DRIVES];

        if (curve->shape.pooled)
            curve->exposure = fmin(1, figures->random_share + figures->bytes / READ_AHEAD_BYTES);
    }
}

/* A single disk serves the nearest request first, which is a queued stream's next one. */
static void favour_streams(const struct vm_mix *mix, struct curve_sharing *sharing)
{
    for (unsigned vm = 0; mix->queued_streams < mix->count && vm < mix->count; vm++) {
        if (is_queued_stream(&mix->figures[vm])) {
            sharing->curves[vm][AT_DRIVES].precedence = STREAM_PRECEDENCE;
            sharing->reordering[AT_DRIVES] = 1;
        }
    }
}

/* Drives that serve several VMs seek between their disks. A single disk that returns to a stream
 * also pays a rotational delay. */
static void add_seeks(const struct vm_mix *mix, bool single_disk, struct curve_sharing *sharing)
{
    for (unsigned vm = 0; vm < mix->count; vm++) {
        struct rate_curve *curve = &sharing->curves[vm][AT_DRIVES];
        bool loses_place = single_disk && is_lone_stream(&mix->figures[vm]);
        double others_share = fmax(1 - mix->shares[vm], 1e-9);
        double seek_ns = seeks_root_ns(&mix->all[vm].seeks, curve->shape.servers) *
                         seek_growth(mix->figures, mix->shares, mix->count, vm);

        if (mix->all[vm].load == 0)
            continue;
        if (loses_place)
            seek_ns = others_share * (1 - mix->figures[vm].random_share) * USUAL_POSITIONING_NS;

        double growth = seek_ns / curve->work_ns;

        sharing->sharing.added_work[vm] = growth;
        sharing->sharing.cross_seeks[vm] =
            (struct cross_seek){ growth / others_share, growth, curve->shape.servers };

        /* Its wait in a long queue is computed relative to its work, which this seek dominates. */
        if (loses_place)
            curve->work_ns += seek_ns / others_share;
    }
}

/* A hard disk reorders concurrent random writes, so writes that end in order went to its write
 * cache. */
static bool fills_write_cache(const struct vm_mix *mix, const struct inference *inferred,
                              unsigned vm)
{
    return mix->shows_seeks && mix->figures[vm].read_share < 0.5 && mix->all[vm].load > 2 &&
           inferred->sharings[VARIANT_LIKELY].curves[vm][AT_DRIVES].shape.pooled;
}

/* A drive's write cache always holds a nearby request, so it makes any write stream a queued one.
 */
static bool may_starve_others(const struct vm_mix *mix, const struct inference *inferred,
                              unsigned vm)
{
    const struct tenant_figures *figures = &mix->figures[vm];

    return is_queued_stream(figures) || (is_sequential(figures) && figures->read_share < 0.5) ||
           fills_write_cache(mix, inferred, vm);
}

/* The worst case: the fewest drives that fit the recordings, and a long seek for every outstanding
 * request of every VM. */
static void set_worst_cases(const struct vm_mix *mix, struct inference *inferred)
{
    const struct curve_sharing *worst = &inferred->sharings[VARIANT_WORST];
    double positioning_ns = 0;
    unsigned starvers = 0;

    for (unsigned vm = 0; vm < mix->count; vm++) {
        const struct tenant_figures *figures = &mix->figures[vm];
        double drives = is_sequential(figures) ? 1 : worst->curves[vm][AT_DRIVES].shape.servers;

        positioning_ns += fmax(figures->outstanding / drives, 1) *
                          (SLOW_SEEK_NS + (1 - figures->random_share) * SLOW_HALF_TURN_NS);
        starvers += may_starve_others(mix, inferred, vm);
    }
    for (unsigned vm = 0; vm < mix->count; vm++) {
        bool starves = starvers > may_starve_others(mix, inferred, vm) &&
                       !is_queued_stream(&mix->figures[vm]) && is_one_server(mix, worst);

        inferred->worst_seek_ns[vm] = positioning_ns + (starves ? OVERDUE_NS : 0);
    }
}

void add_seek_interference(const struct consolidation *consolidation, const struct fit_scores *all,
                           struct inference *inferred)
{
    struct curve_sharing *likely = &inferred->sharings[VARIANT_LIKELY];
    struct curve_sharing *worst = &inferred->sharings[VARIANT_WORST];
    struct vm_mix mix;

    if (consolidation->count == 1)
        return;
    vm_mix_init(&mix, consolidation, all);

    /* Only random requests can show whether the drives are hard disks. */
    bool only_streams = mix.streams == mix.count;
    bool is_hdd = mix.shows_seeks || (inferred->rules.is_hdd && !inferred->one_pool);
    bool may_be_hdd = is_hdd || (only_streams && (inferred->no_queueing || !inferred->one_pool));

    if (only_streams && inferred->no_queueing)
        is_hdd = share_transfer(&mix, likely) && inferred->rules.is_hdd;

    bool single_disk = is_hdd && is_one_server(&mix, likely);

    add_seeks(&mix, single_disk, likely);
    add_seeks(&mix, is_hdd && is_one_server(&mix, worst), worst);
    if (single_disk)
        favour_streams(&mix, likely);
    else
        apply_read_ahead(&mix, likely);
    if (may_be_hdd)
        set_worst_cases(&mix, inferred);
    for (unsigned vm = 0; vm < mix.count; vm++)
        inferred->cached |= fills_write_cache(&mix, inferred, vm);
    inferred->streams_at_risk = may_be_hdd && mix.streams > 0;
}
