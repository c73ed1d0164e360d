#include "models/consolidate/arms.h"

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

struct company {
    unsigned count;
    const struct evidence *all;
    struct tenant_figures figures[TENANT_LIMIT];
    struct territory territories[TENANT_LIMIT];
    unsigned streams, queued_streams;
    bool shows_seeks;
};

static void company_init(struct company *company, const struct consolidation *consolidation,
                         const struct evidence *all)
{
    double rate = 0;

    *company = (struct company){ consolidation->count, all };
    for (unsigned vm = 0; vm < company->count; vm++) {
        company->figures[vm] = tenant_figures(&consolidation->tenants[vm]);
        company->streams += is_sequential(&company->figures[vm]);
        company->queued_streams += is_queued_stream(&company->figures[vm]);
        company->shows_seeks |= all[vm].seeks.shown;
        rate += 1 / company->figures[vm].gap_ns;
    }
    for (unsigned vm = 0; vm < company->count; vm++)
        company->territories[vm] = (struct territory){ company->figures[vm].span_bytes,
                                                       1 / company->figures[vm].gap_ns / rate };
}

static bool is_one_server(const struct company *company, const struct curve_sharing *sharing)
{
    for (unsigned vm = 0; vm < company->count; vm++) {
        if (company->all[vm].load > 0 && sharing->curves[vm][LANE_DRIVES].shape.servers > 1.5)
            return false;
    }
    return true;
}

/* Bulk streams that never wait show no shape, but what bounds them is a rate of transfer, which
 * they will have to share. A latency that never varies may be a mere delay, though. Tells whether
 * they run at the pace of one disk. */
static bool share_transfer(const struct company *company, struct curve_sharing *sharing)
{
    bool one_disk = true;

    for (unsigned vm = 0; vm < company->count; vm++) {
        const struct tenant_figures *figures = &company->figures[vm];

        if (!is_sequential(figures) || figures->bytes < BULK_BYTES || company->all[vm].steady)
            return false;
        one_disk &= figures->bytes / figures->latency_ns < QUICK_DISK_BYTES_PER_NS;
    }
    for (unsigned vm = 0; vm < company->count; vm++) {
        struct curve *curve = &sharing->curves[vm][LANE_DRIVES];

        curve_init(curve, &(struct shape){ 1, .pooled = true }, curve->work_ns);
    }
    return one_disk;
}

/* A stream that keeps its order beside a VM that seeks is served from what was read ahead, and
 * waits for the drives once for each such stretch. */
static void shelter_streams(const struct company *company, struct curve_sharing *sharing)
{
    bool seeking = false;

    for (unsigned vm = 0; vm < company->count; vm++)
        seeking |= sharing->curves[vm][LANE_DRIVES].shape.seeks;
    for (unsigned vm = 0; seeking && vm < company->count; vm++) {
        const struct tenant_figures *figures = &company->figures[vm];
        struct curve *curve = &sharing->curves[vm][LANE_DRIVES];

        if (curve->shape.pooled)
            curve->exposure = fmin(1, figures->random_share + figures->bytes / READ_AHEAD_BYTES);
    }
}

/* A single arm picks the nearest request, which is a queued stream's next. */
static void favour_streams(const struct company *company, struct curve_sharing *sharing)
{
    for (unsigned vm = 0; company->queued_streams < company->count && vm < company->count; vm++) {
        if (is_queued_stream(&company->figures[vm])) {
            sharing->curves[vm][LANE_DRIVES].precedence = STREAM_PRECEDENCE;
            sharing->reordering[LANE_DRIVES] = 1;
        }
    }
}

/* Drives that serve several VMs seek between their disks. A single arm that has left a stream must
 * also wait for its place to come round again. */
static void add_seeks(const struct company *company, bool one_arm, struct curve_sharing *sharing)
{
    for (unsigned vm = 0; vm < company->count; vm++) {
        struct curve *curve = &sharing->curves[vm][LANE_DRIVES];
        bool loses_place = one_arm && is_lone_stream(&company->figures[vm]);
        double others_share = fmax(1 - company->territories[vm].share, 1e-9);
        double seek_ns = seeks_root_ns(&company->all[vm].seeks, curve->shape.servers) *
                         seek_growth(company->territories, company->count, vm);

        if (company->all[vm].load == 0)
            continue;
        if (loses_place)
            seek_ns = others_share * (1 - company->figures[vm].random_share) * USUAL_POSITIONING_NS;

        double growth = seek_ns / curve->work_ns;

        sharing->sharing.added_work[vm] = growth;
        sharing->sharing.crossings[vm] =
            (struct crossing){ growth / others_share, growth, curve->shape.servers };

        /* Its wait in a long queue is weighed against its work, of which this is then the most. */
        if (loses_place)
            curve->work_ns += seek_ns / others_share;
    }
}

/* Heads answer several random writes out of turn, so these went to a drive's write cache. */
static bool fills_write_cache(const struct company *company, const struct learnt *learnt,
                              unsigned vm)
{
    return company->shows_seeks && company->figures[vm].read_share < 0.5 &&
           company->all[vm].load > 2 &&
           learnt->sharings[OUTLOOK_LIKELY]->curves[vm][LANE_DRIVES].shape.pooled;
}

/* A write cache always has a near request for the arm, and makes a queue of any stream. */
static bool may_hold_arm(const struct company *company, const struct learnt *learnt, unsigned vm)
{
    const struct tenant_figures *figures = &company->figures[vm];

    return is_queued_stream(figures) || (is_sequential(figures) && figures->read_share < 0.5) ||
           fills_write_cache(company, learnt, vm);
}

/* The fewest drives that the recordings allow seek far for every request that any VM has out. */
static void set_worst_cases(const struct company *company, struct learnt *learnt)
{
    const struct curve_sharing *worst = learnt->sharings[OUTLOOK_WORST];
    double positioning_ns = 0;
    unsigned holders = 0;

    for (unsigned vm = 0; vm < company->count; vm++) {
        const struct tenant_figures *figures = &company->figures[vm];
        double drives = is_sequential(figures) ? 1 : worst->curves[vm][LANE_DRIVES].shape.servers;

        positioning_ns += fmax(figures->outstanding / drives, 1) *
                          (SLOW_SEEK_NS + (1 - figures->random_share) * SLOW_HALF_TURN_NS);
        holders += may_hold_arm(company, learnt, vm);
    }
    for (unsigned vm = 0; vm < company->count; vm++) {
        bool starves = holders > may_hold_arm(company, learnt, vm) &&
                       !is_queued_stream(&company->figures[vm]) && is_one_server(company, worst);

        learnt->worst_arms_ns[vm] = positioning_ns + (starves ? OVERDUE_NS : 0);
    }
}

void allow_for_arms(const struct consolidation *consolidation, const struct evidence *all,
                    struct learnt *learnt)
{
    struct curve_sharing *likely = learnt->sharings[OUTLOOK_LIKELY];
    struct curve_sharing *worst = learnt->sharings[OUTLOOK_WORST];
    struct company company;

    if (consolidation->count == 1)
        return;
    company_init(&company, consolidation, all);

    /* Only random requests can show heads, or that there are none. */
    bool only_streams = company.streams == company.count;
    bool heads = company.shows_seeks || (learnt->rules.has_heads && !learnt->one_pool);
    bool may_have_heads = heads || (only_streams && (learnt->blind || !learnt->one_pool));

    if (only_streams && learnt->blind)
        heads = share_transfer(&company, likely) && learnt->rules.has_heads;

    bool one_arm = heads && is_one_server(&company, likely);

    add_seeks(&company, one_arm, likely);
    add_seeks(&company, heads && is_one_server(&company, worst), worst);
    if (one_arm)
        favour_streams(&company, likely);
    else
        shelter_streams(&company, likely);
    if (may_have_heads)
        set_worst_cases(&company, learnt);
    for (unsigned vm = 0; vm < company.count; vm++)
        learnt->cached |= fills_write_cache(&company, learnt, vm);
    learnt->streams_at_risk = may_have_heads && company.streams > 0;
}
